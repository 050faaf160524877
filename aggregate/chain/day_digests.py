"""Digests of raw readings, day by day, that anyone can work out again. See docs/evidence.md.

Readings are read back by lot. A lot is what was stored between two seals of the chain.
"""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise

import numpy as np
import polars as pl

from aggregate.store.connection import Database
from aggregate.store.sql import among, fetch
from calc.core.instants import DAY

SeriesKey = tuple[str, str, str]  # channel, unit, origin
# Each series' readings for some whole days: `time` (microseconds), `value`, `quality`, `place` and `lot`.
Runs = Mapping[SeriesKey, pl.DataFrame]
Days = tuple[int, int]  # the first and the last, counted in UTC from 1970
DayRange = tuple[int, int, list[int]]  # the first and last day, and the series
ALL_DAYS: Days = (0, 10**6)
_EPOCH = date(1970, 1, 1)
_LAYOUT = {"time": "<i8", "value": "<f8", "quality": "u1", "place": "<i4"}

_READINGS_AT_ONCE = 300_000


def day_name(day: int) -> str:
    """`day` counts UTC days from 1970."""
    return f"{_EPOCH + timedelta(days=day)}"


def day_number(name: str) -> int:
    return (date.fromisoformat(name) - _EPOCH).days


class DayDigests:
    def __init__(self, last_lots: Sequence[int]) -> None:
        """`last_lots` ends each seal, in order. A lot beyond them counts under one more seal."""
        self._last_lots = np.array(last_lots, np.int64)
        self._runs: dict[tuple[int, int], dict[SeriesKey, tuple[int, str]]] = defaultdict(dict)
        self._seals: dict[int, dict[str, list[int | str]]] = defaultdict(dict)

    def take(self, batches: Iterable[Runs]) -> None:
        """A batch holds no day before the first day of the batch before it."""
        for runs in batches:
            self._end_days_before(
                min((run.select(pl.min("time")).item() for run in runs.values()), default=0) // DAY
            )
            for source, readings in runs.items():
                self._add(source, readings)

    def _add(self, source: SeriesKey, readings: pl.DataFrame) -> None:
        readings = readings.with_columns(seal=np.searchsorted(self._last_lots, readings["lot"].to_numpy()))
        if not ((readings["time"].diff() > 0).all() and readings["seal"].is_sorted()):
            readings = readings.sort("seal", "time", "place", "quality", "value", nulls_last=True)
        # Null is written as zero, with a flag of its own, since NaN has many bit patterns.
        columns = [
            np.ascontiguousarray(readings[key].fill_null(0).to_numpy(), kind) for key, kind in _LAYOUT.items()
        ]
        columns.append(readings["value"].is_null().to_numpy().astype("u1"))
        seals, days = readings["seal"].to_numpy(), columns[0] // DAY
        edges = [0, *(np.flatnonzero(np.diff(seals) | np.diff(days)) + 1).tolist(), len(days)]
        for first, after in pairwise(edges):
            digest = hashlib.sha256()
            for column in columns:
                digest.update(column[first:after].data)
            self._runs[int(seals[first]), int(days[first])][source] = after - first, digest.hexdigest()

    def _end_days_before(self, day: float) -> None:
        """No more of them will come. Over years of hourly seals, this keeps the memory small."""
        for seal, own in sorted(key for key in self._runs if key[1] < day):
            self._seals[seal][day_name(own)] = _day_digest(self._runs.pop((seal, own)))

    def by_day(self, seal: int) -> dict[str, list[int | str]]:
        """Each day's count of readings and its digest, as a link holds them. Seals count from 0."""
        self._end_days_before(math.inf)
        return dict(sorted(self._seals[seal].items()))


def _day_digest(runs: Mapping[SeriesKey, tuple[int, str]]) -> list[int | str]:
    lines = json.dumps([[*source, *runs[source]] for source in sorted(runs)], separators=(",", ":"))
    return [sum(count for count, _ in runs.values()), hashlib.sha256(lines.encode()).hexdigest()]


def stored_runs(database: Database, lots: tuple[int, int], days: Days = ALL_DAYS) -> Iterator[Runs]:
    """Batches that fit in memory, earliest days first. Both ends of `lots` and `days` are included."""

    def within(first: int, last: int) -> str:
        return f"lot BETWEEN {lots[0]} AND {lots[1]} AND time >= {first * DAY} AND time < {(last + 1) * DAY}"

    with database.cursor() as cursor:
        counts = cursor.execute(
            f"""SELECT time // {DAY}, series, count(*) FROM readings WHERE {within(*days)}
                GROUP BY ALL ORDER BY ALL"""
        ).fetchall()
        series = {number: (name, unit) for number, name, unit in cursor.execute("FROM series").fetchall()}
        origins = dict(cursor.execute("FROM origins").fetchall())
    for first, last, some in _batches(counts):
        with database.cursor() as cursor:
            frame = fetch(cursor, f"FROM readings WHERE {within(first, last)} AND {among('series', some)}")
        runs = frame.partition_by("series", "origin", as_dict=True, include_key=False)
        yield {(*series[number], origins[origin]): run for (number, origin), run in runs.items()}


def _batches(counts: list[tuple[int, int, int]]) -> Iterator[DayRange]:
    """Several days at once, or a day in several parts."""
    first, last, series, size = 0, 0, set[int](), 0
    for day, group in groupby(counts, lambda row: row[0]):
        rows = list(group)
        if series and size + sum(count for *_, count in rows) > _READINGS_AT_ONCE:
            yield first, last, sorted(series)
            series, size = set(), 0
        first, last, is_cut = first if series else day, day, False
        for _, number, count in rows:
            if series and size + count > _READINGS_AT_ONCE:
                yield first, last, sorted(series)
                series, size, is_cut = set(), 0, True
            series.add(number)
            size += count
        if is_cut:
            yield first, last, sorted(series)
            series, size = set(), 0
    if series:
        yield first, last, sorted(series)
