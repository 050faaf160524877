"""TOOL08's options A to F: the factors whose product is the tonnes of methane in one unit of flow."""

from collections.abc import Callable, Iterable, Mapping

from calc.core.channel import Channel
from calc.engine.inputs import Input
from calc.engine.terms import Observation, Term, walk
from calc.gas import properties
from calc.gas.stream import SATURATED, Stream

Level = Callable[[Input], Term]


def per_normal_volume(source: Input, term: Term) -> Term:
    """Analysers write mg/m3 for milligrams in a normal cubic metre."""
    return term * properties.M3_PER_NM3 if source.unit == "t/m3" else term


def _vapour(stream: Stream, level: Level) -> Term:
    if isinstance(stream.moisture, Input):
        return properties.measured_vapour(per_normal_volume(stream.moisture, level(stream.moisture)))
    assert stream.pressure is not None
    assert stream.temperature is not None
    return properties.saturated_vapour(level(stream.pressure), level(stream.temperature))


def fractions(stream: Stream, level: Level) -> dict[str, Term]:
    """By volume: of the dry gas, unless the flow and the analysis are both wet."""
    shares = {name: level(source) for name, source in stream.analysis.items()}
    if stream.bases != ("dry", "wet"):
        return shares
    return {
        name: properties.fraction_of_dry_gas(share, _vapour(stream, level)) for name, share in shares.items()
    }


def _molar_mass(stream: Stream, level: Level) -> Term:
    """The tool allows nitrogen for the rest. For biogas that would overstate the methane by a quarter."""
    return properties.molar_mass(fractions(stream, level), "n2" if stream.composition.co2 else "co2")


def _dry_share(stream: Stream, level: Level) -> Term:
    if stream.flow.unit == "t":
        return properties.dry_share_of_mass(_vapour(stream, level), _molar_mass(stream, level))
    return properties.dry_share_of_volume(_vapour(stream, level))


def volume_factors(stream: Stream, level: Level) -> list[Term]:
    """Their product is the normal cubic metres, on the analysis's basis, in one unit of flow."""
    factors: list[Term] = []
    if stream.flow.unit == "t":
        factors.append(1 / properties.density_of(_molar_mass(stream, level)))
    elif stream.flow.unit == "m3" and stream.pressure and stream.temperature:
        factors.append(properties.pressure_correction(level(stream.pressure)))
        factors.append(properties.temperature_correction(level(stream.temperature)))
    return [*factors, _dry_share(stream, level)] if stream.bases == ("wet", "dry") else factors


def methane_factors(stream: Stream, level: Level) -> list[Term]:
    return [fractions(stream, level)["ch4"], properties.normal_density(), *volume_factors(stream, level)]


def as_emitted(unburnt: Term, stream: Stream, level: Level) -> Term:
    """Gas that is assumed saturated where it earns is assumed dry where it escapes."""
    return unburnt / _dry_share(stream, level) if stream.moisture == SATURATED else unburnt


def rests_on_samples(term: Term, channels: Mapping[str, Channel]) -> bool:
    used = (each.subject for each in walk(term) if isinstance(each, Observation))
    return any(channels[name].kind == "sample" for name in used)


def split_factors(factors: Iterable[Term], channels: Mapping[str, Channel]) -> tuple[list[Term], list[Term]]:
    """The factors that hourly records include, and those that rest on samples.

    A sample mean depends on the period that is asked for, so it can only be applied then.
    """
    logged: list[Term] = []
    sampled: list[Term] = []
    for factor in factors:
        (sampled if rests_on_samples(factor, channels) else logged).append(factor)
    return logged, sampled
