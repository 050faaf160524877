"""Sheets for the hours in which a calibration was overdue, and for those that were substituted."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from calc.engine.terms import Observation
from calc.monitoring.history import ERRORS, FIGURES, SUBSTITUTED, SUBSTITUTES
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.formulas import error_formula
from gasledger.report.workbook.sheets.hours import COVERED, VALUE, HourSheet
from gasledger.report.workbook.table import (
    ANY_SIZE,
    FINE,
    FIRST_ROW,
    MOMENT,
    SHARE,
    Cell,
    Column,
    Formula,
    Table,
    letter,
)

_LONGEST_NAME = 31
_TITLES = {"total": "Sent", "destroyed": "Destroyed", "unburnt": "Unburnt"}
_BOUNDS = dict(zip((*ERRORS, *SUBSTITUTES), ("less by", "more by", "low", "best", "high"), strict=True))


class AdjustmentSheet:
    """A row for each hour concerned. Its first columns hold the `statistics`."""

    def __init__(self, report: ReportData, hours: HourSheet, variants: tuple[str, ...], name: str) -> None:
        self._report, self._hours, self._variants, self.name = report, hours, variants, name
        figures = FIGURES if hours.stream else FIGURES[:1]
        wanted = {f"{figure}_{variant}": (figure, variant) for figure in figures for variant in variants}
        wanted |= {SUBSTITUTED: ("covered", SUBSTITUTED)} if variants == SUBSTITUTES else {}
        self.statistics = list(wanted)
        wanted |= {key: (key, variants[0]) for key in ("efficiency", "reason")}
        own = report.adjusted.filter(pl.col("variant").is_in(variants), subject=hours.subject)
        self._frame = (
            own.group_by("start")
            .agg(**{key: pl.col(x).filter(variant=variant).first() for key, (x, variant) in wanted.items()})
            .with_columns(pl.col(self.statistics).fill_null(0))
            .sort("start")
        )

    def summed(self, statistic: str, start: int, end: int) -> str:
        is_last, column = end >= self._report.edges[-1], letter(1 + self.statistics.index(statistic))
        first, after = np.searchsorted(self._frame["start"].to_numpy(), [start, end + is_last]) + FIRST_ROW
        return f"SUM('{self.name}'!{column}{first}:{column}{after - 1})" if after > first else "0"

    @property
    def is_empty(self) -> bool:
        return self._frame.is_empty()

    def table(self) -> Table:
        return self._stream_table() if self._hours.stream else self._channel_table()

    def _stream_table(self) -> Table:
        columns = [
            Column("Hour from", 19, MOMENT),
            *(
                Column(f"{_TITLES[x]}, {_BOUNDS[each]}, t", 15, FINE)
                for x in FIGURES
                for each in self._variants
            ),
            *([Column("Time substituted, h", 14, "0.0000")] if SUBSTITUTED in self.statistics else []),
            Column("Efficiency at the low bound", 14, SHARE),
            Column("Reason at the low bound", 17),
        ]
        if self._variants == ERRORS:
            about = f"How far the methane of {self._hours.stream} may be off, in hours of late calibration."
            note = "Each minute is worked out again with the overdue readings at both ends of their error."
        else:
            about = f"The methane of {self._hours.stream} that the substitution table fills in."
            note = "It is not measured, and is added to what is. Each minute takes its gap's substitute."
        rows = ([self._report.moment(at), *rest] for at, *rest in self._frame.iter_rows())
        return Table(self.name, about, f"{about} {note}", columns, rows, filtered=True)

    def _channel_table(self) -> Table:
        channel = self._hours.channel
        assert channel is not None
        total = channel.amount_unit or f"{channel.unit}*h"
        mean = "Mean ticket" if channel.is_discrete else "Rate" if channel.amount_unit else "Mean"
        unit = f"{total}/h" if mean == "Rate" else channel.amount_unit or channel.unit.text
        columns = [
            Column("Hour from", 19, MOMENT),
            *(Column(f"{title}, {total}", 15, ANY_SIZE) for title in ("Less by", "More by")),
            Column("Tickets" if channel.is_discrete else "Time covered, h", 13, ANY_SIZE),
            *(Column(f"{title}, {unit}", 15, ANY_SIZE) for title in (mean, "Error")),
        ]
        about = f"How far {self._hours.subject} may be off, in hours of late calibration."
        note = f"{about} The error is the larger of the permissible and the found one: see Calibrations."
        return Table(self.name, about, note, columns, self._channel_rows(), filtered=True)

    def _channel_rows(self) -> Iterator[list[Cell]]:
        sheet, schedule, channel = self._hours, self._report.schedule, self._hours.channel
        assert channel is not None
        scale, floor = channel.amount_scale if channel.amount_unit else 1.0, channel.unit.true_zero
        hours = self._frame.join(sheet.frame, on="start", how="left", maintain_order="left")
        hour: dict[str, Any]
        for row, hour in enumerate(hours.iter_rows(named=True), start=FIRST_ROW):
            at, extent = hour["start"], hour["count" if channel.is_discrete else "covered"]
            mean = hour["value"] / extent if channel.amount_unit else hour["value"]
            value = sheet.cell(VALUE, at)
            below = f"IF(E{row}>={floor!r},MIN(F{row},E{row}-({floor!r})),F{row})"
            if schedule.is_unfitted(sheet.subject, np.array([at]))[0]:
                below = f"MAX(E{row},0)"
            yield [
                self._report.moment(at),
                Formula(f"{below}*D{row}", hour["total_below"]),
                Formula(f"F{row}*D{row}", hour["total_above"]),
                Formula(sheet.cell(COVERED, at), extent),  # a batch's sheet has its tickets there
                Formula(f"{value}/D{row}" if channel.amount_unit else value, mean),
                error_formula(schedule, sheet.subject, at, Formula(f"E{row}", mean), scale),
            ]


def adjustment_sheets(
    report: ReportData, sheets: Mapping[str, HourSheet]
) -> dict[tuple[str, str], AdjustmentSheet]:
    """By subject and statistic. There is none where no hour is concerned."""
    read = {(x.subject, x.statistic) for x in report.terms if isinstance(x, Observation)}
    found: dict[tuple[str, str], AdjustmentSheet] = {}
    for number, (subject, hours) in enumerate(sheets.items(), start=1):
        for title, variants in (("Overdue", ERRORS), ("Substituted", SUBSTITUTES)):
            if any((subject, f"{figure}_{variants[0]}") in read for figure in FIGURES):
                name = f"{title} {hours.stream or subject}"
                if len(name) > _LONGEST_NAME or name.casefold() in (
                    x.name.casefold() for x in found.values()
                ):
                    name = f"{name[: _LONGEST_NAME - 6]} {number}"
                if not (sheet := AdjustmentSheet(report, hours, variants, name)).is_empty:
                    found |= {(subject, statistic): sheet for statistic in sheet.statistics}
    return found
