"""Reads channels' readings back: in time order, in the channel's present unit, judged by the plant file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aggregate.readings.corrections import corrected
from aggregate.store.catalogue import Catalogue
from aggregate.store.sql import Cursor, among, fetch
from calc.core.arrays import Floats, Times
from calc.core.channel import Channel
from calc.core.instants import DAY, HOUR
from calc.core.readings import Quality

WINDOW_READINGS = 450_000
_MANY_READINGS = 100_000_000  # DuckDB's lists of so many blocks leave less memory for a window
WINDOW_LENGTH = 62 * DAY


@dataclass(frozen=True)
class Trace:
    times: Times
    values: Floats  # NaN where there is none
    qualities: NDArray[np.uint8]
    originals: tuple[NDArray[np.bool_], Floats] | None = None  # which were replaced, and all as stored

    def beside_originals(self) -> "Trace":
        """For a listing: each replaced reading, and after it the value that stands in its place."""
        if self.originals is None:
            return self
        replaced, stored = self.originals
        at = np.flatnonzero(replaced)
        marked = np.where(
            replaced & (self.qualities == Quality.GOOD), np.uint8(Quality.CORRECTED), self.qualities
        )
        return Trace(
            np.insert(self.times, at, self.times[at]),
            np.insert(self.values, at, stored[at]),
            np.insert(marked, at, Quality.REPLACED),
        )

    def good(self) -> tuple[Times, Floats]:
        if not self.qualities.any():
            return self.times, self.values
        good = self.qualities == Quality.GOOD
        return self.times[good], self.values[good]


def load(
    cursor: Cursor, catalogue: Catalogue, names: Sequence[str], start: int, end: int
) -> dict[str, Trace]:
    series = catalogue.series(names)
    table, frame = "", pl.DataFrame()
    while table != (table := catalogue.table_since(start, names)):  # twice, if they were archived meanwhile
        frame = fetch(
            cursor,
            f"""SELECT series, time, coalesce(value, 'NaN'::DOUBLE) AS value, quality, place FROM {table}
                WHERE {among("series", [each.id for each in series])} AND time >= {start} AND time < {end}""",
        )
    runs = _runs_by_series(frame)
    pieces: dict[str, list[list[NDArray[Any]]]] = {name: [] for name in names}
    for each in series:
        own = pl.concat(runs.get(each.id, [frame.clear()]))
        times, values, qualities, places = (own[column].to_numpy() for column in frame.columns[1:])
        if each.conversion is None:
            qualities = np.where(qualities == Quality.GOOD, np.uint8(Quality.WRONG_UNIT), qualities)
        elif each.conversion != (1, 0):
            values = values * each.conversion[0] + each.conversion[1]
        pieces[each.channel].append([times, values, qualities, places])
    traces = {
        name: _settled(
            catalogue.channels[name], *(map(np.concatenate, zip(*own, strict=True)) if own[1:] else own[0])
        )
        for name, own in pieces.items()
    }
    for name in traces.keys() & catalogue.corrections.keys():
        trace, entries = traces[name], catalogue.corrections[name]
        if entries := [entry for entry in entries if entry.overlaps(start, end)]:
            new = corrected(catalogue.channels[name], entries, trace.times, trace.values, trace.qualities)
            traces[name] = Trace(trace.times, new.values, new.qualities, (new.replaced, trace.values))
    return traces


def _runs_by_series(frame: pl.DataFrame) -> dict[int, list[pl.DataFrame]]:
    """The archive holds long runs of one series, which need no sorting. The inbox does not."""
    runs = frame["series"].rle()
    if len(runs) > 100 + frame.height // 1000:
        frame = frame.sort("series", maintain_order=True)
        runs = frame["series"].rle()
    found, first = defaultdict(list), 0
    for length, series in runs.struct.unnest().iter_rows():
        found[series].append(frame.slice(first, length))
        first += length
    return found


def _settled(
    channel: Channel, times: Times, values: Floats, qualities: NDArray[np.uint8], places: NDArray[np.int32]
) -> Trace:
    """One reading for each instant, the first good one; or, of events, each one once."""
    if channel.range:
        outside = (values < channel.range[0]) | (values > channel.range[1])
        if outside.any():
            qualities = np.where(
                outside & (qualities == Quality.GOOD), np.uint8(Quality.OUT_OF_RANGE), qualities
            )
    if (times[1:] > times[:-1]).all():
        return Trace(times, values, qualities)
    keys = (places, values, times) if channel.is_discrete else (values, places, qualities != 0, times)
    order = np.lexsort(keys)
    repeat = np.diff(times[order]) == 0
    if channel.is_discrete:
        repeat &= (
            (np.diff(values[order]) == 0) & (np.diff(places[order]) == 0) & (np.diff(qualities[order]) == 0)
        )
    order = order[np.concatenate([[True], ~repeat])]
    return Trace(times[order], values[order], qualities[order])


def windows(cursor: Cursor, catalogue: Catalogue, names: Sequence[str], edges: Times) -> Iterator[Times]:
    """Cuts a run of hours' edges into runs whose readings fit in memory."""
    if len(edges) <= 3:
        yield edges
        return
    ids = among("series", [each.id for each in catalogue.series(names)])
    counted = cursor.execute(
        f"""SELECT time // {HOUR} AS hour, count(*) AS n FROM readings
            WHERE {ids} AND time >= {edges[0]} AND time < {edges[-1]} GROUP BY hour ORDER BY hour"""
    ).fetchnumpy()
    so_far = np.concatenate([[0], np.cumsum(counted["n"])])
    before_edge = so_far[np.searchsorted(np.asarray(counted["hour"]) * HOUR, edges)]
    # Judging a counter takes several times the memory of any other channel.
    most = WINDOW_READINGS // (5 if all(catalogue.channels[name].kind == "counter" for name in names) else 1)
    most = most * 2 // 3 if so_far[-1] > _MANY_READINGS else most
    window = before_edge // most + (edges - edges[0]) // WINDOW_LENGTH
    cuts = sorted({0, *(np.flatnonzero(np.diff(window)) + 1).tolist(), len(edges) - 1})
    for first, last in pairwise(cuts):
        yield edges[first : last + 1]
