"""The sheets that end the calculation: the figures by year and by month, and the credits."""

import math
from collections.abc import Iterator, Sequence
from textwrap import shorten

from calc.accounting.results import COLUMNS
from calc.accounting.yearly_figures import Year
from calc.explain.tree import combined
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.sheets.calculation import CalculationSheet
from gasledger.report.workbook.sheets.inputs import NO_FIGURE
from gasledger.report.workbook.table import (
    DAY,
    FIRST_ROW,
    INFINITE,
    PROSE,
    TONNES,
    WHOLE,
    Cell,
    Column,
    Formula,
    Row,
    Table,
    across,
    letter,
)

_MEANINGS = {
    "ER": "Emission reductions, as claimed",
    "BE": "Baseline emissions",
    "PE": "Project emissions",
    "LE": "Leakage",
    "MD": "Methane destroyed",
}
_PERIOD, _FIRST_YEAR = "E", 5  # columns of Results
_TOLERANCE = 1e-6  # of ER, and in tonnes for an ER below one


class Results:
    def __init__(self, report: ReportData, calculation: CalculationSheet) -> None:
        self._report, self._calculation = report, calculation
        self._reported, self._totals = report.outline.reported, report.totals
        self._letters = [letter(_FIRST_YEAR + place) for place in range(len(report.listed))]

    def tables(self) -> list[Table]:
        years = [Column(str(year.part.year), 15, TONNES) for year in self._report.listed]
        heads = [
            Column("Figure", 22),
            Column("Meaning", 60, PROSE),
            Column("Bound", 8),
            Column("Source", 36, PROSE),
        ]
        credit_columns = ("Rounded down", "Deficit brought in", "Credits", "Deficit carried on")
        return [
            Table(
                "Results",
                "ER, credits and their terms, for the period and each of its years.",
                "In t CO2e. The period sums the years that have a figure.",
                [*heads, Column("Period", 15, TONNES), *years],
                self._results(),
            ),
            Table(
                "Months",
                "BE, PE, LE, MD and ER by month.",
                "In t CO2e. Each month has its share of the year under the arm that binds, so months add up "
                "to it.",
                [
                    Column("Month", 12),
                    *(Column(f"{x}, {self._report.outline.bound_of(x)}", 15, TONNES) for x in COLUMNS),
                ],
                (
                    [month, *(self._sum(name, self._report.outline.bound_of(name), rows) for name in COLUMNS)]
                    for year in self._report.listed
                    for month, rows in year.months()
                ),
            ),
            Table(
                "Credits",
                "Each year's ER rounded down, less any deficit, from the start of crediting.",
                "In t CO2e. A negative year leaves a deficit, which later years pay off before they earn. "
                "The period's own rows are bold.",
                [Column("From", 13, DAY), Column("To", 13, DAY), Column("ER", 16, TONNES)]
                + [Column(title, 18, WHOLE) for title in credit_columns],
                self._credits(),
            ),
        ]

    def _sum(self, name: str, bound: str, rows: Sequence[int], at_least: str | None = None) -> Formula:
        term = self._reported[name]
        values = getattr(self._report.figures, bound)(term)
        value = combined([values[row] for row in rows], (), adds_up=True)
        text = f"SUM({across(self._calculation.row(term, bound), rows, 'Calculation')})"
        if self._calculation.dividing_by_zero:
            text = f"IF(ABS({text})<{math.sqrt(INFINITE):.0E},{text},NA())"
        text = f"MAX({text},{at_least})" if at_least else text
        return Formula(f'IFERROR({text},"{NO_FIGURE}")', NO_FIGURE if value is None else value)

    def _with_period(self, row: int, years: Sequence[Formula]) -> list[Formula]:
        first, last = self._letters[0], self._letters[-1]
        claims, own = (f"{first}{each}:{last}{each}" for each in (FIRST_ROW, row))
        counted = (x for x, year in zip(years, self._totals["years"], strict=True) if year["ER"] is not None)
        values = [x.value if isinstance(x.value, int | float) else 0 for x in counted]
        text = f'IF(COUNT({claims})>0,SUMIF({claims},"<1E+307",{own}),"{NO_FIGURE}")'
        return [Formula(text, math.fsum(values) if values else NO_FIGURE), *years]

    def _results(self) -> Iterator[Row]:
        listed, engine = self._report.listed, self._totals["years"]

        def line(name: str, row: int) -> list[Cell]:
            bound, citation = (
                self._report.outline.bound_of(name),
                getattr(self._reported[name], "citation", None),
            )
            years = [self._sum(name, bound, year.shown_rows) for year in listed]
            meaning = _MEANINGS.get(name) or shorten(self._report.outline.written(self._reported[name]), 160)
            return [name, meaning, bound, citation, *self._with_period(row, years)]

        def known(value: float | None) -> float | str:
            return NO_FIGURE if value is None else value

        yield Row(line("ER", FIRST_ROW), "strong")
        credits = [
            Formula(f"Credits!F{FIRST_ROW + year.number}", known(own["credits"]))
            for year, own in zip(listed, engine, strict=True)
        ]
        head: list[Cell] = ["credits", "ER rounded down, less any deficit", None, "sheet Credits"]
        yield Row([*head, *self._with_period(FIRST_ROW + 1, credits)], "strong")
        best = [
            self._best(year, f"{column}{FIRST_ROW}")._replace(value=known(own["ER_best"]))
            for year, column, own in zip(listed, self._letters, engine, strict=True)
        ]
        head = ["ER_best", "ER with best values throughout: not claimed", "best", None]
        yield Row([*head, *self._with_period(FIRST_ROW + 2, best)], "")
        names = [name for name in self._reported if name != "ER"]
        for row, name in enumerate(names, start=FIRST_ROW + 3):
            yield Row(line(name, row), "ruled" if name in ("BE", *names[4:5]) else "")
        yield from self._comparison(FIRST_ROW + 3 + len(names))

    def _best(self, year: Year, claim: str) -> Formula:
        is_share = len(year.shown_rows) < len(year.rows)
        best = self._sum("ER", "best", year.shown_rows, claim if is_share else None)
        return best._replace(text=f'IF(ISNUMBER({claim}),{best.text},"{NO_FIGURE}")')

    def _comparison(self, row: int) -> Iterator[Row]:
        engine = [self._totals["total"], *self._totals["years"]]
        stated = [NO_FIGURE if each["ER"] is None else each["ER"] for each in engine]
        yield Row(["reported ER", "ER as gasledger computed it", "low", "gasledger totals", *stated], "ruled")

        def agrees(ours: str, theirs: str) -> Formula:
            near = f"ABS({ours}-{theirs})<={_TOLERANCE:.0E}*MAX(1,ABS({theirs}))"
            return Formula(f'IF(IFERROR({near},{ours}={theirs}),"yes","NO")', "yes")

        checks = [agrees(f"{column}{FIRST_ROW}", f"{column}{row}") for column in (_PERIOD, *self._letters)]
        yield Row(["agrees", "Whether this workbook's ER is the reported one", None, None, *checks], "")
        arms = [None, *(year["binding"] for year in self._totals["years"])]
        yield Row(["binding", "The lower arm of the cap, as reported", None, "gasledger totals", *arms], "")
        states = ["yes" if each["provisional"] else "no" for each in engine]
        yield Row(
            ["provisional", "Not over, or with a finding that bars it", None, "sheet Findings", *states], ""
        )

    def _credits(self) -> Iterator[Row]:
        deficit = 0
        for row, year in enumerate(self._report.years, start=FIRST_ROW):
            rows, slices = year.shown_rows or year.rows, self._report.slices
            claim = self._sum("ER", "low", rows)
            whole = None if isinstance(claim.value, str | None) else math.floor(round(claim.value, 7))
            brought, deficit = deficit, deficit if whole is None else max(deficit - whole, 0)

            def if_known(text: str, value: int | None, row: int = row) -> Formula:
                return Formula(
                    f'IF(ISNUMBER(C{row}),{text},"{NO_FIGURE}")', NO_FIGURE if value is None else value
                )

            cells: list[Cell] = [
                slices[rows[0]].first_day,
                self._report.moment(slices[rows[-1]].end - 1).date(),
                claim,
                if_known(f"INT(ROUND(C{row},7))", whole),
                Formula(f"G{row - 1}" if year.number else "0", brought),
                if_known(f"MAX(D{row}-E{row},0)", None if whole is None else max(whole - brought, 0)),
                Formula(f"IF(ISNUMBER(C{row}),MAX(E{row}-D{row},0),E{row})", deficit),
            ]
            yield Row(cells, "strong" if year.part.shown else "")
