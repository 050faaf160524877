"""Findings on a gas stream's year."""

from collections.abc import Iterator

from calc.checks.missing_data import review_gap
from calc.core.finding_codes import Code
from calc.core.findings import Finding
from calc.engine.evaluation import Evaluator
from calc.engine.inputs import Input, fixed_term
from calc.engine.terms import Observation, Operation, Term, doubt, walk
from calc.gas import efficiency
from calc.gas.flare_rules import TROUBLES
from calc.gas.minute_terms import possible_values
from calc.gas.stream import Stream, stream_subject
from calc.monitoring.history import History

_CODES: dict[str, Code] = {"not-dry": "gas-not-dry", "off-specification": "gas-off-specification"}


def review_stream(history: History, part: int, name: str, stream: Stream) -> Iterator[Finding]:
    observed, year, subject = history.observed[part], history.parts[part].year, stream_subject(name)
    if observed.covered(subject):
        yield from review_gap(history, part, subject, name)
    else:
        outcome = "its worst case is taken" if history.has_data(part, subject) else "the year has no figure"
        message = (
            f"The stream {name} has no time in {year} with all of its inputs, so {outcome}: "
            "import or collect its flow, methane, temperature and pressure."
        )
        yield Finding("no-data", name, "error", message, {"year": year, "n": 0}, provisional=True)
    for group in observed.efficiency_hours:
        if group.stream == name and group.reason in TROUBLES:
            yield Finding(
                _CODES.get(group.reason, "flare-out-of-limits" if stream.is_flare else "gas-not-burnt"),
                name,
                "warning",
                f"In {group.hours:,} hour(s) of {year}, {name} destroyed {group.efficiency:.0%} of its "
                f"methane because {TROUBLES[group.reason]}.",
                {"year": year, "hours": group.hours, "efficiency": group.efficiency},
                cause=group.reason,
            )
    for source in (*stream.state, stream.tested_efficiency):
        if source and source.channel:
            yield from _impossible_values(history, part, name, source)
    yield from _failed_samples(history, part, name, stream)


def _impossible_values(history: History, part: int, stream: str, source: Input) -> Iterator[Finding]:
    name, year, observed = str(source.channel), history.parts[part].year, history.observed[part]
    channel, sums = history.channels[name], observed.monthly_sums.get(name)
    sampled = channel.kind == "sample"
    if sampled:
        values: list[float | None] = [value for _, value in observed.samples.get(name, ())]
        outcome = "so the year has no figure: check its unit, and correct or void that sample"
    else:
        values = [sums.lowest, sums.highest] if sums else []
        outcome = f"so that time is missing for {stream}: check its unit and its instrument"
    lowest, highest = possible_values(source, channel)
    if (value := next((x for x in values if x is not None and not lowest <= x <= highest), None)) is not None:
        yield Finding(
            "impossible-input",
            name,
            "error" if sampled else "warning",
            f"{name} shows an impossible {value:g} (in {channel.unit}) in {year}, {outcome}.",
            {"year": year, "value": value},
            provisional=sampled,
        )


def _failed_samples(history: History, part: int, name: str, stream: Stream) -> Iterator[Finding]:
    """A test on samples passes or fails the whole year, and so leaves no reason in the hourly records."""
    year = history.parts[part].year
    sampled = {
        source.channel: history.sample_mean(part, source.channel)
        for source in stream.state
        if source.channel and history.channels[source.channel].kind == "sample"
    }
    if not sampled:
        return

    def level(source: Input) -> Term:
        if source.fixed is not None:
            return fixed_term(source.key, source.fixed, source)
        mean, unit = sampled.get(str(source.channel)), history.channels[str(source.channel)].unit
        if mean is None or mean.low is None or mean.high is None:
            return Observation(str(source.channel), "mean", source.unit)  # left without a value
        low, high = (unit.convert(value, source.unit) for value in (mean.low, mean.high))
        return doubt(low, low, high)

    for reason, gate in efficiency.gates(stream, level, level).items():
        on_samples = any(term.operator == "doubt" for term in walk(gate) if isinstance(term, Operation))
        if on_samples and Evaluator([gate]).run([history.parts[part]]).low(gate)[0] == 0:
            message = (
                f"By its samples, none of {name}'s methane counts in {year}, because {TROUBLES[reason]}."
            )
            yield Finding(_CODES[reason], name, "warning", message, {"year": year, "efficiency": 0.0})
