"""Reads raw readings back by lot. A lot is what was stored between two seals of the chain."""

from collections.abc import Iterator
from itertools import groupby

from aggregate.database import Database
from aggregate.digests import ALL_DAYS, Days, Runs
from aggregate.sql import among, fetch
from calc.core.instants import DAY

_READINGS_AT_ONCE = 300_000

Batch = tuple[int, int, list[int]]  # the first and last day, and the series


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


def _batches(counts: list[tuple[int, int, int]]) -> Iterator[Batch]:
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
