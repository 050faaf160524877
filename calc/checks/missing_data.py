"""Findings on a year's monitoring: what is missing, imprecise, or out of limits."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from calc.core.channel import DEFAULT_HOLD
from calc.core.findings import Finding
from calc.engine.inputs import Input
from calc.monitoring.history import History
from calc.monitoring.plant_inputs import NO_GAS
from calc.sampling import REQUIRED_PRECISION, TOLERATED_PRECISION, TOLERATED_YEARS

_SHORTEST_GAP = 1e-6  # hours: less is rounding


def review_channel(history: History, part: int, name: str, start: date) -> Iterator[Finding]:
    """For a channel that the equations use directly."""
    channel, year = history.channels[name], history.parts[part].year
    sums = history.observed[part].monthly_sums.get(name)
    if channel.kind == "sample":
        yield from _review_samples(history, part, name, start)
        if channel.averaged_by == "month" and history.has_data(part, name):
            yield from _review_months(history, part, name)
    elif channel.kind == "batch":
        if sums is None or not sums.count:
            message = f"{name} has no tickets in {year} and counts as zero: import them if there were any."
            yield Finding("no-data", name, "warning", message, {"year": year, "n": 0})
    elif not history.has_data(part, name):
        message = f"{name} has no good reading in {year}, so the year has no figure: import some."
        yield Finding("no-data", name, "error", message, {"year": year, "n": 0}, provisional=True)
    else:
        yield from review_gap(history, part, name, name)


def review_optional(history: History, part: int, name: str, *, in_claim: bool) -> Iterator[Finding]:
    """For a channel that only an option or a cross-check uses. The year has its figure without it."""
    year = history.parts[part].year
    if not history.has_data(part, name):
        outcome = "the option that rests on it is not taken" if in_claim else "its cross-check is not made"
        message = f"{name} has too little data in {year}, so {outcome}: import its readings."
        sums = history.observed[part].monthly_sums.get(name)
        yield Finding("no-data", name, "warning", message, {"year": year, "n": sums.count if sums else 0})


def review_instrument(history: History, part: int, name: str) -> Iterator[Finding]:
    """For any channel that the figure rests on, through a gas stream too."""
    channel, year = history.channels[name], history.parts[part].year
    if channel.hold > DEFAULT_HOLD:
        yield Finding(
            "hold-too-long",
            name,
            "warning",
            f"A reading of {name} stands for up to {channel.hold / 3600:g} h, and the "
            "methodology wants one every hour: record it more often and lower its `hold`.",
            {"year": year, "hold_hours": channel.hold / 3600},
            provisional=True,
        )
    sums, capacity = history.observed[part].monthly_sums.get(name), channel.hourly_capacity
    if sums and channel.is_flow and capacity and (sums.highest or 0) > capacity * (1 + 1e-9):
        yield Finding(
            "above-capacity",
            name,
            "warning",
            f"{name} reaches {sums.highest:,.4g} {channel.amount_unit} in an hour of {year}, above its "
            "`capacity`, and counts as read: if it is a spike, give the channel a `range` or void it.",
            {"year": year, "highest": sums.highest, "capacity": capacity},
        )
    if sums and sums.glitches:
        yield Finding(
            "counter-glitch",
            name,
            "warning",
            f"{name} dropped, jumped or was reset {sums.glitches} time(s) in {year}, and those steps are "
            "not counted: check the totaliser, and its `capacity` and `wraps_at`.",
            {"year": year, "count": sums.glitches},
        )


def no_gas(year: int) -> Finding:
    message = (
        f"No gas is metered in {year}, so none is shown to be destroyed: add a [gas.NAME] table for each use."
    )
    return Finding("no-data", NO_GAS, "error", message, {"year": year, "n": 0}, provisional=True)


def review_fixed(unmeasured: Mapping[str, Input], year: int) -> Iterable[Finding]:
    for key, source in unmeasured.items():
        message = f"{key} is fixed at {source}, and the methodology demands a measurement: give it a channel."
        evidence = {"year": year, "value": source.fixed.value if source.fixed else None}
        yield Finding("fixed-value", key, "warning", message, evidence, provisional=True)


def review_gap(history: History, part: int, subject: str, name: str) -> Iterator[Finding]:
    hours, year = history.parts[part].hours, history.parts[part].year
    if filled := history.observed[part].adjustments.substituted(subject):
        message = (
            f"{name} has {filled:,.2f} h of {year} filled in by the substitution table, and not measured: "
            "say so in the monitoring report."
        )
        yield Finding("substituted", name, "warning", message, {"year": year, "hours": filled})
    if (missing := hours - history.observed[part].covered(subject) - filled) > _SHORTEST_GAP:
        length = f"{missing:,.1f} h" if missing >= 0.1 else f"{missing * 3600:.2g} s"
        yield Finding(
            "gap",
            name,
            "warning",
            f"{name} is missing for {length} of {year}, where the worst case is taken: "
            "import the readings if another logger has them.",
            {"year": year, "hours": missing, "coverage": 1 - (missing + filled) / hours},
        )


def _review_months(history: History, part: int, name: str) -> Iterator[Finding]:
    means = zip(history.parts[part].slices, history.month_means(part, name), strict=True)
    if months := sorted({piece.month for piece, mean in means if mean is None}):
        message = (
            f"{name} has no sample in {', '.join(months)}, where the year's least favourable one is taken: "
            "sample it every month."
        )
        yield Finding(
            "gap", name, "warning", message, {"year": history.parts[part].year, "months": len(months)}
        )


def _review_samples(history: History, part: int, name: str, start: date) -> Iterator[Finding]:
    mean = history.sample_mean(part, name)
    year, last_day = history.parts[part].year, history.parts[part].last_day
    if mean.n < 2:
        message = (
            f"{name} has {mean.n} sample(s) in {year}, so the year has no figure: it needs two at least."
        )
        yield Finding("no-data", name, "error", message, {"year": year, "n": mean.n}, provisional=True)
    elif mean.missed:
        early = (last_day.year - TOLERATED_YEARS, last_day.month, last_day.day) < start.timetuple()[:3]
        tolerated = early and mean.precision is not None and mean.precision <= TOLERATED_PRECISION
        more = None if mean.needed is None else mean.needed - mean.n
        target = f"{history.confidence * 100:.0f}/{REQUIRED_PRECISION * 100:.0f}"
        reached = "" if mean.precision is None else f" (it reaches {mean.precision:.1%})"
        cure = "take more samples" if more is None else f"{more:,} more sample(s) like these would pass"
        yield Finding(
            "precision-missed",
            name,
            "warning",
            f"{name} misses {target} in {year}{reached}, so its confidence limit is used: {cure}.",
            {"year": year, "n": mean.n, "precision": mean.precision, "needed": mean.needed, "more": more},
            provisional=not tolerated,
        )
