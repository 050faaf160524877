"""Findings on readings that look wrong. None of them changes a figure."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from itertools import groupby
from math import ceil
from statistics import fmean

from calc.core.channel import Channel
from calc.core.findings import Finding
from calc.core.instants import DAY, local
from calc.core.readings import Quality
from calc.engine.inputs import Input
from calc.monitoring.anomalies import HOTTEST_EXHAUST, LeftOut
from calc.monitoring.history import History

DRIFT = 0.01  # a flow may run backwards by this share of its total: a meter at rest wanders
FEWEST_SAMPLES = 4  # in which a pattern can be seen
SHORTEST_PART = 60 * DAY  # over which samples can be called bunched
BUNCH, BUNCH_TIME = 0.8, 0.2  # this share of the samples, in this share of the time
LONGEST_WAIT = 0.5  # of the time, with no sample
LONGEST_REPEAT = 4  # samples in a row with one value
WELL_ABOVE = 1.10  # a plain mean over the flow-weighted one


def review_readings(history: History, part: int, name: str, zone: tzinfo) -> Iterator[Finding]:
    channel, patterns = history.channels[name], history.observed[part].patterns
    year = history.parts[part].year
    if frozen := patterns.frozen.get(name):
        yield Finding(
            "sensor-frozen",
            name,
            "warning",
            f"{name} usually moves, and stood still for {frozen.hours:,} h of {year}, the longest at "
            f"{frozen.value:g} from {local(frozen.since, zone):%Y-%m-%d %H:%M}: check the instrument, "
            "and void that time if it was stuck.",
            {"year": year, "hours": frozen.hours, "spells": frozen.spells, "value": frozen.value},
        )
    yield from (_left_out(bad, channel, year, zone) for bad in patterns.left_out if bad.channel == name)
    if channel.amount_unit:
        yield from _ran_backwards(history, part, name)


def _left_out(bad: LeftOut, channel: Channel, year: int, zone: tzinfo) -> Finding:
    name, is_ticket = bad.channel, channel.kind == "batch"
    some = f"{bad.n:,} {'ticket' if is_ticket else 'sample'}(s) of {name} in {year}"
    cure = f"the first on {local(bad.first, zone):%Y-%m-%d}: correct or void them."
    evidence = {"year": year, "n": bad.n, "value": bad.value}
    if bad.reason == Quality.OUT_OF_RANGE.label and channel.range is None:
        message = f"{some} are below zero and left out, {cure}"
        return Finding("impossible-input", name, "warning", message, evidence, provisional=True)
    # A mean stands without one of its samples, and a sum falls short without one of its tickets.
    message = f"{some} are left out as {bad.reason}, {cure}"
    return Finding("readings-left-out", name, "warning", message, evidence, provisional=is_ticket)


def _ran_backwards(history: History, part: int, name: str) -> Iterator[Finding]:
    channel, year = history.channels[name], history.parts[part].year
    if (sums := history.observed[part].monthly_sums.get(name)) is None:
        return
    backwards = sum(sums.negative)
    if -backwards > (0 if channel.kind == "batch" else DRIFT * (sum(sums.total) - backwards)):
        yield Finding(
            "impossible-input",
            name,
            "warning",
            f"{name} is below zero in {year}, by {-backwards:,.6g} {channel.amount_unit}: check its sign and "
            "scale, and correct or void those readings.",
            {"year": year, "value": backwards},
            provisional=channel.kind == "batch" or min(sums.total) < 0,
        )


def review_overheating(history: History, part: int, stream: str) -> Iterator[Finding]:
    year = history.parts[part].year
    if hours := history.observed[part].patterns.overheated.get(stream):
        message = (
            f"The exhaust of {stream} passed {HOTTEST_EXHAUST:g} °C in {hours:,} hour(s) of {year}, which "
            "can mean too much gas for the flare: show in the monitoring report that it is built for this."
        )
        yield Finding("flare-above-700", stream, "info", message, {"year": year, "hours": hours})


def review_sampling(history: History, part: int, name: str) -> Iterator[Finding]:
    """Student's t takes the samples to be independent, and spread over the time that they stand for."""
    samples = history.observed[part].samples.get(name, ())
    if len(samples) >= FEWEST_SAMPLES:
        yield from _bunched(history, part, name, [time for time, _ in samples])
        if not history.channels[name].unit.fits("m"):  # a lagoon's depth is expected to repeat
            yield from _repeated(history, part, name)


def _bunched(history: History, part: int, name: str, times: list[int]) -> Iterator[Finding]:
    start, end, year = history.parts[part].start, history.parts[part].end, history.parts[part].year
    most = ceil(BUNCH * len(times))
    tightest = min(last - first for first, last in zip(times, times[most - 1 :], strict=False))
    wait = max(later - time for time, later in zip([start, *times], [*times, end], strict=True))
    if end - start >= SHORTEST_PART and (
        tightest < BUNCH_TIME * (end - start) or wait > LONGEST_WAIT * (end - start)
    ):
        yield Finding(
            "samples-bunched",
            name,
            "warning",
            f"{most:,} of the {len(times):,} samples of {name} in {year} lie within {tightest / DAY:,.0f} "
            f"day(s), and {wait / DAY:,.0f} days in a row have none: spread them over the year.",
            {"year": year, "n": len(times), "bunch_days": tightest / DAY, "unsampled_days": wait / DAY},
        )


def _repeated(history: History, part: int, name: str) -> Iterator[Finding]:
    samples, year = history.observed[part].samples[name], history.parts[part].year
    runs = [(len(list(run)), value) for value, run in groupby(value for _, value in samples)]
    in_runs = sum(length - 1 for length, _ in runs if length > LONGEST_REPEAT)
    twice = Counter(samples)
    if repeats := max(in_runs, len(samples) - len(twice)):
        value = max(runs)[1] if repeats == in_runs else twice.most_common(1)[0][0][1]
        yield Finding(
            "samples-repeated",
            name,
            "warning",
            f"{repeats:,} of the {len(samples):,} samples of {name} in {year} repeat the one before, as at "
            f"{value:g}, which flatters the precision: check them against the laboratory's reports.",
            {"year": year, "n": len(samples), "repeats": repeats, "value": value},
        )


def review_loads(
    history: History, part: int, loads: Iterable[tuple[Input, Input]], zone: tzinfo
) -> Iterator[Finding]:
    """If a flow is strong when it is scarce, the year's flow times a plain mean overstates the load."""
    observed, year = history.observed[part], history.parts[part].year
    for flow, name in dict.fromkeys((str(flow), strength.channel) for flow, strength in loads):
        if name is None or history.channels[name].weighted_by:
            continue
        days = observed.patterns.daily_flow.get(flow, {})
        pairs = [
            (value, max(weight, 0))
            for time, value in observed.samples.get(name, ())
            if (weight := days.get(local(time, zone).toordinal())) is not None
        ]
        if len(pairs) < 2 or not any(weight for _, weight in pairs):
            continue
        plain, weighted = fmean(value for value, _ in pairs), fmean(*zip(*pairs, strict=True))
        if plain > WELL_ABOVE * weighted > 0:
            yield Finding(
                "mean-above-weighted",
                name,
                "warning",
                f"The plain mean of {name} in {year} is {plain / weighted - 1:.0%} above its mean "
                f"weighted by {flow}, which overstates the baseline: if the monitoring plan allows, "
                f'add weighted_by = "{flow}".',
                {"year": year, "plain": plain, "weighted": weighted, "n": len(pairs)},
            )
