"""Puts readings into the store. None is ever changed or deleted.

Live readings go to the `inbox` table, one insert for each commit, and are later moved in bulk to `archive`,
sorted so that they compress. Imports go straight to the archive. The view `readings` shows both.
"""

import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from aggregate.store.catalogue import Catalogue, storable
from aggregate.store.clock import Clock, Now, Stamps, system_clock
from aggregate.store.connection import Database, GivenUp
from aggregate.store.deduplication import READING, Deduplicated, as_frame, deduplicate
from aggregate.store.extents import EXTENTS, NOTE_CHANGES, summarised
from aggregate.store.schema import last_commit
from aggregate.store.sql import Cursor, append, lent, marks, scalar, set_mark, transaction
from calc.core.channel import Channel
from calc.core.errors import BadInput, Failure
from calc.core.instants import Span
from calc.core.readings import Batch, Outcome, Quality

ARCHIVE_AT = 500_000  # readings in the inbox
_FOLD_AT = 2000  # rows of tallies

Counts = Counter[tuple[int, str, str]]  # by origin, outcome and reason

_TALLY = pl.Schema(
    {
        "origin": pl.Int32,
        "outcome": pl.String,
        "reason": pl.String,
        "count": pl.Int64,
        "detail": pl.String,
        "time": pl.Int64,
    }
)
_SPARE_TALLIES = "SELECT count(*) - count(DISTINCT (origin, outcome, reason)) FROM tallies"

Answer = TypeVar("Answer")


class DeferredWrites:
    """Writes that a full disk must not refuse for good, such as those that follow a crash.

    They wait, so that the store still opens, and come before any later commit or hourly record.
    """

    def __init__(self) -> None:
        self._writes: deque[Callable[[], None]] = deque()
        self._lock = threading.RLock()
        self._running = False  # a deferred write may itself commit

    def write_when_possible(self, write: Callable[[], None]) -> None:
        self._writes.append(write)
        with suppress(Failure):
            self.run()

    def run(self) -> None:
        with self._lock:
            if self._running:
                return
            self._running = True
            try:
                while self._writes:
                    self._writes[0]()
                    self._writes.popleft()
            finally:
                self._running = False


class Store:
    """Its `database` and `catalogue` are for this package. The application uses the methods."""

    def __init__(self, folder: Path, channels: Mapping[str, Channel], now: Now = system_clock) -> None:
        self.folder, self.database = folder, Database(folder)
        self.catalogue = Catalogue(self.database, channels)
        self.deferred = DeferredWrites()
        self._committing = threading.Lock()
        self._importing = threading.Lock()
        self._tidying = threading.Lock()
        with self.database.cursor() as cursor:
            self._last_commit, saved = last_commit(cursor), marks(cursor)
            committed = scalar(cursor, "SELECT coalesce(arg_max(committed, commit), 0) FROM inbox")
            unsealed = f"SELECT max(lot) FROM readings WHERE lot > {saved['sealed']}"
            self._lot: int = scalar(cursor, unsealed) or saved["sealed"] + 1
        self._saved_leap = saved["leapt_from"], saved["leapt_to"]
        self.clock = Clock(now, max(committed, saved["reached"]), self._saved_leap)

    def close(self) -> None:
        self.database.close()

    def configure(self, channels: Mapping[str, Channel]) -> None:
        self.catalogue.configure(channels)

    def reach(self, names: Iterable[str]) -> Span | None:
        """From these channels' first reading or correction to the last instant for which one stands."""
        return self.catalogue.reach(names)

    @property
    def latest(self) -> Mapping[str, int]:
        """By channel: no reading is later than this."""
        return self.catalogue.latest

    def release_memory(self) -> None:
        """Hands back the memory that a rebuild or a query used, since the box has little."""
        self.database.release_memory()

    def cut_short(self) -> None:
        """Interrupts work that may take minutes, such as a backup, so that a stop need not wait for it."""
        self.database.cut_short()

    def commit(self, batches: Sequence[Batch]) -> None:
        """Stores live batches in one transaction."""
        self.deferred.run()
        with self._committing:
            stamps = self.clock.advance()
            if self.clock.leap != self._saved_leap:
                self._save_clock()
            self._commit(batches, stamps)

    def end_lot(self) -> int:
        """Returns its number once nothing more can join it."""
        with self._importing, self._committing:
            self._lot += 1
            return self._lot - 1

    def trust_clock(self) -> None:
        """Takes the box's clock as right, though the store was written at a later time."""
        with self._committing:
            self.clock.trust()
            self._save_clock()

    def _save_clock(self) -> None:
        leap = self.clock.leap
        with self.database.cursor() as cursor, transaction(cursor):
            for name, value in zip(
                ("reached", "leapt_from", "leapt_to"), (self.clock.reached, *leap), strict=True
            ):
                set_mark(cursor, name, value)
            # After the clock was set back, or the next start would take it as behind.
            cursor.execute("UPDATE inbox SET committed = $1 WHERE committed > $1", [self.clock.reached])
        self._saved_leap = leap

    def _commit(self, batches: Sequence[Batch], stamps: Stamps) -> None:
        number, now = self._last_commit + 1, self.clock.reached
        counts: Counts = Counter()
        details = {}
        origins = [self.catalogue.origin(batch.origin) for batch in batches]
        for origin, batch in zip(origins, batches, strict=True):
            for reject in batch.rejects:
                counts[origin, "rejected", reject.reason] += 1
                details[origin, "rejected", reject.reason] = storable(reject.detail[:300])
        readings, extents = as_frame(batches, origins, self.catalogue, stamps)
        with self.database.cursor() as cursor, transaction(cursor):
            if extents is None:
                result = deduplicate(cursor, self.catalogue, readings, stamps)
                counts += _count(result)
                append(cursor, "aside", result.aside.select(*READING, "reason"))
                readings = result.stored.select(*READING)
                extents = self._extents(readings)
            self.catalogue.widen(extents)
            for name, value in (("commit", number), ("committed", now), ("lot", self._lot)):
                readings.insert_column(readings.width, pl.Series(name, np.full(readings.height, value)))
            append(cursor, "inbox", readings)
            _tally(cursor, counts, details, now)
        if readings.height:
            self._last_commit = number
            self.database.write_counter.count_one()

    def _names(self) -> dict[int, str]:
        return {each.id: each.channel for each in self.catalogue.series(self.catalogue.current)}

    def _extents(self, readings: pl.DataFrame) -> list[tuple[str, int, int]]:
        names = self._names()
        spans = readings.group_by("series").agg(first=pl.col("time").min(), last=pl.col("time").max())
        return [(names[series], first, last) for series, first, last in spans.iter_rows()]

    def import_frames(self, origin: str, frames: Iterable[pl.DataFrame]) -> Outcome:
        """All of the frames or none, while live commits go on. See ingest.source.Sink for the columns."""
        number = self.catalogue.origin(origin)
        with self._committing:
            stamps, now = Stamps(self.clock.advance().latest), self.clock.reached  # a file has its own stamps
            self._save_clock()
        counts: Counts = Counter()
        with self._importing, self.database.cursor() as cursor, transaction(cursor):
            for frame in frames:
                result = deduplicate(cursor, self.catalogue, self._numbered(frame, number), stamps)
                counts += _count(result)
                counts[number, "stored", ""] += result.stored.height
                append(cursor, "aside", result.aside.select(*READING, "reason"))
                stored = result.stored.select(*READING)
                extents, changes = summarised(stored, names := self._names())
                self.catalogue.widen(
                    (names[series], first, last) for series, first, last, *_ in extents.rows()
                )
                self.catalogue.will_archive((names[series], last) for series, _, last, *_ in extents.rows())
                append(cursor, "archive", stored.with_columns(lot=self._lot))
                append(cursor, "extents", extents)
                with lent(cursor, "imported", changes):
                    cursor.execute("INSERT INTO changes BY NAME FROM imported")
            _tally(cursor, counts, {}, now)
            cursor.execute("UPDATE marks SET value = value + 1 WHERE name = 'imports'")
        self.database.write_counter.count_one()

        def by_reason(wanted: str) -> dict[str, int]:
            return {reason: n for (_, outcome, reason), n in counts.items() if outcome == wanted}

        stored_count, repeated, bad = (
            sum(by_reason(each).values()) for each in ("stored", "repeated", "bad")
        )
        return Outcome(stored_count, repeated, by_reason("aside"), bad)

    def _numbered(self, frame: pl.DataFrame, origin: int) -> pl.DataFrame:
        current = self.catalogue.current
        lengths, names = frame["channel"].rle().struct.unnest().get_columns()
        if unknown := [name for name in names.unique() if name not in current]:
            raise BadInput(f"the store does not know the channel {unknown[0]!r}")
        ids = names.cast(pl.String).replace_strict(current, return_dtype=pl.Int32)
        series = pl.Series("series", ids.to_numpy().repeat(lengths.to_numpy()))
        time = pl.col("time").dt.epoch("us")
        numbered = frame.with_columns(series, time, origin=origin).select(*READING).cast(READING)
        return numbered if ids.is_unique().all() else numbered.sort("series", maintain_order=True)

    def note_changes(self) -> None:
        """Lists, in `changes`, the times that live readings have touched since the last call."""
        self.deferred.run()
        with self._tidying, self.database.cursor() as cursor:
            noted, through = marks(cursor)["noted"], self._last_commit
            if through > noted:
                with transaction(cursor):
                    fresh = f"(FROM inbox WHERE commit > {noted} AND commit <= {through})"
                    cursor.execute(NOTE_CHANGES.format(fresh))
                    set_mark(cursor, "noted", through)

    def archive(self, at_least: int = ARCHIVE_AT) -> None:
        """Moves a full inbox to the archive, and keeps the tallies short."""
        self.note_changes()
        with self._tidying, self.database.cursor() as cursor:
            if scalar(cursor, _SPARE_TALLIES) > _FOLD_AT:
                _fold_tallies(cursor)
            condition = f"commit <= {marks(cursor)['noted']}"
            if scalar(cursor, f"SELECT count(*) FROM inbox WHERE {condition}") < max(at_least, 1):
                return
            with self._committing:
                self._save_clock()
            self._move(cursor, condition)

    def _move(self, cursor: Cursor, condition: str) -> None:
        moved = f"(FROM inbox WHERE {condition})"
        ends = f"SELECT channel, max(time) FROM {moved} JOIN series ON series = id GROUP BY channel"
        self.catalogue.will_archive(cursor.execute(ends).fetchall())
        with transaction(cursor):
            cursor.execute(
                f"""INSERT INTO archive SELECT * EXCLUDE (commit, committed) FROM {moved}
                        ORDER BY series, time;
                    INSERT INTO extents {EXTENTS.format(moved)};
                    INSERT INTO tallies
                        SELECT origin, 'stored', '', count(*), '', max(committed)
                        FROM {moved} GROUP BY origin;
                    DELETE FROM inbox WHERE {condition}"""
            )


def _count(result: Deduplicated) -> Counts:
    counts: Counts = Counter()
    for origin, n in result.repeated.group_by("origin").len().iter_rows():
        counts[origin, "repeated", ""] = n
    for origin, reason, n in result.aside.group_by("origin", "reason").len().iter_rows():
        counts[origin, "aside", reason] = n
    bad = result.stored.filter(pl.col("verdict") != Quality.GOOD.value)
    for origin, verdict, n in bad.group_by("origin", "verdict").len().iter_rows():
        counts[origin, "bad", Quality(verdict).label] = n
    return counts


def _fold_tallies(cursor: Cursor) -> None:
    sums = "SELECT origin, outcome, reason, sum(count)::BIGINT, arg_max(detail, time), max(time) FROM tallies"
    with transaction(cursor):
        rows = cursor.execute(f"{sums} GROUP BY ALL").fetchall()
        cursor.execute("DELETE FROM tallies")
        append(cursor, "tallies", pl.DataFrame(rows, _TALLY, orient="row"))


def _tally(cursor: Cursor, counts: Counts, details: Mapping[tuple[int, str, str], str], now: int) -> None:
    if rows := [(*key, n, details.get(key, ""), now) for key, n in counts.items() if n]:
        append(cursor, "tallies", pl.DataFrame(rows, _TALLY, orient="row"))


def despite_failed_writes(read: Callable[[], Answer]) -> Answer:
    """For the reports that are needed most while writes fail."""
    for _ in range(2):
        with suppress(GivenUp):
            return read()
    return read()
