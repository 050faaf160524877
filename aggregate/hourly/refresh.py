"""Keeps the stored hourly records equal to what the readings and the plant file give.

Only hours that have ended are stored. The hour in progress is worked out when it is asked for. What is left
to do is itself stored, in `changes` and the mark `closed`, so a crash or a missed job only delays it.
"""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import polars as pl

from aggregate.hourly.applied_entries import AppliedEntries
from aggregate.hourly.builder import Group, HourBuilder, InProgress, merged
from aggregate.hourly.stream_bounds import variant_subjects
from aggregate.hourly.view import View
from aggregate.readings.load import windows
from aggregate.readings.shutdown_check import Contradiction
from aggregate.readings.step_function import hour_edges
from aggregate.store.sql import Cursor, append, fetch, marks, set_mark, transaction
from aggregate.store.store import Store
from calc.core.arrays import Times
from calc.core.errors import Failure
from calc.core.instants import Span
from calc.gas.stream import stream_subject
from config.plant import Plant

# Raise it when a release works out hours differently: every store then rebuilds its own.
METHOD_VERSION = 1
_WINDOWS_IN_A_WRITE = 12
_FOREVER = 2**62
# A change to any other key of a channel rebuilds its hours, so a new key is safe until it is listed here.
HARMLESS_KEYS = {"column", "averaged_by", "weighted_by", "expected", "description"}


class HourlyRecords:
    def __init__(self, store: Store, plant: Plant) -> None:
        self.store, self.plant = store, plant
        self._builder = HourBuilder(store.catalogue, plant, store.clock)
        self._applied = AppliedEntries(self._builder)
        self._lock = threading.RLock()
        self._adopted = self._retired = False
        self._in_progress: InProgress = {}
        self._revisions: list[tuple[int, int]] = []  # number, and the earliest hour that it rewrote

    def retire(self) -> None:
        """Waits for the work in hand, and cuts a long rebuild short. Another may then take over."""
        self._retired = True
        with self._lock:
            pass

    @contextmanager
    def current(self, now: int) -> Iterator[View]:
        """The records up to `now`, with nothing stale and nothing changing while they are read."""
        with self._lock, self.store.database.cursor() as cursor:
            this_hour = self._refresh(cursor, now)
            yield View(self._builder, cursor, this_hour, now, in_progress=self._in_progress)

    def refresh(self) -> None:
        with self.current(self.store.clock()):
            pass

    def hour_of(self, at: int) -> int:
        """The start of the plant's hour in which that instant lies."""
        return int(hour_edges(at, at, self.plant.calendar.zone)[0])

    def record_of(self, subject: str, start: int, end: int) -> pl.DataFrame:
        """One record for any short span, if it has data. It comes from readings, and waits for no rebuild."""
        with self.store.database.cursor() as cursor:
            return self._builder.hour_in_progress(cursor, [subject], start, end)

    def contradiction(self, shutdown: int) -> Contradiction | None:
        """The reading, if any, for which that entry does not count, as of the last refresh."""
        return self._applied.contradictions.get(shutdown)

    def revision(self, end: int) -> int:
        """A number that changes whenever a stored hour before `end` does."""
        return max((number for number, start in self._revisions if start < end), default=0)

    def _refresh(self, cursor: Cursor, now: int) -> int:
        self._stop_if_retired()
        if not self._adopted:
            self._adopt_plant(cursor)
            self._adopted = True
        self.store.note_changes()
        this_hour = self.hour_of(now)
        closed = marks(cursor)["closed"]
        changes = cursor.execute("SELECT * FROM changes").fetchall()
        if self._applied.settle(cursor, changes):
            changes = cursor.execute("SELECT * FROM changes").fetchall()
        if not changes and this_hour <= closed:
            return this_hour
        by_channel: dict[str, list[Span]] = defaultdict(list)
        for _, name, earliest, latest in changes:
            by_channel[name].append((earliest, latest + 1))
        through = max(closed, this_hour)
        for group in self._builder.groups:
            spans = self._builder.stale_spans(cursor, group, by_channel)
            known = self._in_progress.get(group.channels[0])
            # A channel that may be substituted draws on readings after the hour so far, too.
            if known and any(self.plant.substituted or first <= known[0][1] for first, _ in spans):
                del self._in_progress[group.channels[0]]
            for start, end in merged([*spans, (closed, through)]):
                self._rebuild(cursor, group, start, min(end, through))
        with transaction(cursor):
            cursor.execute(
                "DELETE FROM changes WHERE id IN (SELECT unnest(?))", [[row[0] for row in changes]]
            )
            set_mark(cursor, "closed", through)
        return this_hour

    def _stop_if_retired(self) -> None:
        if self._retired:
            raise Superseded

    def _adopt_plant(self, cursor: Cursor) -> None:
        """Drops the hours that were worked out under other settings, and lists them as changed."""
        wanted = _fingerprints(self.plant)
        built = dict(cursor.execute("SELECT * FROM built").fetchall())
        stale = {subject for subject in {*wanted, *built} if wanted.get(subject) != built.get(subject)}
        if not stale:
            return
        meters = {stream_subject(name): stream.meter for name, stream in self.plant.streams.items()}
        changed = sorted({meters.get(each.partition(":")[0], each) for each in stale if each in wanted})
        with transaction(cursor):
            cursor.execute("DELETE FROM hours WHERE subject IN (SELECT unnest(?))", [sorted(stale)])
            cursor.execute("DELETE FROM built")
            append(
                cursor, "built", pl.DataFrame({"subject": list(wanted), "fingerprint": list(wanted.values())})
            )
            everything = f"INSERT INTO changes (channel, earliest, latest) SELECT unnest(?), 0, {_FOREVER}"
            cursor.execute(everything, [changed])

    def _rebuild(self, cursor: Cursor, group: Group, start: int, end: int) -> None:
        # A shutdown that was withdrawn leaves records beyond every reading.
        spans = [
            (entry.start, entry.end) for entry in self.store.catalogue.entries if entry.kind == "shutdown"
        ]
        if reach := self.store.catalogue.reach(group.channels):
            spans.append(reach)
        start = max(start, min((first for first, _ in spans), default=end))
        end = min(end, max((last for _, last in spans), default=start))
        if start >= end:
            return
        edges = hour_edges(start, end, self.plant.calendar.zone)
        runs = list(windows(cursor, self.store.catalogue, group.channels, edges))

        def work_out(window: Times) -> pl.DataFrame:
            self._stop_if_retired()
            with self.store.database.cursor() as own:
                return self._builder.work_out(own, group, window)

        # numpy and DuckDB let go of the interpreter, so two windows can be worked out at once.
        with ThreadPoolExecutor(2) as threads:
            for first in range(0, len(runs), _WINDOWS_IN_A_WRITE):
                some = runs[first : first + _WINDOWS_IN_A_WRITE]
                hours = pl.concat(threads.map(work_out, some) if runs[1:] else map(work_out, some))
                self._replace(cursor, group, int(some[0][0]), int(some[-1][-1]), hours)

    def _replace(self, cursor: Cursor, group: Group, start: int, end: int, hours: pl.DataFrame) -> None:
        """From the first hour that differs: a counter's past is worked out often, and seldom changes."""
        own = "start >= ? AND start < ? AND subject IN (SELECT unnest(?))"
        old = fetch(cursor, f"FROM hours WHERE {own}", [start, end, group.subjects])
        both = pl.concat([old, hours])
        differing = both.filter(both.is_unique()) if old.height else hours
        if differing.is_empty():
            return
        start = differing.select(pl.col("start").min()).item()
        number = self.revision(_FOREVER) + 1
        self._revisions = [*(each for each in self._revisions if each[1] < start), (number, start)]
        with transaction(cursor):
            if (old["start"] >= start).any():
                cursor.execute(f"DELETE FROM hours WHERE {own}", [start, end, group.subjects])
            append(cursor, "hours", hours.filter(pl.col("start") >= start))


class Superseded(Failure):
    def __init__(self) -> None:
        super().__init__("the daemon is reloading its plant file, or stopping: ask again")


def _fingerprints(plant: Plant) -> dict[str, str]:
    site = (METHOD_VERSION, str(plant.calendar.zone), plant.identity.barometric_pressure)
    settings: dict[str, object] = {
        name: [(key, getattr(channel, key)) for key in type(channel).model_fields if key not in HARMLESS_KEYS]
        for name, channel in plant.channels.items()
    }
    for name, stream in plant.streams.items():
        settings[stream_subject(name)] = (stream, [settings[channel] for channel in stream.channels])
        settings |= dict.fromkeys(variant_subjects(plant, name), settings[stream_subject(name)])
    return {
        subject: hashlib.sha256(repr((site, each)).encode()).hexdigest() for subject, each in settings.items()
    }
