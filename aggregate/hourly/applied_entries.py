"""Keeps track of which corrections and calibrations the hourly records reflect, and lists stale hours."""

from collections.abc import Iterator, Sequence
from zlib import crc32

from aggregate.hourly.builder import HourBuilder
from aggregate.readings.shutdown_check import Contradiction, contradiction, witnesses
from aggregate.store.sql import Cursor, transaction
from calc.calibration.schedule import CalibrationSchedule
from calc.core.journal_entries import CORRECTIONS, Entry, standing

Change = tuple[object, str, int, int]  # a row of `changes`: id, channel, earliest, latest


class AppliedEntries:
    def __init__(self, builder: HourBuilder) -> None:
        self._builder, self._catalogue, self._plant = builder, builder.catalogue, builder.plant
        self._settled: tuple[Entry, ...] | None = None
        self.contradictions: dict[int, Contradiction | None] = {}  # by shutdown

    def settle(self, cursor: Cursor, changes: Sequence[Change]) -> bool:
        """Puts the standing corrections in force. True if that added to `changes`."""
        entries = self._catalogue.entries
        corrections = standing(entries, *CORRECTIONS)
        for entry in corrections:
            if entry.kind == "shutdown" and self._is_in_question(entry, changes):
                self._settled = None
                self.contradictions[entry.id] = contradiction(cursor, self._catalogue, self._plant, entry)
        if entries is self._settled:
            return False
        in_force = [entry for entry in corrections if self.contradictions.get(entry.id) is None]
        wanted = {(entry.id, name, entry.start, entry.end) for entry in in_force for name in entry.channels}
        schedule = self._plant.schedule(entries)
        wanted |= set(self._spans_of(schedule))
        if stale := wanted ^ set(cursor.execute("FROM applied").fetchall()):
            with transaction(cursor):
                for row in stale:
                    cursor.execute(
                        "INSERT INTO changes (channel, earliest, latest) VALUES (?, ?, ?)", row[1:]
                    )
                    if row in wanted:
                        cursor.execute("INSERT INTO applied VALUES (?, ?, ?, ?)", row)
                    else:
                        cursor.execute("DELETE FROM applied WHERE entry = ? AND channel = ?", row[:2])
        self._builder.apply(in_force, schedule)
        self._settled = entries
        return bool(stale)

    def _spans_of(self, schedule: CalibrationSchedule) -> Iterator[tuple[int, str, int, int]]:
        """Each has a number below zero, which changes with anything that its hours rest on."""
        gas = {name for stream in self._plant.streams.values() for name in stream.channels}
        for name, unfitted in schedule.unfitted.items():
            spans = [
                (x.start, x.end, x.instrument, x.errors[name]) for x in schedule.overdue_by_channel[name]
            ]
            for span in (*unfitted, *(spans if name in gas else ())):
                yield -1 - crc32(repr(span).encode()) // 2, name, span[0], span[1]

    def _is_in_question(self, shutdown: Entry, changes: Sequence[Change]) -> bool:
        touched = {name for _, name, first, last in changes if shutdown.overlaps(first, last + 1)}
        return shutdown.id not in self.contradictions or bool(
            touched & witnesses(self._plant, shutdown).keys()
        )
