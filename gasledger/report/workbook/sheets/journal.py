"""What people have put on record: calibrations, and corrections with their effect on ER."""

from collections.abc import Iterator
from datetime import datetime

from calc.core.instants import instant
from gasledger.ledger.results import EntryResult
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.table import PROSE, TONNES, WHOLE, Cell, Column, Row, Table

_CALIBRATION_COLUMNS = {
    "instrument": Column("Instrument", 22, PROSE),
    "serial": Column("Serial number", 18, PROSE),
    "channels": Column("Channels", 22, PROSE),
    "accuracy": Column("Permissible error", 15, PROSE),
    "interval": Column("Interval", 10),
    "fitted": Column("Fitted", 12),
    "replaced": Column("Replaced", 12),
    "calibrated": Column("Calibrated", 12),
    "error": Column("Error found", 15, PROSE),
    "certificate": Column("Certificate", 18, PROSE),
    "entry": Column("Journal entry", 9, WHOLE),
    "next_due": Column("Next due", 12),
    "overdue_from": Column("Overdue from", 12),
    "overdue_hours": Column("Overdue, h", 11, WHOLE),
    "error_applied": Column("Error applied", 20, PROSE),
}
_ENTRY_COLUMNS = [
    Column("Entry", 26),
    Column("Kind", 12),
    Column("ER, t", 14, TONNES),
    Column("From", 26),
    Column("To", 26),
    Column("Channels", 22, PROSE),
    Column("Change", 24, PROSE),
    Column("Author", 18, PROSE),
    Column("Reason", 50, PROSE),
    Column("Entered", 26),
    Column("Standing", 30, PROSE),
]


def calibrations(report: ReportData) -> Table:
    def rows() -> Iterator[Row]:
        for row in report.schedule.table(int(report.edges[0]), int(report.edges[-1])):
            shown = row | {
                "channels": ", ".join(row["channels"]),
                "calibrated": row["calibrated"] or "not yet",
            }
            yield Row([shown[key] for key in _CALIBRATION_COLUMNS], "missing" if row["overdue_hours"] else "")

    about = "Each instrument's calibrations, and the hours for which one was overdue."
    note = (
        f"{about} Shaded rows came late, or have not come: the Overdue sheets and the Samples sheet apply "
        "their error."
        if report.plant.instruments
        else "No instrument is on record in the plant file."
    )
    return Table("Calibrations", about, note, list(_CALIBRATION_COLUMNS.values()), rows(), filtered=True)


def corrections(report: ReportData) -> Table:
    def rows() -> Iterator[Row | list[Cell]]:
        for title, claim in (
            ("With", report.totals["total"]["ER"]),
            ("Without", report.uncorrected["total"]["ER"]),
        ):
            cells: list[Cell] = [f"{title} corrections", None, "no figure" if claim is None else claim]
            yield Row([*cells, *[None] * (len(_ENTRY_COLUMNS) - len(cells))], "strong")
        for entry in report.entries:
            is_early = instant(datetime.fromisoformat(entry["from"])) < report.edges[-1]
            if entry["kind"] not in ("calibration", "closing") and is_early:
                told = (entry["author"], entry["reason"], entry["entered"])
                when = (entry["from"], entry["to"], ", ".join(entry["channels"]))
                yield [str(entry["id"]), entry["kind"], None, *when, _change(entry), *told, standing(entry)]

    def standing(entry: EntryResult) -> str:
        if entry["withdrawn_by"]:
            return f"withdrawn by entry {entry['withdrawn_by']}"
        sign = report.ledger.hourly.contradiction(entry["id"])
        return f"no: {sign.channel} contradicts it" if sign else "yes"

    about = "Corrections, shutdowns and notes up to the period's end, and ER with and without them."
    note = f"{about} The hours and samples here are corrected. Both figures are gasledger's, as values."
    return Table("Corrections", about, note, _ENTRY_COLUMNS, rows())


def _change(entry: EntryResult) -> str | None:
    was = "" if entry["was"] is None else f"{entry['was']:g} {entry['unit']} "
    return {
        "void": f"{was}does not count",
        "replace": f"{was}becomes {entry['value'] or 0:g} {entry['unit']}",
        "shutdown": "zero flow",
        "withdrawal": f"withdraws entry {entry['withdraws']}",
    }.get(entry["kind"])
