"""Works out hourly records, for channels and for gas streams."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from aggregate.readings.signals import Signal
from calc.core.arrays import Floats, Times
from calc.core.channel import Channel
from calc.core.instants import HOUR
from calc.gas.stream import stream_subject

# `value` is an amount, a mean, or a stream's tonnes of methane. `covered` is in hours.
HOURLY = pl.Schema(
    {
        "subject": pl.String,
        "start": pl.Int64,
        "value": pl.Float64,
        "minimum": pl.Float64,
        "maximum": pl.Float64,
        "count": pl.Int32,
        "covered": pl.Float64,
        "glitches": pl.Int32,
        "destroyed": pl.Float64,
        "efficiency": pl.Float64,
        "reason": pl.String,
    }
)


def as_hourly(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in HOURLY.items()
    )


def channel_hours(
    signals: Mapping[str, Signal], channels: Mapping[str, Channel], edges: Times
) -> pl.DataFrame:
    """An hour with no reading and no time covered has no record."""
    each = [_channel_columns(signal, channels[name], edges) for name, signal in signals.items()]
    frame = pl.DataFrame(
        {key: np.concatenate([one[key] for one in each]) for key in each[0]}, nan_to_null=True
    )
    frame = frame.with_columns(
        subject=pl.Series(list(signals)).gather(np.repeat(np.arange(len(each)), len(edges) - 1)),
        start=np.tile(edges[:-1], len(each)),
    )
    return as_hourly(frame.filter((pl.col("count") > 0) | (pl.col("covered") > 0)))


def _channel_columns(signal: Signal, channel: Channel, edges: Times) -> dict[str, Any]:
    at = np.searchsorted(signal.times, edges)
    count = np.diff(at)
    if signal.steps is None:
        total, minimum, maximum = (
            _reduce(function, signal.values[at[0] : at[-1]], count)
            for function in (np.add, np.minimum, np.maximum)
        )
        value = total * channel.amount_scale if channel.amount_unit else total / np.maximum(count, 1)
        covered = np.zeros(len(count))
    else:
        cells = signal.steps.cells(edges)
        value = cells.integral * channel.amount_scale if channel.amount_unit else cells.mean
        minimum, maximum, covered = cells.minimum, cells.maximum, cells.covered / HOUR
    glitches = np.diff(np.searchsorted(signal.glitches, edges))
    columns = {"value": value, "minimum": minimum, "maximum": maximum, "covered": covered}
    return columns | {"count": count, "glitches": glitches}


def _reduce(function: np.ufunc, values: Floats, count: Times) -> Floats:
    result = np.full(len(count), np.nan)
    result[count > 0] = function.reduceat(values, (np.cumsum(count) - count)[count > 0])
    return result


def stream_hours(name: str, minutes: pl.DataFrame) -> pl.DataFrame:
    """From its minutes, once they are judged."""
    sent, efficiency = pl.col("methane"), pl.col("efficiency")
    hours = minutes.group_by(start="hour", maintain_order=True).agg(
        value=sent.sum(),
        destroyed=(sent * efficiency).sum(),
        covered=pl.col("covered").sum() / HOUR,
        efficiency=efficiency.mean(),
        reason=worst_reason(sent),
    )
    weighted = (pl.col("destroyed") / pl.col("value")).round(12)
    hours = hours.with_columns(
        subject=pl.lit(stream_subject(name)),
        efficiency=pl.when(pl.col("value") > 0).then(weighted).otherwise(efficiency.round(12)),
    )
    return as_hourly(hours.filter(pl.col("covered") > 0))


def worst_reason(sent: pl.Expr) -> pl.Expr:
    """Of the minutes that carried gas, if any did, the one that lost most of it."""
    return pl.col("reason").get((pl.col("efficiency") + 2 * (sent <= 0)).arg_min())
