"""The store's contents as Parquet tables, cut by UTC month. See docs/package.md."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl
from polars.io.plugins import register_io_source

from aggregate.chain.chain import entry_of
from aggregate.chain.day_digests import ALL_DAYS, Days, day_name, day_number, stored_runs
from aggregate.chain.link import Link
from aggregate.hourly.records import HOURLY
from aggregate.hourly.view import View
from aggregate.readings.counter_rate import REACH
from aggregate.readings.signals import counter_context
from aggregate.store.catalogue import Catalogue
from aggregate.store.sql import Cursor, among, fetch
from aggregate.store.store import Store
from calc.core.instants import DAY, next_month
from calc.core.journal_entries import CORRECTIONS, standing

Lots = tuple[int, int]  # both included
ROWS_IN_A_GROUP = 100_000

TIME = pl.Datetime("us", "UTC")
READINGS = pl.Schema(
    {
        "channel": pl.String(),
        "time": TIME,
        "value": pl.Float64(),
        "unit": pl.String(),
        "quality": pl.Int16(),
        "place": pl.Int32(),
        "origin": pl.String(),
        "lot": pl.Int32(),
    }
)
_ENTRIES = pl.Schema(
    {
        "number": pl.Int32(),
        "kind": pl.String(),
        "start": TIME,
        "end": TIME,
        "channels": pl.List(pl.String),
        "value": pl.Float64(),
        "was": pl.Float64(),
        "unit": pl.String(),
        "author": pl.String(),
        "reason": pl.String(),
        "withdraws": pl.Int32(),
        "entered": TIME,
        "body": pl.String(),
        "signature": pl.String(),
    }
)
SCHEMAS = {
    "readings": READINGS,
    "samples": READINGS,
    "hours": pl.Schema(dict(HOURLY) | {"start": TIME}),
    "entries": _ENTRIES,
    "chain": pl.Schema(
        {"number": pl.Int32, "kind": pl.String, "body": pl.String, "signature": pl.String} | {"time": TIME}
    ),
}

Piece = tuple[str, str, pl.DataFrame]  # a table's name, a month, and its rows

AROUND_A_GAP = 11 * DAY  # the readings that substitution may draw on, and a day to spare


def days_of(month: str) -> Days:
    first = f"{month}-01"
    return day_number(first), day_number(f"{next_month(date.fromisoformat(first))}") - 1


def months_with_readings(store: Store, lots: Lots, last_day: int = ALL_DAYS[1]) -> list[str]:
    query = f"SELECT DISTINCT time // {DAY} AS day FROM readings WHERE lot BETWEEN ? AND ? AND time < ?"
    with store.database.cursor() as cursor:
        days = cursor.execute(query, [*lots, (last_day + 1) * DAY]).fetchall()
    return sorted({day_name(day)[:7] for (day,) in days})


def write_readings(path: Path, store: Store, month: str, lots: Lots, last_day: int = ALL_DAYS[1]) -> None:
    """In bounded memory. The same readings give the same bytes, wherever the store keeps them."""
    first, last = days_of(month)
    failures: list[Exception] = []

    def frames(*_: object) -> Iterator[pl.DataFrame]:
        try:
            for runs in stored_runs(store.database, lots, (first, min(last, last_day))):
                for (channel, unit, origin), run in sorted(runs.items()):
                    named = run.sort("time", "place", "quality", "value", "lot").with_columns(
                        channel=pl.lit(channel), unit=pl.lit(unit), origin=pl.lit(origin)
                    )
                    yield named.select(*READINGS).cast(READINGS)
        except Exception as error:  # polars would hand it on as one of its own
            failures.append(error)

    register_io_source(frames, schema=READINGS).sink_parquet(path, row_group_size=ROWS_IN_A_GROUP)
    if failures:
        raise failures[0]


def derived_tables(view: View, head: int, lot: int, until: int) -> Iterator[Piece]:
    """The chain and its entries up to link `head`; samples up to `lot`, and hours, before `until`."""
    cursor = view.cursor
    yield from _evidence_tables(cursor, view.catalogue, head, lot, until)
    days = cursor.execute(f"SELECT DISTINCT start // {DAY} FROM hours WHERE start < ?", [until]).fetchall()
    for month in sorted({day_name(day)[:7] for (day,) in days}):
        first, last = days_of(month)
        span = [first * DAY, min((last + 1) * DAY, until)]
        hours = fetch(cursor, "FROM hours WHERE start >= ? AND start < ? ORDER BY subject, start", span)
        yield "hours", month, hours.cast(SCHEMAS["hours"])


def evidence_tables(store: Store, head: int, lot: int, until: int) -> Iterator[Piece]:
    """The same without the hours, so none is worked out."""
    with store.database.cursor() as cursor:
        yield from _evidence_tables(cursor, store.catalogue, head, lot, until)


def _evidence_tables(
    cursor: Cursor, catalogue: Catalogue, head: int, lot: int, until: int
) -> Iterator[Piece]:
    links = fetch(cursor, "FROM chain WHERE number <= ? ORDER BY number", [head])
    links = links.with_columns(time=pl.col("body").str.json_path_match("$.time").cast(pl.Int64))
    yield from _by_month("chain", links, "time")
    entered = links.filter(kind="entry").select("body", "signature").iter_rows()
    rows = [_entry_row(Link(*row)) for row in entered]
    yield from _by_month("entries", pl.DataFrame(rows, _ENTRIES), "start")
    discrete = catalogue.series(name for name, each in catalogue.channels.items() if each.is_discrete)
    samples = f"""SELECT channel, time, value, unit, quality, place, name AS origin, lot
                  FROM readings JOIN series ON series = series.id JOIN origins ON origin = origins.id
                  WHERE {among("series", [each.id for each in discrete])} AND lot <= ? AND time < ?
                  ORDER BY ALL"""
    yield from _by_month("samples", fetch(cursor, samples, [lot, until]), "time")


def _entry_row(link: Link) -> dict[str, object]:
    entry = entry_of(link)
    own = {"number": link.number, "channels": list(entry.channels), "body": link.body}
    return {key: getattr(entry, key, None) for key in _ENTRIES} | own | {"signature": link.signature}


def _by_month(table: str, frame: pl.DataFrame, time: str) -> Iterator[Piece]:
    frame = frame.cast(SCHEMAS[table]).with_columns(month=pl.col(time).cast(TIME).dt.strftime("%Y-%m"))
    for (month,), rows in sorted(frame.partition_by("month", as_dict=True, include_key=False).items()):
        yield table, month, rows.rechunk()


def last_day_needed(store: Store, end: int) -> int:
    """In UTC days from 1970. With corrections and without, since a report gives both figures."""
    edge, catalogue = end + AROUND_A_GAP, store.catalogue
    shutdowns = [each.end for each in standing(catalogue.entries, "shutdown") if each.start < edge]
    reached = [edge, *shutdowns]  # any reading within a shutdown can contradict the whole of it
    counters = [name for name, each in catalogue.channels.items() if each.kind == "counter"]
    for corrections in ([], standing(catalogue.entries, *CORRECTIONS)):
        for name in counters:
            with store.database.cursor() as cursor:
                times, _ = counter_context(
                    cursor, catalogue.corrected_by(corrections), name, edge, forward=True
                )
            if len(times) < 2 * REACH:  # its next reading would count, however late
                return ALL_DAYS[1]
            reached.append(int(times[-1]))
    return max(reached) // DAY
