"""The terms that a stream's efficiency rests on, for any way of reading its inputs."""

from collections.abc import Mapping

from calc.core.channel import Channel
from calc.engine.defaults import SHARE, given_or
from calc.engine.inputs import Input
from calc.engine.terms import Equation, Number, Parameter, Term, above, maximum, total
from calc.gas import defaults, exhaust, flare_rules, properties
from calc.gas.mass_flow import Level, fractions, per_normal_volume
from calc.gas.stream import UPGRADED, Stream

MINIMUM_METHANE = Parameter("minimum_methane", 0.96, SHARE, "AMS-III.H v16, annex 1, para 15")
# A reading that is on a limit stays on it through a change of unit, or a 32-bit register.
_JUST_UNDER, _JUST_OVER = 1 - 1e-7, 1 + 1e-7


def minimum_methane(stream: Stream) -> Parameter:
    return given_or(stream.minimum_methane, MINIMUM_METHANE)


def gates(stream: Stream, lowest: Level, highest: Level) -> dict[str, Term]:
    """Each is 1 if the gas may count and 0 if not, by the reason that is then given."""
    found: dict[str, Term] = {}
    if stream.use in ("vent", "collected"):
        return found
    if stream.use in UPGRADED:
        enough = above(fractions(stream, lowest)["ch4"], minimum_methane(stream) * _JUST_UNDER)
        found["off-specification"] = Equation("on_specification", "1", MINIMUM_METHANE.source, enough)
    proofs = []
    if stream.bases[0] == "dry" and stream.temperature:
        proofs.append(above(properties.DRY_BELOW * _JUST_UNDER, highest(stream.temperature)))
    if stream.bases[0] == "dry" and isinstance(stream.moisture, Input):
        moisture = per_normal_volume(stream.moisture, highest(stream.moisture))
        proofs.append(above(stream.default(properties.DRY_MOISTURE) * _JUST_OVER, moisture))
    if proofs:
        found["not-dry"] = Equation("is_dry", "1", properties.DRY_BELOW.source, maximum(*proofs))
    return found


def tested_efficiency(stream: Stream, level: Level) -> Term:
    assert stream.tested_efficiency is not None
    deductions = [stream.default(defaults.TEST_DEDUCTION)] if stream.flaring == "minute" else []
    if stream.low_height:
        deductions.append(stream.default(defaults.LOW_DEDUCTION))
    return exhaust.tested_efficiency(level(stream.tested_efficiency), total(deductions))


def _size(reading: Term) -> Term:
    """Drift below zero costs next to nothing, and a failed instrument must not show a clean exhaust."""
    return maximum(reading, 0 - reading, 0)


def _methane_left(stream: Stream, level: Level) -> Term:
    source = stream.exhaust_methane
    assert source is not None
    if source.unit != "1":
        return per_normal_volume(source, _size(level(source)))
    return _size(level(source)) * (
        exhaust.METHANE_DENSITY if stream.is_flare else properties.normal_density()
    )


def flare_efficiency(stream: Stream, level: Level) -> Term:
    assert stream.exhaust_oxygen is not None
    left = _methane_left(stream, level)
    return exhaust.flare_efficiency(fractions(stream, level), level(stream.exhaust_oxygen), left)


def stack_methane(stream: Stream, level: Level) -> Term:
    """A hot stack's cubic metres are taken as normal ones, which can only overstate the emission."""
    assert stream.exhaust_flow is not None
    flow = _size(level(stream.exhaust_flow))
    normal = flow / properties.M3_PER_NM3 if stream.exhaust_flow.unit == "m3" else flow
    return exhaust.stack_methane(normal, _methane_left(stream, level))


def stack_is_logged(stream: Stream, channels: Mapping[str, Channel]) -> bool:
    """Whether the stack's methane can be set against the stream's, minute by minute."""
    if not (stream.exhaust_flow and stream.exhaust_methane):
        return False
    metered = stream.exhaust_flow.channel and stream.exhaust_methane.channel
    return bool(metered) and not any(channels[name].is_discrete for name in stream.channels)


def design_efficiency(stream: Stream, level: Level) -> Term:
    """For an estimate: the efficiency when all is well."""
    if stream.use in ("vent", "collected"):
        return Number(0)
    if stream.tested_efficiency:
        return tested_efficiency(stream, level)
    return flare_rules.usual_efficiency(stream)
