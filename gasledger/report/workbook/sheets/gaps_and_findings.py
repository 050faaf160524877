"""Sheets that list things, and that no result depends on. To add one, add its function to LISTINGS."""

from collections.abc import Callable, Iterator, Mapping

import polars as pl

from calc.core.instants import HOUR
from calc.gas.flare_rules import TROUBLES
from gasledger.report.report_data import SHORTEST_GAP, SOUND, ReportData
from gasledger.report.workbook.sheets.hours import COVERED, DESTROYED, REASON, VALUE, HourSheet
from gasledger.report.workbook.table import (
    FIRST_ROW,
    MOMENT,
    PROSE,
    SHARE,
    TONNES,
    WHOLE,
    Cell,
    Column,
    Formula,
    Table,
)

Sheets = Mapping[str, HourSheet]


def efficiency(report: ReportData, sheets: Sheets) -> Table:
    def rows() -> Iterator[list[Cell]]:
        row, span = FIRST_ROW, (int(report.edges[0]), int(report.edges[-1]))
        for sheet in (sheet for sheet in sheets.values() if sheet.stream):
            reasons, methane, destroyed = (
                sheet.cells(column, *span) for column in (REASON, VALUE, DESTROYED)
            )
            caveat = ", before sample means" if sheet.awaits_samples else ""
            groups = sheet.frame.drop_nulls("reason").group_by("reason")
            sums = groups.agg(pl.len(), pl.col("value", "destroyed").sum()).sort("reason")
            for reason, hours, sent, burnt in sums.iter_rows():
                yield [
                    f"{sheet.stream}{caveat}",
                    reason,
                    Formula(f"COUNTIF({reasons},B{row})", hours),
                    Formula(f"SUMIF({reasons},B{row},{methane})", sent),
                    Formula(f"SUMIF({reasons},B{row},{destroyed})", burnt),
                    Formula(f'IF(D{row}>0,E{row}/D{row},"")', burnt / sent if sent > 0 else ""),
                    (SOUND | TROUBLES).get(reason),
                ]
                row += 1

    columns = [
        Column("Stream", 32),
        Column("Reason", 18),
        Column("Hours", 10, WHOLE),
        Column("Methane sent, t", 16, TONNES),
        Column("Destroyed, t", 16, TONNES),
        Column("Efficiency", 12, SHARE),
        Column("Meaning", 70, PROSE),
    ]
    note = "From the Gas sheets. Where an hour's minutes differ, it has the reason of its worst minute."
    return Table(
        "Efficiency", "Each gas stream's hours, by the reason for their efficiency.", note, columns, rows()
    )


def gaps(report: ReportData, sheets: Sheets) -> Table:
    def rows() -> Iterator[list[Cell]]:
        for sheet in (sheet for sheet in sheets.values() if not sheet.is_batch):
            is_short = pl.col("length") - pl.col("covered") > SHORTEST_GAP
            runs = sheet.frame.with_columns(run=is_short.rle_id()).filter(is_short).group_by("run")
            spans = runs.agg(pl.col("start").min(), pl.col("length", "covered", "filled").sum()).sort("start")
            for _, start, length, covered, filled in spans.iter_rows():
                end = start + round(length * HOUR)
                missing = Formula(f"{length!r}-SUM({sheet.cells(COVERED, start, end)})", length - covered)
                yield [
                    sheet.name,
                    report.moment(start),
                    report.moment(end),
                    missing,
                    filled or None,
                    worst_case(sheet),
                ]

    def worst_case(sheet: HourSheet) -> str:
        if sheet.stream and report.plant.streams[sheet.stream].may_escape:
            return "nothing destroyed; where unburnt gas counts, the record rate is released"
        if sheet.stream:
            return "nothing destroyed"
        return (
            f"{'the lowest hour' if sheet.is_level else 'nothing'} or the record, whichever lowers the claim"
        )

    columns = [
        Column("Sheet", 28),
        Column("Hours from", 19, MOMENT),
        Column("Until", 19, MOMENT),
        Column("Missing, h", 14, "#,##0.000"),
        Column("Of that, substituted, h", 14, "#,##0.000"),
        Column("Worst case", 72, PROSE),
    ]
    note = (
        "Each run of hours with missing time. A stream is missing whenever its flow, methane, temperature or "
        "pressure is. The rows NAME.missing on the Calculation sheet carry this time into the bounds."
    )
    return Table("Gaps", "Every stretch of missing time.", note, columns, rows(), filtered=True)


def findings(report: ReportData, _: Sheets) -> Table:
    widths = {"severity": 11, "code": 22, "subject": 22, "message": 100}
    return Table(
        "Findings",
        "What gasledger found amiss in the period.",
        "As reported by gasledger totals. They do not change when a cell does.",
        [Column(key.title(), width, PROSE) for key, width in widths.items()],
        ([x["severity"], x["code"], x["subject"], x["message"]] for x in report.totals["findings"]),
    )


LISTINGS: tuple[Callable[[ReportData, Sheets], Table], ...] = (efficiency, gaps, findings)
