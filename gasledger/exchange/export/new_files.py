"""The box's side of an export: the files that a place lacks, and then the signed manifest of them all."""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from aggregate.chain.link import Link
from aggregate.hourly.view import View
from aggregate.transfer.parquet_tables import Lots, derived_tables, months_with_readings, write_readings
from calc.core.errors import Failure
from gasledger.exchange.format.folders import scratch
from gasledger.exchange.format.manifest import (
    MANIFEST,
    PLANT_FILE,
    Listed,
    Manifest,
    file_name,
    readings_name,
)
from gasledger.exchange.format.replica import last_lot, links_up_to, manifest_at, plant_text
from gasledger.ledger.interface import ExportedFile, Row
from gasledger.ledger.ledger import Ledger

_TRIES = 20


class Forked(Failure):
    def __init__(self, plant: str, cause: str) -> None:
        super().__init__(
            f"nothing was exported, since {cause}. The place may hold readings that this box lacks: "
            f"move its folders */plant={plant} elsewhere, and the next export sends everything anew"
        )


def export_name(ledger: Ledger) -> str:
    """From the chain's first link, so it outlasts a renaming, and no two boxes write over each other."""
    ledger.seal()
    first = next(ledger.chain.links())
    name = unicodedata.normalize("NFKD", tomllib.loads(first.fields["text"])["plant"]["name"])
    words = re.findall(r"[a-z0-9]+", name.encode("ascii", "ignore").decode().lower())
    return f"{'-'.join(words)[:40].strip('-') or 'plant'}-{first.hash[:8]}"


def new_files(ledger: Ledger, fields: Row | None, lacking: Collection[str]) -> Iterator[ExportedFile]:
    """`fields` are the place's manifest, and `lacking` those of its files that must be sent again.

    A file lasts until the next is asked for. No lock is held meanwhile, however slow the link.
    """
    if held := None if fields is None else Manifest.model_validate(fields):
        _refuse_unless_ours(ledger, held)
    store, sent = ledger.store, held.files if held else {}
    try:
        with scratch(store.folder) as folder:
            with _sealed_hours(ledger) as (view, head):
                lot, clock = last_lot(ledger, head), view.this_hour
                paths = {PLANT_FILE: folder / PLANT_FILE}
                paths[PLANT_FILE].write_bytes(plant_text(ledger, head).encode())
                for table, month, rows in derived_tables(view, head.number, lot, clock):
                    rows.write_parquet(paths.setdefault(file_name(table, month), folder / f"{table}-{month}"))
            files = {name: Listed.of(path) for name, path in paths.items()}
            yield from (
                (name, paths[name]) for name in files if files[name] != sent.get(name) or name in lacking
            )
            for name, (month, lots) in _pieces(ledger, held, lot).items():
                if name in sent and name not in lacking:
                    files[name] = sent[name]
                    continue
                write_readings(path := folder / "readings", store, month, lots)
                files[name] = Listed.of(path)
                yield name, path
            manifest_at(ledger, head, clock, files).signed_by(ledger.chain.key).write(folder / MANIFEST)
            yield MANIFEST, folder / MANIFEST
    except (OSError, pl.exceptions.PolarsError) as error:
        raise Failure(f"the export cannot be made ready in {store.folder}: {error}") from error
    finally:
        store.release_memory()


def _refuse_unless_ours(ledger: Ledger, held: Manifest) -> None:
    link = next(ledger.chain.links(after=held.links - 1), None)
    if link is None or link.hash != held.head:
        cause = f"link {held.links} of the exported chain is not this box's, as after a restore from a backup"
        raise Forked(export_name(ledger), cause)
    if not held.is_signed or held.key != link.fields["key"]:
        raise Forked(export_name(ledger), f"the exported {MANIFEST} is not as this box signed it")


@contextmanager
def _sealed_hours(ledger: Ledger) -> Iterator[tuple[View, Link]]:
    """Hours that are the same just before a seal and just after it are those of the sealed readings."""
    for _ in range(_TRIES):
        with ledger.hourly.current(now := ledger.store.clock()) as view:
            before, entries = ledger.calculation.revision(view.this_hour), len(ledger.chain.entries)
        head = ledger.chain.seal(ledger.plant.file)
        with ledger.hourly.current(now) as view:
            sealed_entries = sum(1 for _ in links_up_to(ledger, head, "entry"))
            if ledger.calculation.revision(view.this_hour) == before and sealed_entries == entries:
                yield view, head
                return
    raise Failure("late readings keep changing the hourly records: export once they have all arrived")


def _pieces(ledger: Ledger, held: Manifest | None, lot: int) -> dict[str, tuple[str, Lots]]:
    """A month's readings are in one file for each export that added to it, so none is sent twice."""
    pieces = {}
    for name, month in held.files_of("readings") if held else ():
        first, last = Path(name).stem.split("-")[1:]
        pieces[name] = month, (int(first), int(last))
    lots = (held.lot if held else 0) + 1, lot
    months = months_with_readings(ledger.store, lots)
    return pieces | {readings_name(month, lots): (month, lots) for month in months}
