"""A period's totals: months, years and credits, from a model and what the records show."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby
from typing import Literal

from calc.accounting.results import COLUMNS, Column, SumOfYears, Tonnes, YearFigures, YearResult, tonnes_from
from calc.core.findings import Finding
from calc.core.periods import YearPart
from calc.engine.check import Check
from calc.engine.evaluation import Evaluator, TermValues, Values
from calc.engine.terms import Term, walk, yearly_limit
from calc.methodologies.base import Model
from calc.methodologies.cap import Arm, Cap
from calc.methodologies.roles import SHOWN_AT, Bound, Role

_COLUMN_ROLES: dict[Column, Role] = {
    "BE": "baseline",
    "PE": "project",
    "LE": "leakage",
    "MD": "destruction",
    "ER": "reduction",
}


def sum_of(values: Values, rows: Sequence[int]) -> float | None:
    picked = [value for row in rows if (value := values[row]) is not None and math.isfinite(value)]
    return math.fsum(picked) if len(picked) == len(rows) else None


@dataclass(frozen=True)
class Year:
    """A part, and its rows among all the slices."""

    number: int
    part: YearPart
    rows: Sequence[int]

    @property
    def shown_rows(self) -> list[int]:
        return [row for row, piece in zip(self.rows, self.part.slices, strict=True) if piece.shown]

    def months(self) -> Iterator[tuple[str, list[int]]]:
        for month, rows in groupby(self.shown_rows, lambda row: self.part.slices[row - self.rows[0]].month):
            yield month, list(rows)


def years_of(parts: Sequence[YearPart]) -> list[Year]:
    starts = [0, *accumulate(len(part.slices) for part in parts)]
    return [Year(n, part, range(starts[n], starts[n + 1])) for n, part in enumerate(parts)]


class Statement:
    """`enforce_limit` is False for an estimate, which only warns of the limit."""

    def __init__(self, model: Model, *, enforce_limit: bool = True) -> None:
        self.model, self._enforced = model, enforce_limit
        self.claim = yearly_limit(model.ER, model.limit) if model.limit and enforce_limit else model.ER
        checked = [term for check in model.checks for term in (check.fails, *check.evidence.values())]
        shown = [model.BE, model.PE, model.LE, model.MD, *model.terms]
        self.evaluator = Evaluator([self.claim, *shown, *checked, *([model.limit] if model.limit else [])])
        self.arms: dict[Arm, Term] = next((x.arms for x in walk(model.ER) if isinstance(x, Cap)), {})
        self._bounds: dict[str, Bound] = {term.name: SHOWN_AT[role] for term, role in model.terms.items()}
        self._bounds |= {name: SHOWN_AT[role] for name, role in _COLUMN_ROLES.items()}
        if len(self._bounds) < len(COLUMNS) + len(model.terms):
            raise ValueError("two figures of the totals have one name, so one would hide the other")

    def bound_of(self, name: str) -> Bound:
        """The one at which totals shows this column or term."""
        return self._bounds[name]

    def _shown(self, figures: TermValues, name: str, term: Term) -> Values:
        return figures.high(term) if self.bound_of(name) == "high" else figures.low(term)

    def _columns(self, figures: TermValues) -> dict[str, Values]:
        model = self.model
        terms = {"BE": model.BE, "PE": model.PE, "LE": model.LE, "MD": model.MD, "ER": self.claim}
        return {name: self._shown(figures, name, term) for name, term in terms.items()}

    def year(self, figures: TermValues, year: Year) -> YearFigures:
        columns, rows = self._columns(figures), year.shown_rows

        def summed(rows: Sequence[int]) -> Tonnes:
            return tonnes_from(lambda name: sum_of(columns[name], rows))

        tonnes, best, binding = summed(rows), None, None
        if (claimed := tonnes["ER"]) is not None:
            best, binding = sum_of(figures.best(self.claim), rows), self._binding(figures, year)
            if best is not None and len(rows) < len(year.rows):
                # A month's share of the best case can be the smaller one, when the other arm binds there.
                best = max(best, claimed)
        return {
            "year": year.part.year,
            **tonnes,
            "ER_best": best,
            "binding": binding,
            "terms": {x.name: sum_of(self._shown(figures, x.name, x), rows) for x in self.model.terms},
            "months": [{"month": month, **summed(own)} for month, own in year.months()],
        }

    def _binding(self, figures: TermValues, year: Year) -> Arm | None:
        def size(arm: Arm) -> float:
            return sum_of(figures.low(self.arms[arm]), year.rows) or 0.0

        return min(self.arms, key=size, default=None)

    def credits(self, figures: TermValues, years: Sequence[Year]) -> dict[int, int]:
        """By part: ER rounded down, less the deficit that negative years have left."""
        claim, deficit, credits = figures.low(self.claim), 0, {}
        for year in years:
            if (reduction := sum_of(claim, year.shown_rows or year.rows)) is not None:
                # The rounding takes up only the error of floating point, so that 60,000 stays 60,000.
                balance = math.floor(round(reduction, 7)) - deficit
                credits[year.number], deficit = max(balance, 0), max(-balance, 0)
        return credits

    def findings(self, figures: TermValues, year: Year) -> Iterator[Finding]:
        label = year.part.year
        for check in self.model.checks:
            if (row := failing_row(check, figures, year)) is not None:
                evidence = {name: sum_of(figures.best(term), [row]) for name, term in check.evidence.items()}
                message = check.message.replace("{year}", str(label))
                yield Finding(
                    check.code,
                    check.subject,
                    check.severity,
                    message,
                    {"year": label} | evidence,
                    check.provisional,
                )
        unlimited, claimed = (sum_of(figures.low(term), year.rows) for term in (self.model.ER, self.claim))
        if self.model.limit is None or unlimited is None or claimed is None:
            return
        limit = figures.best(self.model.limit)[year.rows[0]] or 0.0
        if unlimited > min(limit, claimed) + 1e-6:
            outcome = "the claim stops there" if self._enforced else "a claim would stop there"
            yield Finding(
                "small-scale-limit",
                "ER",
                "warning",
                f"The reductions of {label} pass the small-scale limit of {limit:,.0f} t, and {outcome}: "
                "a large-scale methodology would credit the rest.",
                {"year": label, "limit": limit, "unlimited": unlimited},
            )


def failing_row(check: Check, figures: TermValues, year: Year) -> int | None:
    fails = figures.low(check.fails)
    return next((row for row in year.rows if (fails[row] or 0) > 0), None)


def total_of(years: Sequence[YearResult]) -> SumOfYears:
    """Sums the years that have a figure."""
    known = [year for year in years if year["ER"] is not None]

    def summed(name: Literal[Column, "ER_best"]) -> float | None:
        return sum_of([year[name] for year in known], range(len(known))) if known else None

    return {
        **tonnes_from(summed),
        "ER_best": summed("ER_best"),
        "credits": sum(year["credits"] or 0 for year in known),
        "provisional": any(year["provisional"] for year in years),
    }


def split_by_vintage(result: YearResult) -> dict[str, tuple[float | None, int]]:
    """A crediting year's ER and credits, by calendar year. Any deficit is repaid from the earlier."""
    shares = {
        vintage: None if result["ER"] is None else math.fsum(month["ER"] or 0 for month in months)
        for vintage, months in groupby(result["months"], lambda month: month["month"][:4])
    }
    left, whole = result["credits"] or 0, {}
    for vintage, share in reversed(shares.items()):
        whole[vintage] = min(max(math.floor(round(share or 0, 7)), 0), left)
        left -= whole[vintage]
    return {vintage: (share, whole[vintage]) for vintage, share in shares.items()}
