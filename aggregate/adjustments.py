"""Reads back, hour by hour, what late calibration and substitution add to the records."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from aggregate.hours import HOURLY, as_hourly
from aggregate.traces import Trace
from aggregate.variants import variant_subjects
from aggregate.view import View
from calc.calibration.schedule import Schedule
from calc.gas.stream import stream_subject
from calc.monitoring.history import ERRORS, FIGURES, SUBSTITUTED, Adjustments

_COLUMNS = dict(zip(FIGURES, ("value", "destroyed", "minimum"), strict=True))


def adjusted_hours(
    view: View, hours: pl.DataFrame, subjects: Collection[str], span: tuple[int, int]
) -> pl.DataFrame:
    """A row for each `subject`, `variant` and hour that has one. `hours` are those subjects' records."""
    plant, schedule = view.plant, view.working.schedule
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


def _channel_errors(name: str, hours: pl.DataFrame, schedule: Schedule) -> Iterator[pl.DataFrame]:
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
    plant, schedule = view.plant, view.working.schedule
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
