"""Closed periods: what was reported stays on record, and later data shows as a difference from it."""

from dataclasses import replace
from datetime import date
from typing import cast

from calc.accounting.results import (
    tonnes_from,
)
from calc.core.errors import BadInput, FieldProblem
from calc.core.findings import Finding
from calc.core.instants import local
from calc.core.journal_entries import Entry, standing
from calc.core.periods import Period
from gasledger.ledger.calculation import Calculation
from gasledger.ledger.interface import Dates, Draft
from gasledger.ledger.results import (
    CLAIMED,
    ClaimedFigures,
    ClosedPeriod,
    Totals,
)

_ROUNDING = 1e-6  # t


class Closings:
    def __init__(self, calculation: Calculation) -> None:
        self._calculation, self._calendar = calculation, calculation.plant.calendar
        self._present: dict[
            int, tuple[object, ClaimedFigures]
        ] = {}  # each one's total now, and what that rests on

    def _standing(self) -> list[Entry]:
        return standing(self._calculation.chain.entries, "closing")

    def completed(self, entry: Entry, draft: Draft) -> Entry:
        typed = [str(draft[key]) if draft.get(key) else None for key in ("period", "from", "to")]
        dates, now = Dates(period=typed[0], first=typed[1], last=typed[2]), self._calculation.store.clock()
        try:
            period = self._calculation.period(dates, now)
            figures = self._calculation.totals(dates)
        except BadInput as refusal:
            raise FieldProblem("period", str(refusal)) from refusal
        last = min(day for day in (period.last, self._calendar.end, date.max) if day)
        if last >= local(now, self._calendar.zone).date():
            raise FieldProblem("period", "only a period that is over can be closed: name its last day")
        start, end = self._calendar.span(Period(date.fromisoformat(figures["from"]), last))
        for other in self._standing():
            if other.overlaps(start, end):
                closed = _reported(other)
                cure = f"{closed['from']} to {closed['to']} is closed already, by entry {other.id}"
                raise FieldProblem("period", f"{cure}, and no day can be reported twice")
        if period.is_share:  # by its dates, since "this-month" will mean another
            dates = Dates(period=f"{last}" if period.first == last else f"{last:%Y-%m}")
        else:
            dates = Dates(first=figures["from"], last=figures["to"])
        reported = {"ER": figures["total"]["ER"], "credits": figures["total"]["credits"]}
        return replace(entry, start=start, end=end, details={**reported, "dates": dates, "totals": figures})

    def applied_to(
        self, figures: Totals, dates: Dates, span: tuple[int, int], *, frozen: bool
    ) -> tuple[Totals, list[ClosedPeriod]]:
        """With `frozen`, a period that is itself closed gives the figures that were reported."""
        totals, closed, findings = figures, [], []
        for entry in self._standing():
            if not entry.overlaps(*span):
                continue
            is_share = self._calculation.period(dates, self._calculation.store.clock()).is_share
            same = span == (entry.start, entry.end) and is_share == ("period" in entry.details["dates"])
            present = _claim(figures) if same else self._present_total(entry)
            totals = _reported(entry) if same and frozen else totals
            closed.append(_comparison(entry, present, frozen=same and frozen))
            findings += [finding.as_json() for finding in _differences(closed[-1])]
        return totals | {"findings": [*totals["findings"], *findings]}, closed

    def _present_total(self, entry: Entry) -> ClaimedFigures:
        # A month is a share of its year, so the rest of that year bears on it too.
        last = local(entry.end - 1, self._calendar.zone).date()
        year = self._calendar.year_of(last)
        _, until = self._calendar.span(Period(last=self._calendar.first_day(year + 1)))
        revision = self._calculation.revision(until if "period" in entry.details["dates"] else entry.end)
        if entry.id not in self._present or self._present[entry.id][0] != revision:
            try:
                total = _claim(self._calculation.totals(entry.details["dates"]))
            except BadInput:  # the plant file no longer credits those days
                total = {**tonnes_from(lambda _: None), "credits": None}
            self._present[entry.id] = revision, total
        return self._present[entry.id][1]


def _reported(closing: Entry) -> Totals:
    """As the release that closed it wrote them, so they lack any field that was added since."""
    return cast(Totals, closing.details["totals"])


def _claim(totals: Totals) -> ClaimedFigures:
    total = totals["total"]
    return {**tonnes_from(lambda name: total[name]), "credits": total["credits"]}


def _comparison(entry: Entry, now: ClaimedFigures, *, frozen: bool) -> ClosedPeriod:
    then = _claim(reported := _reported(entry))
    changes: dict[str, float] = {key: round((now[key] or 0) - (then[key] or 0), 6) + 0 for key in CLAIMED}
    return {
        "entry": entry.id,
        "from": reported["from"],
        "to": reported["to"],
        "author": entry.author,
        "reported": then,
        "current": now,
        "difference": changes,
        "frozen": frozen,
    }


def _differences(closed: ClosedPeriod) -> list[Finding]:
    if all(abs(change) <= _ROUNDING for change in closed["difference"].values()):
        return []
    then, now, change = closed["reported"]["ER"], closed["current"]["ER"], closed["difference"]["ER"]
    shown = ["no figure" if each is None else f"{each:,.3f} t" for each in (then, now)]
    message = (
        f"{closed['from']} to {closed['to']} was closed with an ER of {shown[0]}, and the data and "
        f"plant file now give {shown[1]} ({change:+,.3f} t): tell the verifier, and see `totals --current`."
    )
    evidence = {"entry": closed["entry"], "reported": then, "current": now, "difference": change}
    return [Finding("closed-period-differs", "ER", "error" if change < 0 else "warning", message, evidence)]
