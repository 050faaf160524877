"""Raw readings, for people to read."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from aggregate.queries.records import iso_time
from aggregate.readings.corrections import touched
from aggregate.readings.load import Trace, load, windows
from aggregate.readings.step_function import hour_edges
from aggregate.store.catalogue import Catalogue
from aggregate.store.sql import among, fetch
from aggregate.store.store import Store
from calc.core.journal_entries import Entry, standing
from calc.core.periods import Calendar
from calc.core.readings import Quality

_LABELS = {quality.value: quality.label for quality in Quality}
_ROWS_AT_ONCE = 50_000


def _corrected(store: Store) -> Catalogue:
    """Without shutdowns, which stand for time and change no reading."""
    return store.catalogue.corrected_by(standing(store.catalogue.entries, "void", "replace"))


def corrected_trace(store: Store, name: str, start: int, end: int) -> Trace:
    with store.database.cursor() as cursor:
        return load(cursor, _corrected(store), [name], start, end)[name]


def readings_under(store: Store, name: str, correction: Entry) -> tuple[list[float], int]:
    """The channel's values in the correction's span, and how many of them it would change."""
    trace = corrected_trace(store, name, correction.start, correction.end)
    found = touched(store.catalogue.channels[name], correction, trace.times, trace.values, trace.qualities)
    return trace.values.tolist(), len(found)


def raw_readings(
    store: Store, names: Sequence[str], start: int, end: int, calendar: Calendar
) -> Iterator[pl.DataFrame]:
    """The readings that stand, in time order, as `time, channel, value, quality`."""
    if (reach := store.catalogue.reach(names)) is None or max(start, reach[0]) >= min(end, reach[1]):
        return
    edges = hour_edges(max(start, reach[0]), min(end, reach[1]), calendar.zone)
    with store.database.cursor() as cursor:
        runs = list(windows(cursor, store.catalogue, names, edges))
    catalogue = _corrected(store)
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
