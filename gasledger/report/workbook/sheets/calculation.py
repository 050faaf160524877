"""The Calculation sheet: a row for each bound of each equation, and a column for each month."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby

from calc.engine.notation import written
from calc.engine.terms import Equation, Number, Operation, Parameter, Term
from calc.explain.bounds_taken import BOUNDS
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.formulas import ATOM, OPERATOR_FORMULAS, READ_ACROSS, At, Corners, Text
from gasledger.report.workbook.sheets.inputs import Inputs, over_period, step_columns
from gasledger.report.workbook.table import FIRST_ROW, Cell, Column, Formula, Row, Table, across

_MOST_OPERANDS = 16  # in one formula, before its operands get rows of their own


class CalculationSheet:
    def __init__(self, report: ReportData, inputs: Inputs, parameters: Mapping[Term, str]) -> None:
        self._report, self._inputs, self._parameters = report, inputs, parameters
        slices, terms = report.slices, report.terms
        self.corners = Corners(terms, report.figures)
        self.dividing_by_zero: set[Term] = {
            term for term in terms if isinstance(term, Operation) and self.corners.divides_by_zero(term)
        }
        self.parts: Sequence[range] = [range(y.rows[0], y.rows[-1] + 1) for y in report.years for _ in y.rows]
        self.years = _runs(len(slices), lambda row: slices[row].year)
        self.months = _runs(len(slices), lambda row: slices[row].month)
        self._names = dict(report.outline.names)
        self._steps = self._choose_steps()
        self._rows: dict[tuple[Term, str], int] = {}
        self._seen: set[Term] = set()
        for root in report.outline.reported.values():
            self._place(root, "")

    def _choose_steps(self) -> set[Term]:
        """Every named equation has rows, and so has any part that a formula cannot spell out."""
        steps: set[Term] = set()
        size: dict[Term, int] = {}
        for term in self._report.terms:
            if term in self._names and term.inputs:
                steps.add(term)
            if isinstance(term, Operation):
                read_across = [term.operands[place] for place in READ_ACROSS.get(term.operator, ())]
                steps.update(each for each in read_across if each not in self._inputs.rows)
                if term.operator == "carry":
                    steps.add(term)
                spelled = sum(1 if each in steps else size[each] for each in term.operands)
                if spelled > _MOST_OPERANDS or self._repeats_operands(term):
                    steps.update(each for each in term.operands if size[each] > 1)
            size[term] = sum(1 if each in steps else size[each] for each in term.inputs) or 1
        return steps

    def _repeats_operands(self, term: Operation) -> bool:
        is_product = term.operator in ("multiply", "divide")
        return is_product and (term in self.dividing_by_zero or len(self.corners.of(term, "low")) > 1)

    def _place(self, term: Term, owner: str) -> None:
        """From ER downwards, each step above its inputs."""
        if term in self._seen:
            return
        self._seen.add(term)
        if term in self._steps:
            if term in self._names:
                owner = self._names[term]
            else:
                number = sum(name.startswith(f"{owner}:step") for name in self._names.values()) + 1
                self._names[term] = f"{owner}:step{number}"
            for bound in BOUNDS if term in self.corners.bounded else ("best",):
                self._rows[term, bound] = FIRST_ROW + len(self._rows)
        for each in term.inputs:
            self._place(each, owner)

    def row(self, term: Term, bound: str) -> int:
        return self._rows[term, bound if term in self.corners.bounded else "best"]

    def cells(self, term: Term, bound: str, columns: Sequence[int]) -> str:
        if term in self._inputs.rows:
            return across(self._inputs.rows[term], columns, "Inputs")
        return across(self.row(term, bound), columns)

    def cell(self, term: Term, bound: str, column: int) -> Text:
        if term in self._steps or term in self._inputs.rows:
            return self.cells(term, bound, [column]), ATOM
        return self._formula(term, bound, column)

    def _formula(self, term: Term, bound: str, column: int) -> Text:
        if isinstance(term, Number):
            return repr(term.value).upper().removesuffix(".0"), ATOM
        if isinstance(term, Parameter):
            return self._parameters[term], ATOM
        if isinstance(term, Operation):
            bound = bound if term in self.corners.bounded else "best"
            return OPERATOR_FORMULAS[term.operator](At(self, term, bound, column))
        return self.cell(term.inputs[0], bound, column)

    def table(self) -> Table:
        return Table(
            "Calculation",
            "Every equation with its citation, from ER downwards, month by month.",
            "A value in doubt has three rows. The low row of ER takes, at each place, the bound that lowers "
            "the claim. Names that start with p_ are on the Parameters sheet. A name with :step or :part is "
            "a piece of the equation that it is named after.",
            step_columns(self._report, Column("Bound", 8), "Equation"),
            self._lines(),
            frozen_columns=2,
        )

    def _lines(self) -> Iterator[Row]:
        report = self._report
        for (term, bound), row in self._rows.items():
            is_bounded, values = term in self.corners.bounded, getattr(report.figures, bound)(term)
            unit, citation = (term.unit, term.citation) if isinstance(term, Equation) else (None, None)
            is_first = bound == "low" or not is_bounded
            cells: list[Cell] = [
                self._names.get(term),
                bound if is_bounded else "exact",
                unit,
                written(term, self._names.get) if is_first else None,
                citation if is_first else None,
                over_period(report, term, row, values),
                *(Formula(self._formula(term, bound, x)[0], value) for x, value in enumerate(values)),
            ]
            is_reported = term in report.outline.reported.values()
            yield Row(cells, "strong" if is_reported else "ruled" if is_first else "")


def _runs(length: int, key: Callable[[int], object]) -> Sequence[range]:
    """For each slice, its neighbours that have the same key."""
    groups = (list(rows) for _, rows in groupby(range(length), key))
    return [range(rows[0], rows[-1] + 1) for rows in groups for _ in rows]
