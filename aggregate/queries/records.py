"""Monitored values by hour, day, month or year: what was measured, with nothing filled in."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import polars as pl

from aggregate.readings.step_function import hour_edges
from calc.core.channel import Channel
from calc.core.instants import HOUR
from calc.core.periods import Calendar

Step = Literal["hour", "day", "month", "year"]

RECORD = pl.Schema(
    {
        "channel": pl.String,
        "start": pl.String,
        "value": pl.Float64,
        "unit": pl.String,
        "coverage": pl.Float64,
        "minimum": pl.Float64,
        "maximum": pl.Float64,
        "count": pl.Int64,
        "efficiency": pl.Float64,
        "reason": pl.String,
        "substituted": pl.Float64,  # a share of the time, beside `coverage`. Streams only
    }
)


def local_time(microseconds: pl.Expr, calendar: Calendar) -> pl.Expr:
    return microseconds.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(str(calendar.zone))


def iso_time(microseconds: pl.Expr, calendar: Calendar) -> pl.Expr:
    return local_time(microseconds, calendar).dt.strftime("%Y-%m-%dT%H:%M:%S%.f%:z")


def hour_grid(start: int, end: int, step: Step, calendar: Calendar) -> pl.DataFrame:
    """Each hour's `start`, with the `first` hour and the `length` in hours of the step that it is in."""
    edges = np.minimum(hour_edges(start, end, calendar.zone), end)
    day = local_time(pl.col("start"), calendar).dt.date()
    month, first = calendar.year_starts
    keys = {
        "hour": pl.col("start"),
        "day": day,
        "month": day.dt.month_start(),
        "year": day.dt.year() - (day < pl.date(day.dt.year(), month, first)),
    }
    grid = pl.DataFrame({"start": edges[:-1], "length": np.diff(edges) / HOUR}).with_columns(key=keys[step])
    return grid.select("start", pl.col("length").sum().over("key"), first=pl.col("start").min().over("key"))


def channel_records(
    name: str, channel: Channel, hours: pl.DataFrame, grid: pl.DataFrame, calendar: Calendar
) -> pl.DataFrame:
    value, weight = pl.col("value"), pl.col("count" if channel.is_discrete else "covered")
    summed = value.sum() if channel.amount_unit else (value * weight).sum() / weight.sum()
    steps = _by_step(hours, grid, fill_gaps=not channel.is_discrete).agg(
        pl.col("minimum").min(),
        pl.col("maximum").max(),
        pl.col("count").sum(),
        value=pl.when(weight.sum() > 0).then(summed),
        coverage=pl.lit(1.0) if channel.is_discrete else _COVERAGE,
    )
    return _as_records(steps, name, channel.amount_unit or channel.unit.text, calendar)


def stream_records(
    name: str, hours: pl.DataFrame, filled: pl.DataFrame, grid: pl.DataFrame, calendar: Calendar
) -> pl.DataFrame:
    """`name` is STREAM.methane or STREAM.destroyed. `filled` are the records of its substituted time."""
    sent, destroyed = pl.col("value").sum(), pl.col("destroyed").sum()
    hours = hours.join(filled.select("start", filled="covered"), on="start", how="full", coalesce=True)
    steps = _by_step(hours, grid, fill_gaps=True).agg(
        value=pl.when(pl.col("value").count() > 0).then(sent if name.endswith(".methane") else destroyed),
        coverage=_COVERAGE,
        substituted=(pl.col("filled").sum() / pl.col("length").first()).round(12).clip(0, 1),
        efficiency=pl.when(sent > 0).then(destroyed / sent).otherwise(pl.col("efficiency").mean()).round(12),
        reason=pl.when(pl.col("reason").drop_nulls().n_unique() == 1).then(pl.col("reason").max()),
    )
    return _as_records(steps, name, "t", calendar)


def record_names(channels: Mapping[str, Channel], streams: Sequence[str]) -> list[str]:
    return [*channels, *(f"{name}.{figure}" for name in streams for figure in ("methane", "destroyed"))]


_COVERAGE = (pl.col("covered").sum() / pl.col("length").first()).round(12).clip(0, 1)


def _by_step(hours: pl.DataFrame, grid: pl.DataFrame, *, fill_gaps: bool) -> "pl.dataframe.group_by.GroupBy":
    """A gap between the first record and the last is shown, as a row with no value."""
    span = grid.filter(pl.col("start").is_between(hours["start"].min(), hours["start"].max()))
    joined = span.join(hours, on="start", how="left" if fill_gaps else "inner", maintain_order="left")
    return joined.group_by("first", maintain_order=True)


def _as_records(steps: pl.DataFrame, name: str, unit: str, calendar: Calendar) -> pl.DataFrame:
    steps = steps.with_columns(
        channel=pl.lit(name), start=iso_time(pl.col("first"), calendar), unit=pl.lit(unit)
    )
    return pl.concat([RECORD.to_frame(), steps.drop("first")], how="diagonal_relaxed").cast(RECORD)
