"""From a plant's hourly records to a period's figures, as the data gives them now."""

from collections.abc import Collection
from functools import cached_property

from aggregate.chain.chain import Chain
from aggregate.hourly.refresh import HourlyRecords
from aggregate.hourly.view import View
from aggregate.queries.monthly_sums import observe
from aggregate.store.store import Store
from calc.accounting.totals import Account
from calc.core.instants import MINUTE, local
from calc.core.periods import Period, YearPart
from calc.explain.named_terms import Outline
from calc.monitoring.history import History, Observed
from gasledger.installation.load import Installation
from gasledger.ledger.interface import Dates
from gasledger.ledger.results import Totals

_PARTS_REMEMBERED = 64


class Calculation:
    def __init__(self, installation: Installation, store: Store, chain: Chain, hourly: HourlyRecords) -> None:
        self.installation, self.plant = installation, installation.plant
        self.store, self.chain, self.hourly = store, chain, hourly
        self._remembered: dict[object, tuple[object, Observed]] = {}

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

    def totals(self, dates: Dates, *, corrected: bool = True) -> Totals:
        """With no word of the journal or of closed periods."""
        return {"plant": self.plant.name, **self.account.totals(self.history(dates, corrected=corrected))}

    def revision(self, end: int) -> object:
        """It changes whenever anything that a figure before `end` rests on does. Refresh the hours first."""
        return self.hourly.revision(end), len(self.chain.entries)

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

    def is_crediting(self) -> bool:
        """Whether there are figures for the present."""
        start, end = self.plant.calendar.span(Period(self.plant.identity.start, self.plant.identity.end))
        return self.plant.methodology is not None and start + MINUTE <= self.store.clock() < end
