"""Sums hourly records by month for the equations, with what late calibration and substitution add."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
import polars as pl

from aggregate.hourly.records import HOURLY, as_hourly
from aggregate.hourly.stream_bounds import variant_subjects
from aggregate.hourly.view import View
from aggregate.queries.anomalies import find_patterns, without_impossible
from aggregate.queries.records import local_time
from aggregate.readings.load import Trace, load
from aggregate.readings.signals import while_fitted
from calc.calibration.schedule import CalibrationSchedule
from calc.core.arrays import Times
from calc.core.channel import Channel
from calc.core.periods import Calendar
from calc.gas.stream import stream_subject
from calc.monitoring.history import (
    ERRORS,
    FIGURES,
    SUBSTITUTED,
    Adjustments,
    EfficiencyHours,
    MonthlySums,
    Observed,
)

_COLUMNS = dict(zip(FIGURES, ("value", "destroyed", "minimum"), strict=True))


def adjusted_hours(
    view: View, hours: pl.DataFrame, subjects: Collection[str], span: tuple[int, int]
) -> pl.DataFrame:
    """A row for each `subject`, `variant` and hour that has one. `hours` are those subjects' records."""
    plant, schedule = view.plant, view.schedule
    streams = (name for name in plant.streams if stream_subject(name) in subjects)
    stored = [variant for name in streams for variant in variant_subjects(plant, name)]
    frames = [view.hours(stored, *span) if stored else HOURLY.to_frame()]
    for name in sorted(plant.instrumented.intersection(subjects)):
        if plant.channels[name].kind != "sample":
            frames += _channel_errors(name, hours.filter(subject=name), schedule)
    parts = pl.col("subject").str.split_exact(":", 1).struct.rename_fields(["subject", "variant"])
    rows = pl.concat(frames).select(
        parts.struct.unnest(), "start", "covered", "efficiency", "reason", **_COLUMNS
    )
    return rows.sort("subject", "variant", "start")


def _channel_errors(name: str, hours: pl.DataFrame, schedule: CalibrationSchedule) -> Iterator[pl.DataFrame]:
    """From each hour's mean, or its mean ticket. A ticket from a time with no instrument may be nothing."""
    channel = schedule.channels[name]
    extent = "count" if channel.is_discrete else "covered"
    hours = hours.filter(pl.col(extent) > 0)
    starts, values = hours["start"].to_numpy(), hours["value"].to_numpy()
    weights = hours[extent].to_numpy() * (channel.amount_scale if channel.amount_unit else 1.0)
    means = values / weights if channel.amount_unit else values
    low, high = schedule.bounds(name, starts, means)
    low = np.where(schedule.is_unfitted(name, starts), np.minimum(means, 0), low)
    for variant, distance in zip(ERRORS, (means - low, high - means), strict=True):
        frame = pl.DataFrame({"start": starts, "value": distance * weights}).filter(pl.col("value") > 0)
        yield as_hourly(frame.with_columns(subject=pl.lit(f"{name}:{variant}")))


def adjustments(
    view: View,
    hours: pl.DataFrame,
    samples: Mapping[str, Trace],
    subjects: Collection[str],
    starts: Sequence[int],
    end: int,
) -> Adjustments:
    plant, schedule = view.plant, view.schedule
    if not (plant.instruments or plant.substituted):
        return Adjustments(schedule)
    sums = {}
    rows = adjusted_hours(view, hours, subjects, (starts[0], end)).fill_null(0)
    for (subject, variant), own in rows.group_by("subject", "variant"):
        slices = np.searchsorted(starts, own["start"].to_numpy(), "right") - 1
        columns = {f"{figure}_{variant}": figure for figure in FIGURES}
        for statistic, column in (
            columns | ({SUBSTITUTED: "covered"} if variant == SUBSTITUTED else {})
        ).items():
            sums[subject, statistic] = np.bincount(slices, own[column].to_numpy(), len(starts)).tolist()
    errors = {name: schedule.error(name, *trace.good()).tolist() for name, trace in samples.items()}
    return Adjustments(schedule, sums, errors)


def with_negatives(view: View, hours: pl.DataFrame, end: int) -> pl.DataFrame:
    """Adds `negative`. Tickets with only a date share an hour, whose sum would hide one below zero."""
    channels = view.plant.channels
    negative = hours["value"].clip(upper_bound=0).fill_null(0).to_numpy(writable=True)
    batches = [name for name, channel in channels.items() if channel.kind == "batch"]
    mixed = hours.with_row_index().filter(pl.col("subject").is_in(batches), pl.col("minimum") < 0)
    for (name,), own in mixed.sort("start").partition_by("subject", as_dict=True).items():
        times, values = load(view.cursor, view.catalogue, [name], own["start"][0], end)[name].good()
        hour = np.searchsorted(own["start"].to_numpy(), times, side="right") - 1
        sums = np.bincount(hour, np.minimum(values, 0), own.height)
        negative[own["index"].to_numpy()] = sums * channels[name].amount_scale
    return hours.with_columns(negative=negative)


def roll_up(
    hours: pl.DataFrame, starts: Sequence[int], channels: Mapping[str, Channel]
) -> dict[str, MonthlySums]:
    """`starts` are the slices' first instants."""
    levels = [
        name for name in hours["subject"].unique() if name in channels and not channels[name].amount_unit
    ]
    is_level, value, covered = pl.col("subject").is_in(levels), pl.col("value"), pl.col("covered")
    mean = pl.when(covered > 0).then(pl.when(is_level).then(value).otherwise(value / covered))
    slices = (
        hours.lazy()
        .with_columns(
            slice=_slice_of(hours, starts),
            total=pl.when(is_level).then(value * covered).otherwise(value),
            mean=mean,
        )
        .group_by("subject", "slice")
        .agg(
            pl.col("total", "destroyed", "covered", "negative", "count", "glitches").sum(),
            lowest=pl.col("mean").min(),
            highest=pl.col("mean").max(),
        )
        .collect()
    )
    by_subject: dict[str, dict[int, dict[str, float]]] = {}
    for row in slices.iter_rows(named=True):
        by_subject.setdefault(row["subject"], {})[row["slice"]] = row
    return {subject: _sums(rows, len(starts)) for subject, rows in by_subject.items()}


def _slice_of(hours: pl.DataFrame, starts: Sequence[int]) -> pl.Series:
    return pl.Series(starts).search_sorted(hours["start"], side="right") - 1


def _sums(rows: Mapping[int, Mapping[str, float]], slices: int) -> MonthlySums:
    def each_slice(column: str) -> list[float]:
        return [rows[number][column] if number in rows else 0.0 for number in range(slices)]

    def known(column: str) -> list[float]:
        return [row[column] for row in rows.values() if row[column] is not None]

    return MonthlySums(
        total=each_slice("total"),
        destroyed=each_slice("destroyed"),
        covered=each_slice("covered"),
        negative=each_slice("negative"),
        count=int(sum(known("count"))),
        glitches=int(sum(known("glitches"))),
        lowest=min(known("lowest"), default=None),
        highest=max(known("highest"), default=None),
    )


def efficiency_hours(hours: pl.DataFrame, starts: Sequence[int]) -> list[EfficiencyHours]:
    carried = hours.filter(pl.col("reason").is_not_null() & (pl.col("value") > 0))
    reasons = carried.group_by("subject", "reason", slice=_slice_of(carried, starts)).agg(
        pl.len(), pl.col("value", "destroyed").sum()
    )
    found = []
    for (subject, reason), rows in groupby(sorted(reasons.rows()), lambda row: row[:2]):
        by_slice = {row[2]: row[3:] for row in rows}
        counts, sent, destroyed = zip(
            *(by_slice.get(x, (0, 0.0, 0.0)) for x in range(len(starts))), strict=True
        )
        found.append(EfficiencyHours(subject.removesuffix(".methane"), reason, sum(counts), sent, destroyed))
    return found


def flow_weights(times: Times, hours: pl.DataFrame, flow: Channel, calendar: Calendar) -> list[float]:
    """Each sample's weight: the flow of its local day, or the usual day's where that was not measured."""
    day = local_time(pl.col("start"), calendar).dt.date().alias("day")
    amount = pl.col("value").sum()
    days = hours.group_by(day).agg(weight=amount if flow.is_discrete else amount / pl.col("covered").sum())
    days = days.filter(pl.col("weight").is_finite())
    usual = days.select(pl.col("weight").mean()).item() or 1.0
    sampled = (
        pl.DataFrame({"start": times}).select(day).join(days, on="day", how="left", maintain_order="left")
    )
    return sampled["weight"].fill_null(usual).clip(lower_bound=0).to_list()


def observe(view: View, subjects: Collection[str], starts: Sequence[int], end: int) -> Observed:
    channels, calendar, end = view.plant.channels, view.plant.calendar, view.events_until(end)
    hours = view.hours(subjects, starts[0], end).sort("subject", "start")
    discrete = [name for name in subjects if name in channels and channels[name].is_discrete]
    events = load(view.cursor, view.catalogue, discrete, starts[0], end) if discrete else {}
    events = {name: while_fitted(name, trace, view.schedule) for name, trace in events.items()}
    sampled = [name for name in discrete if channels[name].kind == "sample"]
    traces = {name: without_impossible(events[name], channels[name]) for name in sampled}
    samples = {
        name: list(zip(*(column.tolist() for column in trace.good()), strict=True))
        for name, trace in traces.items()
    }
    weights = {
        name: flow_weights(
            traces[name].good()[0], view.hours([flow], starts[0], end), channels[flow], calendar
        )
        for name in sampled
        if (flow := channels[name].weighted_by)
    }
    patterns = find_patterns(hours, events | traces, view.plant)
    adjusted = adjustments(view, hours, traces, subjects, starts, end)
    monthly_sums = roll_up(with_negatives(view, hours, end), starts, channels)
    return Observed(monthly_sums, samples, efficiency_hours(hours, starts), weights, patterns, adjusted)
