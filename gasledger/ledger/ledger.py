"""A plant's open store, and the answers that come from it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Self

import polars as pl

from aggregate.chain.chain import Chain
from aggregate.chain.head import Head
from aggregate.hourly.refresh import HourlyRecords
from aggregate.store.clock import Now, system_clock
from aggregate.store.live_channels import start_with_live_channels
from aggregate.store.store import Store
from calc.core.errors import Failure
from calc.core.findings import Finding
from calc.core.readings import Outcome
from calc.explain.tree import explain
from gasledger.installation.load import Installation
from gasledger.ledger.backups import take_backup
from gasledger.ledger.calculation import Calculation
from gasledger.ledger.interface import Dates, Draft, Row
from gasledger.ledger.journal import Journal
from gasledger.ledger.records_and_readings import list_readings, list_records
from gasledger.ledger.results import EntryResult, Explanation, Status, Totals
from gasledger.ledger.status import Connections, collection


class Ledger:
    def __init__(
        self, installation: Installation, store: Store, chain: Chain, hourly: HourlyRecords | None = None
    ) -> None:
        self.installation, self.plant, self.store = installation, installation.plant, store
        self.chain, self.hourly = chain, hourly or HourlyRecords(store, self.plant)
        self.calculation = Calculation(installation, store, chain, self.hourly)
        self.journal = Journal(self.calculation)

    @classmethod
    def open(cls, installation: Installation, clock: Now = system_clock) -> Self:
        """The caller holds the data folder's lock."""
        store = Store(installation.site.data_dir, installation.plant.channels, clock)
        start_with_live_channels(store, (), at=store.clock.reached)
        return cls(installation, store, Chain(store))

    def close(self) -> None:
        self.hourly.retire()
        self.store.close()

    def totals(self, dates: Dates, current: bool = False, corrected: bool = True) -> Totals:
        """A closed period gives what was reported, unless its `current` figures are asked for."""
        figures = self.calculation.totals(dates, corrected=corrected)
        return self.journal.annotated(figures, dates, frozen=not current) if corrected else figures

    def enter(self, draft: Draft) -> EntryResult:
        return self.journal.enter(draft)

    def entries(self) -> list[EntryResult]:
        return self.journal.listing()

    def seal(self, check: bool = False) -> Head:
        """The chain's head, once it holds all that is stored."""
        return self.chain.summary(self.chain.seal(self.plant.file), check=check)

    def explain(self, dates: Dates, term: str = "ER", depth: int | None = None) -> Explanation:
        own = self.calculation
        return {"plant": self.plant.name, **explain(own.outline, own.history(dates), term, depth)}

    def records(self, dates: Dates, by: str, channels: Sequence[str]) -> Iterator[list[Row]]:
        return list_records(self.calculation, dates, by, channels)

    def readings(self, dates: Dates, channels: Sequence[str], aside: bool) -> Iterator[list[Row]]:
        return list_readings(self.calculation, dates, channels, aside)

    def import_frames(self, origin: str, frames: Iterable[pl.DataFrame]) -> Outcome:
        return self.store.import_frames(origin, frames)

    def backup(self, target: Path | None) -> Path:
        return take_backup(self.plant, self.store, target)

    def collection(self, connections: Connections | None = None, troubles: Sequence[Finding] = ()) -> Status:
        """The part of `status` that needs no hourly records, and so never waits for a rebuild."""
        return collection(self.installation, self.store, self.chain, connections, troubles)

    def status(self, connections: Connections | None = None, troubles: Sequence[Finding] = ()) -> Status:
        """`connections` and `troubles` are the running daemon's."""
        report = self.collection(connections, troubles)
        try:
            year = self.so_far("this-year")
        except Failure as error:  # on a full disk, the counts and the cause must still show
            message = f"This year's findings are left out, since {error}"
            report["findings"].append(Finding("totals-unavailable", "store", "error", message).as_json())
        else:
            report["findings"] += [x for x in year["findings"] if x not in report["findings"]] if year else []
        return report

    def so_far(self, period: str) -> Totals | None:
        """The totals of "today", "this-month" or "this-year". None if nothing is being credited now."""
        return self.totals({"period": period}) if self.calculation.is_crediting() else None
