"""Reads the files that a manifest lists, and trusts none of them."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import polars as pl

from aggregate.chain.link import Link
from aggregate.transfer.parquet_tables import ROWS_IN_A_GROUP, SCHEMAS, days_of
from calc.core.instants import DAY
from gasledger.exchange.format.manifest import LARGEST_MANIFEST, MANIFEST, Damaged, Manifest, read_manifest

Chunks = Callable[[str], Iterable[bytes]]  # a file's content by its name; it raises FileNotFoundError

_LARGEST_IN_MEMORY = 500_000_000  # bytes
_MOST_ROWS = 20_000_000  # in a month of any table but the readings: the hours of 20,000 channels
_SLACK = 1_000_000  # bytes by which a changed file may have grown, and still be searched for the change


def fetch_manifest(chunks: Chunks) -> Manifest:
    content = bytearray()
    for chunk in chunks(MANIFEST):
        if len(content := content + chunk) > LARGEST_MANIFEST:
            raise Damaged(f"{MANIFEST} is larger than {LARGEST_MANIFEST // 10**6} MB, which none is")
    return read_manifest(bytes(content))


class Bundle:
    """A file that differs from the manifest is still read, to find where, and is noted in `faults`."""

    def __init__(self, manifest: Manifest, chunks: Chunks) -> None:
        self.manifest, self._chunks = manifest, chunks
        self.faults: list[str] = []
        if not manifest.is_signed:
            self.fault(f"{MANIFEST} does not match its signature: it was changed after it was signed")

    def fault(self, text: str) -> None:
        if text not in self.faults:
            self.faults.append(text)

    @contextmanager
    def noting_damage(self) -> Iterator[None]:
        try:
            yield
        except Damaged as damage:
            self.fault(str(damage))

    def copy(self, name: str, target: BinaryIO) -> None:
        if (listed := self.manifest.files.get(name)) is None:
            raise Damaged(f"{name} is missing from {MANIFEST}")
        digest, size = hashlib.sha256(), 0
        try:
            for chunk in self._chunks(name):
                if (size := size + len(chunk)) > listed.size + _SLACK:
                    raise Damaged(f"{name} is larger than the {listed.size:,} bytes that {MANIFEST} lists")
                digest.update(chunk)
                target.write(chunk)
        except FileNotFoundError:
            raise Damaged(f"{name} is missing") from None
        if (size, digest.hexdigest()) != (listed.size, listed.sha256):
            self.fault(f"{name} is not the file that {MANIFEST} lists: it was changed, or cut short")

    def content(self, name: str) -> bytes:
        if name in self.manifest.files and self.manifest.files[name].size > _LARGEST_IN_MEMORY:
            raise Damaged(f"{name} is larger than {_LARGEST_IN_MEMORY // 10**6} MB, which no such file is")
        self.copy(name, held := BytesIO())
        return held.getvalue()

    def rows(self, name: str, table: str) -> pl.DataFrame:
        with _as_parquet(name):
            scan = _scan(name, table, self.content(name), _MOST_ROWS)[0]
            return scan.collect()

    def table(self, table: str) -> pl.DataFrame:
        frames = [self.rows(name, table) for name, _ in self.manifest.files_of(table)]
        return pl.concat([SCHEMAS[table].to_frame(), *frames])

    def links(self, table: str) -> Iterator[Link]:
        rows = self.table(table).sort("number").select("body", "signature")
        return (Link(*row) for row in rows.iter_rows())


def readings_in(path: Path, name: str, month: str, most: int) -> Iterator[pl.DataFrame]:
    """In bounded memory. Nothing is filtered while reading, since the file's own statistics could lie."""
    first, last = days_of(month)
    inside = pl.col("time").dt.epoch("us").is_between(first * DAY, (last + 1) * DAY, "left")
    with _as_parquet(name):
        scan, count = _scan(name, "readings", path, most)
        for offset in range(0, count, ROWS_IN_A_GROUP):
            frame = scan.slice(offset, ROWS_IN_A_GROUP).collect()
            if any(frame.drop("value").null_count().row(0)):
                raise Damaged(f"{name} has a reading with an empty field")
            if not frame.select((inside & pl.col("quality").is_between(0, 255)).all()).item():
                raise Damaged(f"{name} has a reading from another month, or of no known quality")
            yield frame


def _scan(name: str, table: str, source: Path | bytes, most: int) -> tuple[pl.LazyFrame, int]:
    scan = pl.scan_parquet(source, glob=False, hive_partitioning=False)
    if scan.collect_schema() != SCHEMAS[table]:
        raise Damaged(f"{name} does not have the columns of a table of {table}")
    if (count := scan.select(pl.len()).collect().item()) > most:
        raise Damaged(f"{name} has {count:,} rows, where there can be {most:,} at most")
    return scan, count


@contextmanager
def _as_parquet(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise Damaged(f"{name} cannot be read as Parquet: {str(error).splitlines()[0]:.200}") from error
