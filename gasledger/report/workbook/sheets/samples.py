"""The samples, and the confidence/precision test on each year's mean, as formulas."""

import math
from collections.abc import Iterator
from itertools import count

from calc.accounting.yearly_figures import Year
from calc.sampling import REQUIRED_PRECISION, student_t
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.formulas import error_formula
from gasledger.report.workbook.table import (
    ANY_SIZE,
    FIRST_ROW,
    MOMENT,
    SHARE,
    WHOLE,
    Cell,
    Column,
    Formula,
    Table,
)

_VALUE, _WEIGHT, ERROR = "CEF"
_TEST_COLUMNS = {
    "channel": Column("Channel", 22),
    "year": Column("Year", 8),
    "unit": Column("Unit", 11),
    "n": Column("Samples", 10, WHOLE),
    "mean": Column("Mean", 13, ANY_SIZE),
    "deviation": Column("Standard deviation", 13, ANY_SIZE),
    "confidence": Column("Confidence", 12, "0%"),
    "t": Column("Student's t, two-sided", 12, "0.0000"),
    "half": Column("Half-width", 13, ANY_SIZE),
    "zero": Column("True zero", 10, ANY_SIZE),
    "precision": Column("Precision reached", 11, SHARE),
    "required": Column("Precision required", 11, "0%"),
    "outcome": Column("Outcome", 11),
    "low": Column("Low bound", 13, ANY_SIZE),
    "high": Column("High bound", 13, ANY_SIZE),
}
_LETTERS = {key: chr(ord("A") + place) for place, key in enumerate(_TEST_COLUMNS)}


class SampleSet:
    """A channel's samples in one year's part."""

    def __init__(self, report: ReportData, name: str, year: Year, first_row: int, test_row: int) -> None:
        observed = report.history.observed[year.number]
        self.name, self.year, self._first_row, self._test_row = name, year, first_row, test_row
        self.samples, self.weights = observed.samples.get(name, ()), observed.weights.get(name)
        self.unit, self._confidence = report.plant.channels[name].unit, report.history.confidence
        self._mean = report.history.sample_mean(year.number, name)

    def cells(self, start: float = -math.inf, end: float = math.inf, column: str = _VALUE) -> str | None:
        """Those of the samples from `start` up to `end`, if there are any."""
        rows = [row for row, (at, _) in enumerate(self.samples, self._first_row) if start <= at < end]
        return f"Samples!{column}{rows[0]}:{column}{rows[-1]}" if rows else None

    def mean(
        self, start: float = -math.inf, end: float = math.inf, otherwise: str = "NA()", column: str = _VALUE
    ) -> str:
        if (values := self.cells(start, end, column)) is None:
            return otherwise
        if not self.weights:
            return f"AVERAGE({values})"
        weights = self.cells(start, end, _WEIGHT)
        return f"IF(SUM({weights})>0,SUMPRODUCT({values},{weights})/SUM({weights}),{otherwise})"

    def tested(self, key: str) -> str:
        """Its cell on the Precision sheet."""
        return f"Precision!{_LETTERS[key]}{self._test_row}"

    def test(self) -> list[Cell]:
        values, weights, result = self.cells(), self.cells(column=_WEIGHT), self._mean
        count = "0" if not values else f'COUNTIF({weights},">0")' if self.weights else f"COUNT({values})"
        spread = f"STDEV({values})" if values else "NA()"
        if self.weights:  # that of the ratio estimator
            spread = f"SQRT(SUMPRODUCT(({weights}*({values}-{{mean}}))^2)/({{n}}-1))/(SUM({weights})/{{n}})"
        deviation, t = self._deviation_and_t()
        half = None if deviation is None or t is None else t * deviation / math.sqrt(result.n)
        size = abs((result.mean or 0) - self.unit.true_zero)
        outcome = "too few" if result.n < 2 else "missed" if result.missed else "met"
        passes = "{half}<={required}*ABS({mean}-{zero})"

        def formula(text: str, value: float | str | None) -> Formula:
            return Formula(
                text.format_map({key: f"{x}{self._test_row}" for key, x in _LETTERS.items()}), value
            )

        return [
            self.name,
            str(self.year.part.year),
            self.unit.text,
            formula(count, result.n),
            formula(self.mean(), result.mean),
            formula(f"IF({{n}}>1,{spread},NA())", deviation),
            self._confidence,
            formula("IF({n}>1,TINV(1-{confidence},{n}-1),NA())", t),
            formula("{t}*{deviation}/SQRT({n})", half),
            self.unit.true_zero,
            formula("{half}/ABS({mean}-{zero})", half / size if half is not None and size else None),
            REQUIRED_PRECISION,
            formula(f'IF({{n}}<2,"too few",IF({passes},"met","missed"))', outcome),
            formula('IF({outcome}="met",{mean},MIN({mean},MAX({zero},{mean}-{half})))', result.low),
            formula('IF({outcome}="met",{mean},{mean}+{half})', result.high),
        ]

    def _deviation_and_t(self) -> tuple[float | None, float | None]:
        n, mean, weights = self._mean.n, self._mean.mean, self.weights or [1.0] * len(self.samples)
        if n < 2 or mean is None:
            return None, None
        errors = (weight * (value - mean) for (_, value), weight in zip(self.samples, weights, strict=True))
        return math.hypot(*errors) / math.sqrt(n - 1) / (sum(weights) / n), student_t(self._confidence, n - 1)


class Samples:
    def __init__(self, report: ReportData) -> None:
        self._report, self.sets, row = report, dict[tuple[str, int], SampleSet](), FIRST_ROW
        for name, channel in report.plant.channels.items():
            if channel.kind == "sample" and name in report.account.subjects:
                for year in report.listed:
                    own = SampleSet(report, name, year, row, FIRST_ROW + len(self.sets))
                    self.sets[name, year.number], row = own, row + len(own.samples)

    def tables(self) -> list[Table]:
        columns = [
            Column("Channel", 22),
            Column("Taken", 19, MOMENT),
            Column("Value", 15, ANY_SIZE),
            Column("Unit", 12),
            Column("Weight", 15, ANY_SIZE),
            Column("Error, if calibration was overdue", 20, ANY_SIZE),
        ]
        return [
            Table(
                "Precision",
                "Each sampled channel's mean, its confidence/precision test, and the bounds that follow.",
                "If the half-width is within the required share of the mean, both bounds are the mean. If "
                "not, they are the confidence limits. With fewer than two samples, the year has no figure.",
                list(_TEST_COLUMNS.values()),
                (own.test() for own in self.sets.values()),
            ),
            Table(
                "Samples",
                "Every good sample, with its date.",
                "A weight is the flow on the sample's day, for a channel whose mean is weighted by flow.",
                columns,
                self._rows(),
                filtered=True,
            ),
        ]

    def _rows(self) -> Iterator[list[Cell]]:
        report, rows = self._report, count(FIRST_ROW)
        for own in self.sets.values():
            for place, (at, value) in enumerate(own.samples):
                weight = own.weights[place] if own.weights else None
                reading, error = Formula(f"{_VALUE}{next(rows)}", value), None
                if own.name in report.plant.instrumented:
                    error = error_formula(report.schedule, own.name, at, reading)
                yield [own.name, report.moment(at), value, own.unit.text, weight, error]
