"""Raw readings and the store's counts, for people to read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from aggregate.clock import MOST_AHEAD
from aggregate.records import iso_time
from aggregate.sql import among, fetch
from aggregate.steps import hour_edges
from aggregate.store import Store
from aggregate.summaries import EXTENTS
from aggregate.traces import load, windows
from calc.core.journal_entries import standing
from calc.core.periods import Calendar
from calc.core.readings import Quality

_LABELS = {quality.value: quality.label for quality in Quality}
_ROWS_AT_ONCE = 50_000


def raw_readings(
    store: Store, names: Sequence[str], start: int, end: int, calendar: Calendar
) -> Iterator[pl.DataFrame]:
    """The readings that stand, in time order, as `time, channel, value, quality`."""
    if (reach := store.catalogue.reach(names)) is None or max(start, reach[0]) >= min(end, reach[1]):
        return
    edges = hour_edges(max(start, reach[0]), min(end, reach[1]), calendar.zone)
    with store.database.cursor() as cursor:
        runs = list(windows(cursor, store.catalogue, names, edges))
    catalogue = store.catalogue.corrected_by(standing(store.catalogue.entries, "void", "replace"))
    for window in runs:
        with store.database.cursor() as cursor:  # not held while a slow reader takes the rows
            loaded = load(cursor, catalogue, names, int(window[0]), int(window[-1]))
        traces = [trace.beside_originals() for trace in loaded.values()]
        columns = {
            "time": np.concatenate([trace.times for trace in traces]),
            "channel": np.repeat(np.arange(len(names)), [len(trace.times) for trace in traces]),
            "value": np.concatenate([trace.values for trace in traces]),
            "quality": np.concatenate([trace.qualities for trace in traces]),
        }
        frame = pl.DataFrame(columns, nan_to_null=True).sort("time", maintain_order=True)
        for rows in frame.iter_slices(_ROWS_AT_ONCE):
            yield rows.with_columns(
                iso_time(pl.col("time"), calendar),
                pl.lit(pl.Series(names)).gather(pl.col("channel")).alias("channel"),
                pl.col("quality").replace_strict(_LABELS, return_dtype=pl.String),
            )


def readings_aside(
    store: Store, names: Sequence[str], start: int, end: int, calendar: Calendar
) -> pl.DataFrame:
    """Their `quality` is the reason for which they were set aside."""
    series = among("series", [each.id for each in store.catalogue.series(names)])
    with store.database.cursor() as cursor:
        frame = fetch(
            cursor,
            f"""SELECT time, channel, value, reason AS quality, unit, origins.name AS origin
                FROM aside JOIN series ON series = series.id JOIN origins ON origin = origins.id
                WHERE {series} AND time >= ? AND time < ? ORDER BY time, channel""",
            [start, end],
        )
    # A wild stamp may lie outside the calendar: it is then shown as the number that it is.
    in_calendar = pl.col("time").is_between(-(2 * 10**15), 2 * 10**17)
    readable = iso_time(pl.when(in_calendar).then("time"), calendar)
    return frame.with_columns(time=pl.coalesce(readable, pl.col("time").cast(pl.String)))


def latest_readings(store: Store, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """By channel: its latest reading's `time`, `value` and `quality`, and the time of the `latest_good`."""
    # What a clock stamped while it was ahead is not the latest, until its time comes.
    until = store.clock() + MOST_AHEAD
    recent = EXTENTS.format(f"(FROM inbox WHERE time <= {until})")
    with store.database.cursor() as cursor:
        rows = cursor.execute(
            f"""SELECT series, max(latest) AS time,
                       arg_max_null(value, latest * 2 + (quality = 0)::INTEGER),
                       arg_max(quality, latest * 2 + (quality = 0)::INTEGER), max(latest_good)
                FROM (FROM extents WHERE latest <= {until} UNION ALL {recent})
                GROUP BY series ORDER BY time, series"""
        ).fetchall()
    known = {each.id: each for each in store.catalogue.series(names)}
    latest: dict[str, dict[str, Any]] = {}
    for number, time, value, quality, latest_good in rows:
        if (series := known.get(number)) is None:
            continue
        limits = store.catalogue.channels[series.channel].range
        if series.conversion is None:
            value, quality, latest_good = None, Quality.WRONG_UNIT, None
        elif value is not None:
            value = value * series.conversion[0] + series.conversion[1]
            if quality == Quality.GOOD and limits and not limits[0] <= value <= limits[1]:
                quality = Quality.OUT_OF_RANGE
        latest_good = latest_good or latest.get(series.channel, {}).get("latest_good")
        latest[series.channel] = {
            "time": time,
            "value": value,
            "quality": Quality(quality),
            "latest_good": latest_good,
        }
    return latest


def stranded_units(store: Store, names: Sequence[str]) -> list[tuple[str, str]]:
    """Channels with readings in a unit that does not convert to their present one, and that unit."""
    stranded = [each.id for each in store.catalogue.series(names) if each.conversion is None]
    with store.database.cursor() as cursor:
        return cursor.execute(
            f"""SELECT channel, unit FROM series WHERE {among("id", stranded)}
                AND id IN (SELECT series FROM extents UNION SELECT series FROM inbox) ORDER BY id"""
        ).fetchall()


def tallies(store: Store) -> list[tuple[str, str, str, int, str, int]]:
    """Source, outcome, reason, count, and the latest detail and time. A source's files count as one."""
    with store.database.cursor() as cursor:
        return cursor.execute(
            """SELECT split_part(name, ':', 1) AS source, outcome, reason, sum(count)::BIGINT,
                      arg_max(detail, time), max(time)
               FROM (FROM tallies UNION ALL
                     SELECT origin, 'stored', '', count(*), '', max(committed) FROM inbox GROUP BY origin)
               JOIN origins ON origin = id GROUP BY ALL ORDER BY ALL"""
        ).fetchall()
