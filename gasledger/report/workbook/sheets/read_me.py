"""The first sheet, which says how to read the others."""

from collections.abc import Iterator, Sequence

from calc.engine.notation import FUNCTIONS
from calc.engine.terms import Operation
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.table import PROSE, Cell, Column, Row, Table

_HOW_TO_READ = {
    "The path": "The Gas, Hours and Samples sheets hold the records. Inputs sums them by month. Calculation "
    "applies the equations and the Parameters. Results sums the months. Follow any formula down, or change "
    "a record and watch Results move.",
    "Three bounds": "A monitored value has a low, a best and a high figure. Missing time, imprecise "
    "samples and late calibration widen them. Each place in an equation takes the bound that lowers the "
    "claim, so the low ER is claimed.",
    "Recalculating": "The file holds gasledger's own figures until it is recalculated. Excel does so on "
    "opening. In LibreOffice, use Data > Calculate > Recalculate Hard. The row 'agrees' on Results then "
    "compares the two.",
    "Where it starts": "Hourly records are made from raw readings minute by minute, so an hour's methane is "
    "close to the product of its means, and not equal to it. Months before the period are brought forward "
    "as values.",
    "Blue figures": "Values, from the records or the plant file. Black figures are formulas.",
    "Orange rows": "Hours with missing or substituted time, which Gaps lists, and late calibrations.",
    "Bold rows": "Reported figures, and on hourly sheets the extremes brought forward from earlier hours.",
    "#N/A, #DIV/0!": "No data. They stand where a zero would be a claim; a year whose ER rests on one has "
    "no figure.",
    "Units": "In a BE, PE, LE, MD or ER term, t is tonnes of CO2e. For a gas stream, it is tonnes of "
    "methane.",
}


def guide(report: ReportData, tables: Sequence[Table]) -> Table:
    def rows() -> Iterator[Row | Sequence[Cell]]:
        yield ["Plant", report.plant.name]
        yield ["Methodology", report.totals["methodology"]]
        yield ["Period", f"{report.totals['from']} to {report.totals['to']}, both days included"]
        yield ["Times", f"On the plant's clock, {report.plant.calendar.zone}"]
        yield Row(["How to read it", None], "strong")
        yield from ([topic, text] for topic, text in _HOW_TO_READ.items())
        yield Row(["Sheets", None], "strong")
        yield from ([table.name, table.about] for table in tables)
        yield Row(["Functions in equations", None], "strong")
        used = {term.operator for term in report.terms if isinstance(term, Operation)}
        yield from (list(texts) for operator, texts in FUNCTIONS.items() if operator in used)

    note = "The period's emission reductions, derived in formulas from its hourly records and samples."
    return Table("Read me", "", note, [Column("Topic", 32), Column("", 115, PROSE)], rows(), frozen_columns=0)
