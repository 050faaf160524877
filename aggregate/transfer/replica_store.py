"""Fills a scratch store from tables. Each reading keeps its unit, place, origin and lot: none is judged."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl

from aggregate.chain.chain import Chain
from aggregate.chain.link import Link
from aggregate.hourly.records import HOURLY
from aggregate.hourly.refresh import HourlyRecords
from aggregate.hourly.view import View
from aggregate.store.deduplication import READING
from aggregate.store.extents import EXTENTS
from aggregate.store.sql import append
from aggregate.store.store import Store
from calc.core.channel import Channel
from calc.core.journal_entries import CORRECTIONS, standing
from config.plant import Plant
from config.plant_file import PlantFile

_LINKS_AT_ONCE = 5000
_MEMORY = "32MB"  # it is open beside the box's own store, and no collector waits for it


class Replica:
    """A read-only store that is built from a package or an export, with its clock fixed."""

    def __init__(self, folder: Path, clock: int) -> None:
        self.store = Store(folder, {}, lambda: clock)
        self.store.database.limit_memory(_MEMORY)
        self._series: dict[tuple[str, str], int] = {}

    def add_links(self, links: Iterable[Link]) -> None:
        rows = ((link.number, link.kind, link.body, link.signature) for link in links)
        while some := list(islice(rows, _LINKS_AT_ONCE)):
            self._append("chain", pl.DataFrame(some, ["number", "kind", "body", "signature"], orient="row"))

    def add_readings(self, readings: pl.DataFrame) -> None:
        if readings.is_empty():
            return
        runs = readings.select(pl.struct("channel", "unit", "origin").rle()).to_series().struct.unnest()
        numbers = {
            source: (self._series_id(*source[:2]), self.store.catalogue.origin(source[2]))
            for source in runs["value"].unique(maintain_order=True).struct.unnest().iter_rows()
        }
        ids = [numbers[source] for source in runs["value"].struct.unnest().iter_rows()]
        by_row = pl.DataFrame(ids, ["series", "origin"], orient="row").to_numpy().repeat(runs["len"], axis=0)
        numbered = readings.with_columns(
            pl.col("time").dt.epoch("us"), series=by_row[:, 0], origin=by_row[:, 1]
        )
        self._append("archive", numbered.select(*READING, "lot").cast(READING))

    def _series_id(self, channel: str, unit: str) -> int:
        if (channel, unit) not in self._series:
            number = self._series[channel, unit] = len(self._series)
            with self.store.database.cursor() as cursor:
                cursor.execute("INSERT INTO series VALUES (?, ?, ?)", [number, channel, unit])
        return self._series[channel, unit]

    def _append(self, table: str, frame: pl.DataFrame) -> None:
        with self.store.database.cursor() as cursor:
            append(cursor, table, frame)

    def completed(self, channels: Mapping[str, Channel]) -> Store:
        with self.store.database.cursor() as cursor:
            cursor.execute(f"INSERT INTO extents {EXTENTS.format('archive')}")
        self.store.catalogue.read_extents()
        self.store.configure(channels)
        return self.store


class ReplicaChain(Chain):
    """Only the box adds to a chain."""

    def seal(self, plant: PlantFile) -> Link:
        head = self.head()
        assert head is not None
        return head


@dataclass(frozen=True, kw_only=True)
class _ReplicaView(View):
    records: pl.DataFrame

    def hours(self, subjects: Collection[str], start: int, end: int) -> pl.DataFrame:
        wanted = pl.col("subject").is_in(list(subjects)) & pl.col("start").is_between(start, end, "left")
        return self.records.filter(wanted)


class ReplicaHours(HourlyRecords):
    """Hourly records that are taken as they came, beside a store that has only samples and tickets."""

    def __init__(self, store: Store, plant: Plant, records: pl.DataFrame) -> None:
        super().__init__(store, plant)
        self._records = records.cast(HOURLY)
        entries = store.catalogue.entries
        self._builder.apply(standing(entries, *CORRECTIONS), plant.schedule(entries))

    @contextmanager
    def current(self, now: int) -> Iterator[View]:
        with self.store.database.cursor() as cursor:
            yield _ReplicaView(self._builder, cursor, self.hour_of(now), now, records=self._records)
