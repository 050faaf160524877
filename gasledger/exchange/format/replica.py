"""A ledger in a scratch folder, which knows only what a package or an export holds."""

import hashlib
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import takewhile
from pathlib import Path
from typing import Literal

import polars as pl
import tomli_w

from aggregate.chain.link import Link
from aggregate.transfer.parquet_tables import last_day_needed
from aggregate.transfer.replica_store import Replica, ReplicaChain, ReplicaHours
from calc.core.errors import BadInput
from calc.core.instants import MINUTE, local
from calc.core.journal_entries import standing
from calc.core.periods import Period
from config.plant import load_plant
from config.plant_file import MAX_BYTES, PlantFile
from config.public_plant_file import public_text
from gasledger.exchange.format.manifest import PLANT_FILE, Damaged, Listed, Manifest
from gasledger.installation.load import Installation
from gasledger.installation.outputs_table import Outputs
from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger

_DATE_KEYS: tuple[Literal["period", "first", "last"], ...] = ("period", "first", "last")


@dataclass(frozen=True)
class _ReplicaPlantFile(PlantFile):
    scratch: Path

    @property
    def data_dir(self) -> Path:
        """Whatever the environment says."""
        return self.scratch


def replica_ledger(replica_store: Replica, plant_text: str, hours: pl.DataFrame | None = None) -> Ledger:
    """With `hours`, those records are taken as they came, and none is worked out.

    Its sources are never loaded, and no other part of a public plant file can name a file.
    """
    content, folder = plant_text.encode(), replica_store.store.folder
    if len(content) > 2 * MAX_BYTES:
        raise Damaged(f"{PLANT_FILE} is larger than any plant file")
    try:
        tables = tomllib.loads(plant_text)
        file = _ReplicaPlantFile(Path(PLANT_FILE), tables, hashlib.sha256(content).hexdigest(), folder)
        if public_text(file) != tomli_w.dumps(tables):
            raise Damaged(f"{PLANT_FILE} has settings that concern only a box, as no public plant file has")
        plant = load_plant(file)
    except (BadInput, ValueError, LookupError, AttributeError, RecursionError) as error:
        raise Damaged(f"{PLANT_FILE} cannot be used: {error}") from error
    store = replica_store.completed(plant.channels)
    chain = ReplicaChain(store)  # first, since it reads the entries
    hourly = None if hours is None else ReplicaHours(store, plant, hours)
    return Ledger(Installation(plant, {}, Outputs()), store, chain, hourly)


def links_up_to(ledger: Ledger, head: Link, kind: str | None = None) -> Iterator[Link]:
    return takewhile(lambda link: link.number <= head.number, ledger.chain.links(kind))


def plant_text(ledger: Ledger, head: Link) -> str:
    text = ""
    for link in links_up_to(ledger, head, "plant"):
        text = link.fields["text"]
    return text


def last_lot(ledger: Ledger, head: Link) -> int:
    return max((link.fields["lots"][1] for link in links_up_to(ledger, head, "readings")), default=0)


def manifest_at(
    ledger: Ledger, head: Link, clock: int, files: Mapping[str, Listed], dates: Dates | None = None
) -> Manifest:
    """Still unsigned. With `dates` it is a package's, and otherwise an export's."""
    return Manifest(
        kind="export" if dates is None else "package",
        plant=ledger.plant.name,
        key=head.fields["key"],
        first_link=next(ledger.chain.links()).hash,
        links=head.number,
        head=head.hash,
        lot=last_lot(ledger, head),
        clock=clock,
        dates={} if dates is None else {key: dates.get(key) for key in _DATE_KEYS},
        files=dict(sorted(files.items())),
    )


def period_end(ledger: Ledger, dates: Dates) -> int:
    """For a month or a day, the end of the year that it is a share of."""
    now = ledger.store.clock() // MINUTE * MINUTE
    return ledger.calculation.account.parts(ledger.calculation.period(dates, now), now)[-1].end


def last_day_of(ledger: Ledger, dates: Dates) -> int:
    """The last UTC day whose readings bear on a period, or on a closed period that it is compared with."""
    calendar, end = ledger.plant.calendar, period_end(ledger, dates)
    for closing in standing(ledger.chain.entries, "closing"):
        if closing.start < end:
            last: date = local(closing.end - 1, calendar.zone).date()
            if "period" in closing.details["dates"]:
                last = calendar.first_day(calendar.year_of(last) + 1)
            end = max(end, calendar.span(Period(last=last))[1])
    return last_day_needed(ledger.store, end)
