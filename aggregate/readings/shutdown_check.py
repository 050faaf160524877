"""Holds a declared shutdown against what the instruments read during it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aggregate.readings.load import load, windows
from aggregate.readings.step_function import hour_edges
from aggregate.store.catalogue import Catalogue
from aggregate.store.sql import Cursor
from calc.core.channel import Channel
from calc.core.instants import MINUTE
from calc.core.journal_entries import Entry
from calc.core.units import parse_unit
from config.plant import Plant

AT_REST = 0.01  # of a meter's capacity or range: what it may read with nothing flowing
STILL_BURNING = 200.0  # °C, in a flare's exhaust
COOLING = 30 * MINUTE


@dataclass(frozen=True)
class Contradiction:
    channel: str
    time: int
    value: float


def witnesses(plant: Plant, shutdown: Entry) -> dict[str, tuple[float, int]]:
    """Each channel that would show activity: the most that it may read, and from when."""
    channels = plant.channels
    found = {
        name: (_at_rest(channels[name]), shutdown.start) for name in shutdown.channels if name in channels
    }
    uses = [stream for stream in plant.streams.values() if stream.use != "collected"]
    nowhere_to_go = all(stream.meter in shutdown.channels for stream in uses)
    for stream in plant.streams.values():
        if stream.use == "collected" and nowhere_to_go:
            found[stream.meter] = _at_rest(channels[stream.meter]), shutdown.start
        if stream.meter in shutdown.channels:
            found |= {name: (0.5, shutdown.start) for name in (stream.flame, stream.running) if name}
            if name := stream.exhaust_temperature:
                hot = parse_unit("degC").convert(STILL_BURNING, channels[name].unit)
                found[name] = hot, shutdown.start + COOLING
    return found


def _at_rest(channel: Channel) -> float:
    if channel.kind == "counter":
        return 0.0
    if channel.hourly_capacity is not None:
        return AT_REST * channel.hourly_capacity / channel.amount_scale
    return AT_REST * channel.range[1] if channel.range else 0.0


def contradiction(
    cursor: Cursor, catalogue: Catalogue, plant: Plant, shutdown: Entry
) -> Contradiction | None:
    """By the readings as they were stored, so that voiding them cannot make a shutdown stand."""
    return next(_signs_of_activity(cursor, catalogue.corrected_by([]), plant, shutdown), None)


def _signs_of_activity(
    cursor: Cursor, catalogue: Catalogue, plant: Plant, shutdown: Entry
) -> Iterator[Contradiction]:
    for name, (most, since) in witnesses(plant, shutdown).items():
        until = min(shutdown.end, catalogue.latest.get(name, 0) + 1)
        if since >= until:
            continue
        standstill = None  # a counter's first reading
        for window in windows(cursor, catalogue, [name], hour_edges(since, until, plant.calendar.zone)):
            start, end = max(since, int(window[0])), min(until, int(window[-1]))
            times, values = load(cursor, catalogue, [name], start, end)[name].good()
            if plant.channels[name].kind == "counter" and standstill is None and len(values):
                standstill = values[0]
            if len(active := np.flatnonzero(values > (most if standstill is None else standstill))):
                yield Contradiction(name, int(times[active[0]]), float(values[active[0]]))
