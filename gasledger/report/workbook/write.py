"""The verifier's workbook: live formulas from the hourly records and samples up to ER."""

from pathlib import Path

from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.results import Totals
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.sheets.calculation import CalculationSheet
from gasledger.report.workbook.sheets.gaps_and_findings import LISTINGS
from gasledger.report.workbook.sheets.hours import hour_sheets
from gasledger.report.workbook.sheets.inputs import Inputs
from gasledger.report.workbook.sheets.journal import calibrations, corrections
from gasledger.report.workbook.sheets.overdue_and_substituted import adjustment_sheets
from gasledger.report.workbook.sheets.parameters import Parameters
from gasledger.report.workbook.sheets.read_me import guide
from gasledger.report.workbook.sheets.results import Results
from gasledger.report.workbook.sheets.samples import Samples
from gasledger.report.workbook.table import write_tables


def write_workbook(path: Path, ledger: Ledger, dates: Dates) -> Totals:
    """Returns the totals that it shows, since a running plant's may have moved on when it is done."""
    report = ReportData(ledger, dates)
    sheets, samples, parameters = hour_sheets(report), Samples(report), Parameters(report)
    adjustments = adjustment_sheets(report, sheets)
    inputs = Inputs(report, sheets, samples, adjustments)
    calculation = CalculationSheet(report, inputs, parameters.names)
    tables = [
        *Results(report, calculation).tables(),
        calculation.table(),
        inputs.table(),
        parameters.table(),
        *samples.tables(),
        *(listing(report, sheets) for listing in LISTINGS),
        calibrations(report),
        corrections(report),
        *(sheet.table() for sheet in sheets.values()),
        *(sheet.table() for sheet in dict.fromkeys(adjustments.values())),
    ]
    totals = {"plant": ledger.plant.name} | report.totals
    title = f"{totals['plant']}, {totals['methodology']}, {totals['from']} to {totals['to']}"
    write_tables(path, title, [guide(report, tables), *tables])
    return totals
