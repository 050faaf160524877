"""A plant's open store, and the answers that come from it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Self

import polars as pl

from aggregate.chain.chain import Chain
from aggregate.hourly.refresh import HourlyRecords
from aggregate.hourly.view import View
from aggregate.queries.monthly_sums import observe
from aggregate.store.clock import Now, system_clock
from aggregate.store.live_channels import start_with_live_channels
from aggregate.store.store import Store
from calc.accounting.totals import Account
from calc.core.errors import Failure
from calc.core.findings import Finding
from calc.core.instants import MINUTE, local
from calc.core.periods import Period, YearPart
from calc.core.readings import Outcome
from calc.explain.named_terms import Outline
from calc.explain.tree import explain
from calc.monitoring.history import History, Observed
from gasledger.installation.load import Installation
from gasledger.ledger import status
from gasledger.ledger.backups import take_backup
from gasledger.ledger.interface import Dates, Draft, ExportedFile, Row
from gasledger.ledger.journal import Journal
from gasledger.ledger.records_and_readings import list_readings, list_records
from ingest.source import ConnectionState

_PARTS_REMEMBERED = 64


class Ledger:
    def __init__(self, installation: Installation, store: Store, chain: Chain) -> None:
        self.installation, self.plant, self.store = installation, installation.plant, store
        self.chain = chain
        self.journal = Journal(self)
        self.hourly = HourlyRecords(store, self.plant)
        self._remembered: dict[object, tuple[object, Observed]] = {}

    @classmethod
    def open(cls, installation: Installation, clock: Now = system_clock) -> Self:
        """The caller holds the data folder's lock."""
        store = Store(installation.site.data_dir, installation.plant.channels, clock)
        start_with_live_channels(store, (), at=store.clock.reached)
        return cls(installation, store, Chain(store))

    def close(self) -> None:
        self.hourly.retire()
        self.store.close()

    @cached_property
    def account(self) -> Account:
        return self.installation.account()

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.account)

    def period(self, dates: Dates, now: int) -> Period:
        calendar = self.plant.calendar
        today = local(now - 1, calendar.zone).date()
        return calendar.period(dates.get("period"), dates.get("first"), dates.get("last"), today)

    def history(self, dates: Dates, *, corrected: bool = True) -> History:
        """What the records show, from the start of crediting to the period's end."""
        # To the whole minute, so that two people who ask at once get one answer.
        now = self.store.clock() // MINUTE * MINUTE
        account = self.account
        parts = account.parts(self.period(dates, now), now)
        subjects = account.subjects
        with self.hourly.current(now) as view:
            view = view if corrected else view.uncorrected()
            before = self._observed(view, subjects, [0], parts[0].start)
            observed = [self.observed_in(view, subjects, part) for part in parts]
        return account.history(parts, observed, before)

    def totals(self, dates: Dates, current: bool = False, corrected: bool = True) -> Row:
        """A closed period gives what was reported, unless its `current` figures are asked for."""
        figures = self.figures(dates, corrected=corrected)
        return (
            self.journal.annotated(figures, dates, frozen=corrected and not current) if corrected else figures
        )

    def figures(self, dates: Dates, *, corrected: bool = True) -> Row:
        """The totals as the data gives them now, with no word of the journal."""
        return {"plant": self.plant.name} | self.account.totals(self.history(dates, corrected=corrected))

    def revision(self, end: int) -> object:
        """It changes whenever anything that a figure before `end` rests on does. Refresh the hours first."""
        return self.hourly.revision(end), len(self.store.catalogue.entries)

    def enter(self, draft: Draft) -> Row:
        return self.journal.enter(draft)

    def entries(self) -> list[Row]:
        return self.journal.listing()

    def seal(self, check: bool = False) -> Row:
        """The chain's head, once it holds all that is stored. `check` works every digest out again."""
        head = self.chain.seal(self.plant.file)
        return head.summary | ({"faults": list(self.chain.faults(head))} if check else {})

    def explain(self, dates: Dates, term: str = "ER", depth: int | None = None) -> Row:
        return {"plant": self.plant.name} | explain(self.outline, self.history(dates), term, depth)

    def observed_in(self, view: View, subjects: Collection[str], part: YearPart) -> Observed:
        return self._observed(view, subjects, [piece.start for piece in part.slices], part.end)

    def _observed(self, view: View, subjects: Collection[str], starts: list[int], end: int) -> Observed:
        """Past years are remembered, since every period needs them for its records and its deficit."""
        if end >= view.this_hour or view.undone:
            return observe(view, subjects, starts, end)
        key, revision = (tuple(subjects), *starts, end), self.revision(end)
        known = self._remembered.pop(key, None)
        if known is None or known[0] != revision:
            known = revision, observe(view, subjects, starts, end)
        self._remembered[key] = known
        if len(self._remembered) > _PARTS_REMEMBERED:
            del self._remembered[next(iter(self._remembered))]
        return known[1]

    def records(self, dates: Dates, by: str, channels: Sequence[str]) -> Iterator[list[Row]]:
        return list_records(self, dates, by, channels)

    def readings(self, dates: Dates, channels: Sequence[str], aside: bool) -> Iterator[list[Row]]:
        return list_readings(self, dates, channels, aside)

    def import_frames(self, origin: str, frames: Iterable[pl.DataFrame]) -> Outcome:
        return self.store.import_frames(origin, frames)

    def backup(self, target: Path | None) -> Path:
        return take_backup(self.plant, self.store, target)

    def write_package(self, dates: Dates, folder: Path) -> Row:
        from gasledger.exchange.package.write import write_package

        return write_package(self, dates, folder)

    def export_name(self) -> str:
        from gasledger.exchange.export.new_files import export_name

        return export_name(self)

    def consignment(self, held: Row | None, lacking: Sequence[str]) -> Iterator[ExportedFile]:
        from gasledger.exchange.export.new_files import new_files

        return new_files(self, held, set(lacking))

    def status(
        self, links: Mapping[str, ConnectionState] | None = None, troubles: Sequence[Finding] = ()
    ) -> Row:
        """`links` and `troubles` are the running daemon's."""
        report = status.collection(self.installation, self.store, links, troubles)
        try:
            year = self.so_far("this-year")
        except Failure as error:  # on a full disk, the counts and the cause must still show
            message = f"This year's findings are left out, since {error}"
            report["findings"].append(Finding("totals-unavailable", "store", "error", message).as_json())
        else:
            report["findings"] += [x for x in year["findings"] if x not in report["findings"]] if year else []
        return report

    def so_far(self, period: str) -> Row | None:
        """The totals of "today", "this-month" or "this-year". None if nothing is being credited now."""
        start, end = self.plant.calendar.span(Period(self.plant.identity.start, self.plant.identity.end))
        if self.plant.methodology is None or not start + MINUTE <= self.store.clock() < end:
            return None
        return self.totals({"period": period})
