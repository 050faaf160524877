"""Each equation with its citation, and the values that it takes in each year."""

import math
from collections.abc import Iterator, Mapping, Sequence

from calc.accounting.results import COLUMNS
from calc.accounting.yearly_figures import Year
from calc.engine.notation import FUNCTIONS
from calc.engine.terms import Equation, Observation, Operation, Parameter, Term, walk
from calc.explain.bounds_taken import BOUNDS
from calc.monitoring.record_statistics import statistic_of
from gasledger.report.pdf.blocks import (
    NO_FIGURE,
    Block,
    Cell,
    Column,
    Formula,
    Heading,
    Table,
    Text,
    measure,
    numbers,
    strong,
)
from gasledger.report.report_data import PdfData

_MOST_YEARS = 6  # abreast
_OWN_RULES = "gasledger"  # starts the citation of a rule by which records become bounds


def _is_step(term: Term) -> bool:
    return isinstance(term, Equation | Operation)


class Equations:
    """Those of the methodology come under the first figure that needs them. The rest go to the annex."""

    def __init__(self, report: PdfData) -> None:
        self._report, self._outline = report, report.outline
        self._headed = {report.outline.reported[name] for name in COLUMNS}
        self._shown: set[tuple[Term, str]] = set()

    def under(self, name: str) -> Iterator[Block]:
        root = self._outline.reported[name]
        return self._from(root, self._report.tracer.taken(root, {self._outline.bound_of(name)}))

    def others(self) -> Iterator[Block]:
        """The reported terms that none of the five figures takes in."""
        for name, term in self._outline.reported.items():
            if not any((term, bound) in self._shown for bound in (*BOUNDS, "exact")):
                yield from self.under(name)

    def _from(self, term: Term, wanted: Mapping[Term, set[str]]) -> Iterator[Block]:
        """`wanted` are the bounds of each term that the section's figure rests on."""
        bounds = self._distinct(term, wanted[term])
        if (keys := {(term, self._label(term, bound)) for bound in bounds}) <= self._shown:
            return
        self._shown |= keys
        taken, inputs = self._report.tracer.taken(term, bounds), self._outline.inputs(term)
        yield from self._equation(
            term, bounds, [(x, own) for x in inputs for own in self._distinct(x, taken[x])]
        )
        for each in inputs:
            is_own_rule = getattr(each, "citation", "").startswith(_OWN_RULES)
            is_idle = self._is_exact(term) and not self._is_exact(each)  # it belongs where its bounds count
            if _is_step(each) and each not in self._headed and not (is_own_rule or is_idle):
                yield from self._from(each, wanted)

    def _distinct(self, term: Term, bounds: set[str]) -> list[str]:
        ordered = [bound for bound in BOUNDS if bound in bounds] or ["best"]
        return ordered[:1] if self._is_exact(term) else ordered

    def _is_exact(self, term: Term) -> bool:
        tracer = self._report.tracer
        return tracer.is_exact(term) and any(each is not None for each in tracer.values(term, "low"))

    def _label(self, term: Term, bound: str) -> str:
        return "exact" if self._is_exact(term) else bound

    def _equation(
        self, term: Term, bounds: Sequence[str], inputs: Sequence[tuple[Term, str]]
    ) -> Iterator[Block]:
        names, years = self._outline.names, self._report.listed
        citation = term.citation if isinstance(term, Equation) else "a part of the equation above"
        constants = (f"{names[x]} = {x.value:,.10g}" for x, _ in inputs if isinstance(x, Parameter))
        where = f". With {listed}" if (listed := "; ".join(constants)) else ""
        varying = [(each, own) for each, own in inputs if not isinstance(each, Parameter)]
        written = f"{names[term]} = {self._outline.written(term)}"
        yield Formula(written, f"{citation}{where}", len(varying) + len(bounds))
        abreast = math.ceil(len(years) / math.ceil(len(years) / _MOST_YEARS))
        for first in range(0, len(years), abreast):
            own = years[first : first + abreast]
            columns = [Column("Term", 9 - 1.05 * abreast), Column("Unit"), Column("Bound", 1.15)]
            yield Table(
                [*columns, *numbers(*map(self._year_head, own), width=1.2)],
                [
                    *(self._row(*each, own) for each in varying),
                    *(strong(self._row(term, x, own)) for x in bounds),
                ],
            )

    def _year_head(self, year: Year) -> str:
        result = next(result for own, result in self._report.results if own is year)
        return self._report.year_name(year) + "\nprovisional" * bool(result["provisional"])

    def _row(self, term: Term, bound: str, years: Sequence[Year]) -> list[Cell]:
        report, values = self._report, getattr(self._report.figures, bound)(term)
        varies = term not in report.amounts and any(len({values[x] for x in y.shown_rows}) > 1 for y in years)
        figures = (report.value(term, bound, year.shown_rows) for year in years)
        return [
            self._outline.names[term],
            getattr(term, "unit", ""),
            self._label(term, bound) + ", mean" * varies,
            *(NO_FIGURE if each is None else measure(each) for each in figures),
        ]

    def annex(self) -> Iterator[Block]:
        report, outline = self._report, self._outline
        shown = {term for term, _ in self._shown}
        needed = [x for x in reversed(list(walk(*outline.reported.values()))) if x in outline.names]
        rows = [x for year, result in report.results if result["ER"] is not None for x in year.shown_rows]
        yield Text(
            "How records become the low, best and high values that the equations take. Amounts are sums and "
            "levels are means, over the years that have a figure. The workbook's Calculation sheet has each "
            "month."
        )
        steps = sorted((x for x in needed if _is_step(x) and x not in shown), key=outline.names.__getitem__)
        records = sorted((x for x in needed if isinstance(x, Observation)), key=outline.names.__getitem__)

        def values(term: Term, bounds: Sequence[str]) -> list[Cell]:
            return [measure(report.value(term, bound, rows or report.shown)) for bound in bounds]

        def step(term: Term) -> list[Cell]:
            written = f"{outline.written(term)}\n({getattr(term, 'citation', 'a shared part')})"
            return [outline.names[term], written, getattr(term, "unit", ""), *values(term, BOUNDS)]

        columns = [Column("Term", 2.1), Column("Equation, and its source", 4.4), Column("Unit", 0.7)]
        yield Table([*columns, *numbers("Low", "Best", "High")], map(step, steps))
        yield Heading("Statistics of the records", 3)
        yield Table(
            [Column("Term", 3.1), Column("Meaning", 4.5), Column("Unit", 0.9), *numbers("Value", width=1.2)],
            ([outline.names[x], statistic_of(x).meaning, x.unit, *values(x, ["best"])] for x in records),
        )
        yield Heading("Functions in the equations", 3)
        used = {term.operator for term in report.terms if isinstance(term, Operation)}
        yield Table(
            [Column("Function"), Column("Meaning", 5)], (x for op, x in FUNCTIONS.items() if op in used)
        )
