"""Looks through a year's hourly records, samples and tickets for what their sums would hide."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import polars as pl

from aggregate.queries.records import local_time
from aggregate.readings.load import Trace
from calc.core.channel import Channel
from calc.core.periods import Calendar
from calc.core.readings import Quality
from calc.core.units import parse_unit
from calc.gas.stream import stream_subject
from calc.monitoring import anomalies
from calc.monitoring.anomalies import Frozen, LeftOut, Patterns
from config.plant import Plant

_BAD = (
    Quality.NO_VALUE,
    Quality.NOT_A_NUMBER,
    Quality.DEVICE_FAULT,
    Quality.OUT_OF_RANGE,
    Quality.WRONG_UNIT,
)
_EPOCH = date(1970, 1, 1).toordinal()


def without_impossible(trace: Trace, channel: Channel) -> Trace:
    """No equation takes a sample below true zero, which would pull an emission's mean down."""
    least = channel.range[0] if channel.range else channel.unit.true_zero
    impossible = (trace.values < least) & (trace.qualities == Quality.GOOD)
    qualities = np.where(impossible, np.uint8(Quality.OUT_OF_RANGE), trace.qualities)
    return Trace(trace.times, trace.values, qualities)


def find_patterns(hours: pl.DataFrame, events: Mapping[str, Trace], plant: Plant) -> Patterns:
    """`hours` are sorted by subject and time."""
    own, first = {}, 0
    for length, subject in hours["subject"].rle().struct.unnest().iter_rows():
        own[subject], first = hours.slice(first, length), first + length
    channels = {name: channel for name, channel in plant.channels.items() if name in own}
    switches = {x for gas in plant.streams.values() for x in (gas.flame, gas.running, gas.flare_valve)}
    gas_meters = {stream.meter for stream in plant.streams.values()}
    return Patterns(
        frozen={
            name: frozen
            for name, channel in channels.items()
            if channel.kind == "continuous" and channel.unit.text != "bool" and name not in switches
            if (frozen := _frozen(own[name]))
        },
        overheated={
            name: _overheated(own[stream_subject(name)], own[probe], channels[probe])
            for name, stream in plant.streams.items()
            if (probe := stream.exhaust_temperature) and probe in own and stream_subject(name) in own
        },
        left_out=tuple(each for name, trace in events.items() for each in _left_out(name, trace)),
        daily_flow={
            name: _daily(own[name], plant.calendar)
            for name, channel in channels.items()
            if channel.amount_unit == "m3" and not channel.is_discrete and name not in gas_meters
        },
    )


def _frozen(hours: pl.DataFrame) -> Frozen | None:
    least, most = hours["minimum"].to_numpy(), hours["maximum"].to_numpy()
    still = least == most
    firsts = np.flatnonzero(np.r_[True, ~(still[1:] & still[:-1] & (least[1:] == least[:-1]))])
    lengths = np.diff(firsts, append=len(least))
    if len(lengths) < anomalies.FEWEST_SPELLS or lengths.max() < anomalies.FROZEN_HOURS:
        return None
    shortest = max(anomalies.FROZEN_HOURS, anomalies.FROZEN_RATIO * float(np.median(lengths)))
    stuck = np.where((lengths >= shortest) & (least[firsts] != 0), lengths, 0)
    if not stuck.any():
        return None
    longest = int(firsts[stuck.argmax()])
    return Frozen(int((stuck > 0).sum()), int(stuck.sum()), hours["start"][longest], float(least[longest]))


def _overheated(gas: pl.DataFrame, exhaust: pl.DataFrame, probe: Channel) -> int:
    limit = round(parse_unit("degC").convert(anomalies.HOTTEST_EXHAUST, probe.unit), 9)
    hot = exhaust["start"].to_numpy()[exhaust["maximum"].to_numpy() > limit]
    burning = gas["start"].to_numpy()[gas["value"].to_numpy() > 0]
    return len(np.intersect1d(hot, burning, assume_unique=True))


def _left_out(name: str, trace: Trace) -> Iterator[LeftOut]:
    for quality in _BAD if trace.qualities.any() else ():
        if len(rows := np.flatnonzero(trace.qualities == quality)):
            value = float(trace.values[rows[0]])
            known = value if np.isfinite(value) else None
            yield LeftOut(name, quality.label, len(rows), int(trace.times[rows[0]]), known)


def _daily(hours: pl.DataFrame, calendar: Calendar) -> dict[int, float]:
    day = local_time(pl.col("start"), calendar).dt.date().cast(pl.Int32) + _EPOCH
    days = hours.group_by(day).agg(pl.col("value").sum() / pl.col("covered").sum())
    return dict(days.filter(pl.col("value").is_finite()).iter_rows())
