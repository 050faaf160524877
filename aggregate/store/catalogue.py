"""The numbers that stand for channels and origins in the store, and how far each channel's readings reach."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from typing import NamedTuple, Self

import polars as pl

from aggregate.store.connection import Database
from aggregate.store.sql import Cursor, append, transaction
from calc.core.channel import Channel
from calc.core.journal_entries import Entry


class Series(NamedTuple):
    """A channel's readings in one unit: each keeps the unit that it was taken in."""

    id: int
    channel: str
    conversion: tuple[float, float] | None  # scale and offset to the channel's present unit


class Catalogue:
    def __init__(self, database: Database, channels: Mapping[str, Channel]) -> None:
        self._database = database
        self._lock = threading.Lock()
        self.channels: dict[str, Channel] = {}
        self.entries: tuple[Entry, ...] = ()  # all that the chain holds
        self.corrections: dict[str, list[Entry]] = {}  # by channel: those that reading back applies
        self.read_extents()
        self.configure(channels)

    def read_extents(self) -> None:
        """While nothing is being written."""
        with self._database.cursor() as cursor:
            self._origins = _origins(cursor)
            ends = "SELECT channel, max(latest) FROM series JOIN extents ON series = id GROUP BY channel"
            archived: dict[str, int] = dict(cursor.execute(ends).fetchall())
            extents = cursor.execute(
                """SELECT channel, min(earliest), max(latest) FROM series JOIN (
                       SELECT series, earliest, latest FROM extents
                       UNION ALL SELECT series, min(time), max(time) FROM inbox GROUP BY series
                   ) ON series = id GROUP BY channel"""
            ).fetchall()
        # Widened before a commit, so that no reading is ever outside. Too wide costs only time.
        self.earliest: dict[str, int] = {name: first for name, first, _ in extents}
        self.latest: dict[str, int] = {name: last for name, _, last in extents}
        self._archived = archived  # by channel: no later reading is in the archive

    def configure(self, channels: Mapping[str, Channel]) -> None:
        """A channel that leaves the plant file stays known, for readings that are still on their way."""
        with self._lock, self._database.cursor() as cursor:
            self._ids = {(c, u): n for n, c, u in cursor.execute("SELECT * FROM series").fetchall()}
            channels = self.channels | dict(channels)
            keys = [(name, channel.unit.text) for name, channel in channels.items()]
            new = {key: n for n, key in enumerate((k for k in keys if k not in self._ids), len(self._ids))}
            rows = [(number, *key) for key, number in new.items()]
            with transaction(cursor):
                append(cursor, "series", pl.DataFrame(rows, ["id", "channel", "unit"], orient="row"))
            self._ids |= new
            series = defaultdict(list)
            for (name, unit), number in self._ids.items():
                if name in channels:
                    series[name].append(Series(number, name, channels[name].conversion_from(unit)))
            self._series = dict(series)
            self.current = {name: self._ids[name, unit] for name, unit in keys}
            self.channels = channels

    def take_entries(self, entries: Iterable[Entry]) -> None:
        self.entries = tuple(entries)

    def correct_by(self, corrections: Iterable[Entry]) -> None:
        by_channel = defaultdict(list)
        for entry in corrections:
            for name in entry.channels:
                by_channel[name].append(entry)
        self.corrections = dict(by_channel)

    def corrected_by(self, corrections: Iterable[Entry]) -> Self:
        """A copy, for one task that needs other corrections than those in force, or none."""
        other = copy(self)
        other.correct_by(corrections)
        return other

    def series(self, names: Iterable[str]) -> list[Series]:
        return [each for name in names for each in self._series[name]]

    def origin(self, name: str) -> int:
        if (name := storable(name)) not in self._origins:
            with self._lock, self._database.cursor() as cursor:
                # Read anew: a write that was reported to fail may still have taken a number.
                if name not in (known := _origins(cursor)):
                    with transaction(cursor):
                        cursor.execute("INSERT INTO origins VALUES (?, ?)", [len(known), name])
                    known[name] = len(known)
                self._origins = known
        return self._origins[name]

    def widen(self, extents: Iterable[tuple[str, int, int]]) -> None:
        with self._lock:
            for name, first, last in extents:
                self.earliest[name] = min(first, self.earliest.get(name, first))
                self.latest[name] = max(last, self.latest.get(name, last))

    def will_archive(self, latest: Iterable[tuple[str, int]]) -> None:
        """Before the commit that puts these channels' readings in the archive, up to these times."""
        with self._lock:
            for name, last in latest:
                self._archived[name] = max(last, self._archived.get(name, last))

    def table_since(self, start: int, names: Iterable[str]) -> str:
        """Where these channels' readings are. Even skipping the archive's blocks gets slower year by year."""
        return "readings" if any(self._archived.get(name, start - 1) >= start for name in names) else "inbox"

    def reach(self, names: Iterable[str]) -> tuple[int, int] | None:
        """From these channels' first reading or correction to the last instant for which one stands."""
        spans = []
        with self._lock:
            for name in names:
                spans += [(entry.start, entry.end) for entry in self.corrections.get(name, ())]
                if name in self.latest:
                    spans.append(
                        (self.earliest[name], self.latest[name] + round(self.channels[name].hold * 1e6))
                    )
        return (min(start for start, _ in spans), max(end for _, end in spans)) if spans else None


def _origins(cursor: Cursor) -> dict[str, int]:
    return dict(cursor.execute("SELECT name, id FROM origins").fetchall())


def storable(text: str) -> str:
    """File names and payloads can hold bytes that are not UTF-8, which DuckDB refuses."""
    return text.encode("utf-8", "backslashreplace").decode()
