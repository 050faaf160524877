"""The store's signed hash chain, which holds its readings' digests, its entries and its plant files."""

import threading
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cached_property
from itertools import takewhile
from typing import Any

from aggregate.chain.day_digests import DayDigests, stored_runs
from aggregate.chain.head import Head
from aggregate.chain.link import Link, SigningKey, chain_faults, reading_faults
from aggregate.store.sql import Cursor, marks, set_mark, transaction
from aggregate.store.store import Store
from calc.core.instants import HOUR
from calc.core.journal_entries import Entry
from config.plant_file import PlantFile
from config.public_plant_file import public_text

_LINKS_AT_ONCE = 5000


def entry_of(link: Link) -> Entry:
    fields = link.fields["entry"]
    return Entry(
        **fields | {"channels": tuple(fields["channels"])}, id=link.number, entered=link.fields["time"]
    )


class Chain:
    """One for each open store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._sealing, self._adding = threading.RLock(), threading.Lock()
        self._sealed_at: tuple[int, int] | None = None
        self._read_entries()

    def _read_entries(self) -> None:
        self._store.catalogue.take_entries(map(entry_of, self.links("entry")))

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The oldest first, with those that were withdrawn."""
        return self._store.catalogue.entries

    def head(self) -> Link | None:
        with self._store.database.cursor() as cursor:
            return _head(cursor, None)

    @cached_property
    def key(self) -> SigningKey:
        return SigningKey(self._store.folder)

    def links(self, kind: str | None = None, after: int = 0) -> Iterator[Link]:
        query = """SELECT body, signature, number FROM chain WHERE number > ? AND kind = coalesce(?, kind)
                   ORDER BY number LIMIT ?"""
        while True:
            with self._store.database.cursor() as cursor:
                rows = cursor.execute(query, [after, kind, _LINKS_AT_ONCE]).fetchall()
            yield from (Link(body, signature) for body, signature, _ in rows)
            if len(rows) < _LINKS_AT_ONCE:
                return
            after = rows[-1][2]

    def seal(self, plant: PlantFile) -> Link:
        """Adds the plant file and the readings that the chain lacks, and returns its head."""
        with self._sealing:
            self._add_plant(plant)
            with self._store.database.cursor() as cursor:
                first = marks(cursor)["sealed"] + 1
            self._sealed_at = self._moment()
            digests = DayDigests([last := self._store.end_lot()])
            digests.take(stored_runs(self._store.database, (first, last)))
            if days := digests.by_day(0):
                self._add("readings", {"lots": [first, last], "days": days}, sealed=last)
            head = self.head()
        assert head is not None
        return head

    def seal_if_due(self, plant: PlantFile) -> None:
        """Once an hour, and after each import."""
        if self._moment() != self._sealed_at:
            self.seal(plant)

    def _moment(self) -> tuple[int, int]:
        with self._store.database.cursor() as cursor:
            return self._store.clock() // HOUR, marks(cursor)["imports"]

    def summary(self, head: Link, *, check: bool) -> Head:
        """`check` works every digest out again."""
        return head.summary | {"faults": list(self.faults(head))} if check else head.summary

    def faults(self, head: Link) -> Iterator[str]:
        """Whatever is wrong with the links up to `head`, or with the readings that they sealed."""

        def links(kind: str | None = None) -> Iterator[Link]:
            return takewhile(lambda link: link.number <= head.number, self.links(kind))

        yield from chain_faults(links())
        last = max((link.fields["lots"][1] for link in links("readings")), default=0)
        yield from reading_faults(links("readings"), stored_runs(self._store.database, (-(2**31), last)))

    def reading_faults(self, last_day: int) -> Iterator[str]:
        """Holds every reading in the store, sealed or not, against the chain's digests up to that day."""
        runs = stored_runs(self._store.database, (-(2**31), 2**31 - 1))
        return reading_faults(self.links("readings"), runs, (0, last_day))

    def _add_plant(self, plant: PlantFile) -> None:
        with self._store.database.cursor() as cursor:
            known = _head(cursor, "plant")
        if known is None or known.fields["digest"] != plant.digest or known.fields["key"] != self.key.public:
            self._add("plant", {"digest": plant.digest, "text": public_text(plant)})

    def enter(self, entry: Entry) -> Entry:
        fields = {key: value for key, value in asdict(entry).items() if key not in ("id", "entered")}
        try:
            return entry_of(self._add("entry", {"entry": fields}))
        finally:
            self._read_entries()

    def _add(self, kind: str, content: Mapping[str, Any], sealed: int | None = None) -> Link:
        with self._adding, self._store.database.cursor() as cursor:
            link = Link.after(_head(cursor, None), self._store.clock(), kind, content, self.key)
            with transaction(cursor):
                cursor.execute(
                    "INSERT INTO chain VALUES (?, ?, ?, ?)", [link.number, kind, link.body, link.signature]
                )
                set_mark(cursor, "links", link.number)
                if sealed is not None:
                    set_mark(cursor, "sealed", sealed)
        self._store.database.write_counter.count_one()
        return link


def _head(cursor: Cursor, kind: str | None) -> Link | None:
    newest = "SELECT max(number) FROM chain WHERE kind = coalesce(?, kind)"
    (number,) = cursor.execute(newest, [kind]).fetchall()[0]
    rows = cursor.execute("SELECT body, signature FROM chain WHERE number = ?", [number]).fetchall()
    return Link(*rows[0]) if rows else None
