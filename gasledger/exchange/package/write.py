"""The verifier's package: one folder from which a stranger can work a period's figures out again.

It is made as it is checked. The chain is sealed, the readings up to that seal are written out and read into
a scratch store, and every document comes from that store. So it shows one moment, whatever is collected
meanwhile.
"""

import json
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import polars as pl

from aggregate.transfer.parquet_tables import Piece, derived_tables, months_with_readings, write_readings
from aggregate.transfer.replica_store import Replica
from calc.core.errors import Failure
from gasledger.exchange.format.folders import drafted_folder, scratch, sizes_below
from gasledger.exchange.format.manifest import (
    MANIFEST,
    PLANT_FILE,
    Listed,
    Manifest,
    file_name,
    readings_name,
)
from gasledger.exchange.format.reader import readings_in
from gasledger.exchange.format.replica import (
    last_day_of,
    last_lot,
    links_up_to,
    manifest_at,
    period_end,
    plant_text,
    replica_ledger,
)
from gasledger.exchange.package.readme import guide
from gasledger.exchange.package.results import PackageTotals
from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger
from gasledger.report.pdf.write import write_monitoring_report
from gasledger.report.workbook.write import write_workbook

TOTALS, WORKBOOK, REPORT, GUIDE = "totals.json", "workbook.xlsx", "report.pdf", "README.txt"
_one_at_a_time = threading.Lock()  # the box has the memory for one


def write_package(ledger: Ledger, dates: Dates, folder: Path) -> PackageTotals:
    """The folder must be new or empty, and is filled whole or not at all. Returns its totals."""
    period_end(ledger, dates)  # refuses a period without totals, before any folder is made
    with drafted_folder(folder) as draft, _one_at_a_time:
        try:
            with _replica(ledger, dates, draft) as replica:
                totals = write_documents(draft, replica, dates)
                for table, month, rows in package_tables(replica, dates):
                    rows.write_parquet(_new(draft, file_name(table, month)))
                _manifest(draft, replica, dates).signed_by(ledger.chain.key).write(draft / MANIFEST)
        except pl.exceptions.PolarsError as error:  # as it reports a full disk
            raise OSError(str(error)) from error
        finally:
            ledger.store.release_memory()
    return totals


def write_documents(folder: Path, replica: Ledger, dates: Dates) -> PackageTotals:
    """All that people read. `verify` writes them again from the raw readings, and compares."""
    head = replica.chain.seal(replica.plant.file)
    uncorrected = replica.totals(dates, corrected=False)
    totals: PackageTotals = {
        **replica.journal.annotated(replica.calculation.totals(dates), dates, frozen=False),
        "uncorrected": {"years": uncorrected["years"], "total": uncorrected["total"]},
        "journal": replica.entries(),
    }
    (folder / TOTALS).write_text(json.dumps(totals, indent=2, allow_nan=False) + "\n", encoding="ascii")
    (folder / PLANT_FILE).write_bytes(plant_text(replica, head).encode())
    (folder / GUIDE).write_bytes(guide(totals, head).encode())
    replica.store.release_memory()
    write_workbook(folder / WORKBOOK, replica, dates)
    replica.store.release_memory()
    write_monitoring_report(folder / REPORT, replica, dates)
    return totals


def package_tables(replica: Ledger, dates: Dates) -> Iterator[Piece]:
    head = replica.chain.seal(replica.plant.file)
    with replica.hourly.current(replica.store.clock()) as view:
        until = min(period_end(replica, dates), view.this_hour)
        yield from derived_tables(view, head.number, last_lot(replica, head), until)


@contextmanager
def _replica(ledger: Ledger, dates: Dates, draft: Path) -> Iterator[Ledger]:
    """Writes the readings into the draft, and gives a ledger that has only those."""
    store = ledger.store
    # Before and after the seal, since a reading or an entry that arrives meanwhile can move it either way.
    last_day = last_day_of(ledger, dates)
    head, clock = ledger.chain.seal(ledger.plant.file), ledger.store.clock()
    last_day, lots = max(last_day, last_day_of(ledger, dates)), (1, last_lot(ledger, head))
    names = {readings_name(month, lots): month for month in months_with_readings(store, lots, last_day)}
    for name, month in names.items():
        write_readings(_new(draft, name), store, month, lots, last_day)
    store.release_memory()
    with scratch(store.folder) as folder, closing((replica_store := Replica(folder, clock)).store):
        replica_store.add_links(links_up_to(ledger, head))
        for name, month in names.items():
            for readings in readings_in(draft / name, name, month, most=2**63):
                replica_store.add_readings(readings)
        replica = replica_ledger(replica_store, plant_text(ledger, head))
        if fault := next(replica.chain.reading_faults(last_day), None):
            raise Failure(
                f"no package was made, since the store does not match its own chain: {fault}. "
                "`gasledger chain --check` lists all that differs: restore a backup from before the change"
            )
        replica_store.store.release_memory()
        replica.hourly.refresh()
        yield replica


def _new(folder: Path, name: str) -> Path:
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    return path


def _manifest(folder: Path, replica: Ledger, dates: Dates) -> Manifest:
    files = {name: Listed.of(folder / name) for name in sizes_below(folder)}
    return manifest_at(replica, replica.chain.seal(replica.plant.file), replica.store.clock(), files, dates)
