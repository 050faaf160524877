"""The Inputs sheet: each statistic of the records by month, as a formula over the hours or the samples."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from calc.accounting.yearly_figures import Year
from calc.core.periods import MonthSlice
from calc.engine.evaluation import Values
from calc.engine.terms import HOURS, Observation, Scheduled, Term
from calc.explain.tree import combined
from calc.monitoring.history import SUMMED
from calc.monitoring.record_statistics import statistic_of
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.sheets.hours import BELOW_ZERO, COVERED, DESTROYED, VALUE, HourSheet
from gasledger.report.workbook.sheets.overdue_and_substituted import AdjustmentSheet
from gasledger.report.workbook.sheets.samples import ERROR, Samples, SampleSet
from gasledger.report.workbook.table import (
    ANY_SIZE,
    FIRST_ROW,
    INFINITE,
    PROSE,
    Cell,
    Column,
    Formula,
    Table,
    across,
)

NO_FIGURE = "no figure"


@dataclass(frozen=True)
class Place:
    """One subject in one slice, and the cells that hold its records."""

    subject: str
    piece: MonthSlice
    year: Year
    sheets: Mapping[str, HourSheet]
    all_samples: Samples
    adjustment: AdjustmentSheet | None  # of the statistic in question

    @property
    def samples(self) -> SampleSet:
        return self.all_samples.sets[self.subject, self.year.number]

    def summed(self, column: str, formula: str = "SUM({})") -> str:
        """Zero in a slice with no record, and no data in a year with none."""
        sheet, piece, part = self.sheets.get(self.subject), self.piece, self.year.part
        cells = sheet.cells(column, piece.start, piece.end) if sheet else None
        total = formula.format(cells) if cells else "0"
        if sheet and sheet.is_batch:
            return total if column in (VALUE, BELOW_ZERO) else "0"
        if sheet and sheet.is_level and column == VALUE:
            total = f"SUMPRODUCT({cells},{sheet.cells(COVERED, piece.start, piece.end)})"
        # One stream's silence is a gap, since the others bound it.
        peers = (
            [sheet] if sheet and not sheet.stream else [each for each in self.sheets.values() if each.stream]
        )
        covered = ",".join(str(each.cells(COVERED, part.start, part.end)) for each in peers)
        return f"IF(SUM({covered})>0,{total},NA())" if peers else "NA()"

    def negative(self) -> str:
        is_batch = (sheet := self.sheets.get(self.subject)) and sheet.is_batch
        return self.summed(BELOW_ZERO) if is_batch else self.summed(VALUE, 'SUMIF({},"<0")')

    def extreme(self, function: str, since: int | None = None) -> str:
        if (sheet := self.sheets.get(self.subject)) is None or sheet.is_batch:
            return "NA()"
        means = sheet.means(since, self.year.part.end)
        return f"IF(COUNT({means})>0,{function}({means}),NA())"

    def count(self) -> str:
        return f"COUNT({cells})" if (cells := self.samples.cells(self.piece.start, self.piece.end)) else "0"

    def if_sampled(self, formula: str) -> str:
        return f"IF({self.samples.tested('n')}>1,{formula},NA())"

    def of_samples(self, function: str) -> str:
        return f"IF(COUNT({x})>1,{function}({x}),NA())" if (x := self.samples.cells()) else "NA()"

    def adjusted(self, statistic: str) -> str:
        return self.adjustment.summed(statistic, self.piece.start, self.piece.end) if self.adjustment else "0"

    def error(self, pieces: Sequence[MonthSlice]) -> str:
        """The mean error of those slices' samples. With none, the year's largest."""
        largest = f"MAX({errors})" if (errors := self.samples.cells(column=ERROR)) else "0"
        return self.samples.mean(pieces[0].start, pieces[-1].end, largest, ERROR)

    def month_mean(self, unsampled: str) -> str:
        if not self.samples.samples:
            return "NA()"
        month = [piece for piece in self.year.part.slices if piece.month == self.piece.month]
        return self.if_sampled(self.samples.mean(month[0].start, month[-1].end, unsampled))


# One for each of calc.monitoring.record_statistics.STATISTICS.
STATISTIC_FORMULAS: dict[str, Callable[[Place], str]] = {
    "total": lambda at: at.summed(VALUE),
    "destroyed": lambda at: at.summed(DESTROYED),
    "negative": Place.negative,
    "covered": lambda at: at.summed(COVERED),
    "lowest": lambda at: at.extreme("MIN"),
    "highest": lambda at: at.extreme("MAX"),
    "year_lowest": lambda at: at.extreme("MIN", since=at.year.part.start),
    "samples": Place.count,
    "sample_low": lambda at: at.samples.tested("low"),
    "sample_mean": lambda at: at.if_sampled(at.samples.tested("mean")),
    "sample_high": lambda at: at.samples.tested("high"),
    "sample_lowest": lambda at: at.of_samples("MIN"),
    "sample_highest": lambda at: at.of_samples("MAX"),
    "month_low": lambda at: at.month_mean(f"MIN({at.samples.cells()})"),
    "month_mean": lambda at: at.month_mean(at.samples.tested("mean")),
    "month_high": lambda at: at.month_mean(f"MAX({at.samples.cells()})"),
    "sample_error": lambda at: at.error(at.year.part.slices),
    "month_error": lambda at: at.error([x for x in at.year.part.slices if x.month == at.piece.month]),
    **{statistic: partial(Place.adjusted, statistic=statistic) for statistic in SUMMED},
}


def step_columns(report: ReportData, second: Column, fourth: str) -> list[Column]:
    """Inputs and Calculation have their months in the same columns."""
    return [
        Column("Name", 32, PROSE),
        second,
        Column("Unit", 12),
        Column(fourth, 60, PROSE),
        Column("Source", 38, PROSE),
        Column("Period: sum, or mean of a level", 17, ANY_SIZE),
        *_month_columns(report),
    ]


def _month_columns(report: ReportData) -> list[Column]:
    def column(row: int) -> Column:
        piece, is_earlier = report.slices[row], row < report.listed[0].rows[0]
        title = piece.month if piece.first_day.day == 1 else f"from {piece.first_day}"
        where = "" if piece.shown else "\n(earlier)" if is_earlier else "\n(not claimed)"
        return Column(title + where, 18, ANY_SIZE, folded=is_earlier)

    return [column(row) for row in range(len(report.slices))]


def over_period(report: ReportData, term: Term, row: int, values: Values) -> Formula:
    shown, adds_up = report.shown, term is HOURS or term in report.amounts
    cells, hours = across(row, shown), across(FIRST_ROW, shown, "Inputs")
    text = f"SUM({cells})" if adds_up else f"SUMPRODUCT({cells},{hours})/SUM({hours})"
    finite = [math.copysign(INFINITE, x) if x and math.isinf(x) else x for x in values]
    value = combined([finite[x] for x in shown], [report.slices[x].hours for x in shown], adds_up=adds_up)
    return Formula(f'IFERROR({text},"{NO_FIGURE}")', NO_FIGURE if value is None else value)


class Inputs:
    def __init__(
        self,
        report: ReportData,
        sheets: Mapping[str, HourSheet],
        samples: Samples,
        adjustments: Mapping[tuple[str, str], AdjustmentSheet],
    ) -> None:
        self._adjustments = adjustments
        self._report, self._sheets, self._samples = report, sheets, samples
        observed = [term for term in report.terms if isinstance(term, Observation)]
        dated = [term for term in report.terms if isinstance(term, Scheduled) and term is not HOURS]
        terms = [HOURS, *sorted(observed, key=lambda term: term.subject), *dated]
        self.rows: dict[Term, int] = {term: row for row, term in enumerate(terms, start=FIRST_ROW)}

    def table(self) -> Table:
        return Table(
            "Inputs",
            "The hours and samples summed by month, and the values that depend on the date alone.",
            "Months before the period are folded away to the left of its first month: their values are "
            "brought forward from the same records, for decay, carry-over, the yearly limit and deficits.",
            step_columns(self._report, Column("Kind", 10), "Meaning"),
            (self._row(term, row) for term, row in self.rows.items()),
        )

    def _row(self, term: Term, row: int) -> list[Cell]:
        report = self._report
        name = report.outline.names.get(term, HOURS.name)
        if isinstance(term, Scheduled):
            values: Values = [float(term.value_in(piece)) for piece in report.slices]
            return [
                name,
                "date",
                term.unit,
                None,
                term.source,
                over_period(report, term, row, values),
                *values,
            ]
        assert isinstance(term, Observation)
        values, sheet = report.figures.best(term), self._sheets.get(term.subject)
        source = f"sheet {sheet.name}" if sheet else "sheets Precision and Samples"
        if term.subject not in report.plant.channels and not sheet:
            source = "no gas is metered"
        if term.statistic in SUMMED:
            own = self._adjustments.get((term.subject, term.statistic))
            source = f"sheet {own.name}" if own else "no hour of the period is concerned"
        head: list[Cell] = [name, "records", term.unit, statistic_of(term).meaning, source]
        return [*head, over_period(report, term, row, values), *self._months(term, values)]

    def _months(self, term: Observation, values: Values) -> Iterator[Cell]:
        adjustment = self._adjustments.get((term.subject, term.statistic))
        for year in self._report.years:
            for row, piece in zip(year.rows, year.part.slices, strict=True):
                if year.part.shown:
                    place = Place(term.subject, piece, year, self._sheets, self._samples, adjustment)
                    yield Formula(STATISTIC_FORMULAS[term.statistic](place), values[row])
                else:
                    yield math.nan if values[row] is None else values[row]
