"""A sheet of hourly records for each channel and gas stream that the equations read."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from calc.core.instants import HOUR
from calc.engine.terms import Number, Observation
from calc.explain.records_used import minute_equation, streams_among
from calc.monitoring.history import SUBSTITUTED
from gasledger.report.report_data import SHORTEST_GAP, ReportData
from gasledger.report.workbook.table import (
    ANY_SIZE,
    FINE,
    FIRST_ROW,
    MOMENT,
    SHARE,
    WHOLE,
    Cell,
    Column,
    Formula,
    Row,
    Table,
)

_LONGEST_NAME = 31
VALUE, COVERED, RATE, EFFICIENCY, DESTROYED, REASON = "BCDEFG"  # the last three on a stream's sheet
BELOW_ZERO = "D"  # on a batch's sheet
_HOUR_COLUMN, _COVERED_COLUMN = Column("Hour from", 19, MOMENT), Column("Time covered, h", 13, "0.0000")


class HourSheet:
    """Every hour has a row, so that a gap can be seen. A batch has one for each hour with a ticket."""

    def __init__(self, report: ReportData, subject: str, name: str, stream: str | None) -> None:
        self._report, self.subject, self.name, self.stream = report, subject, name, stream
        self.channel = report.plant.channels.get(subject)
        self.is_batch = self.channel is not None and self.channel.is_discrete
        self.is_level = self.channel is not None and self.channel.amount_unit is None
        self.frame = report.hours[subject]
        if not self.is_batch:
            grid = pl.DataFrame({"start": report.edges[:-1], "length": np.diff(report.edges) / HOUR})
            self.frame = grid.join(self.frame, on="start", how="left", maintain_order="left").with_columns(
                pl.col("covered").fill_null(0)
            )
            filled = report.adjusted.filter(subject=subject, variant=SUBSTITUTED).select(
                "start", filled="covered"
            )
            self.frame = self.frame.join(filled, on="start", how="left", maintain_order="left")
        self._starts = self.frame["start"].to_numpy()
        self._first_row = FIRST_ROW if self.is_batch else FIRST_ROW + 2  # under the extremes brought forward

    @property
    def awaits_samples(self) -> bool:
        """Whether a stream's hours leave out a factor that rests on samples, such as its methane fraction."""
        data, stream = self._report.account.data, self.stream
        factors = (data.sampled_factor(stream), data.sampled_efficiency(stream)) if stream else ()
        return not all(isinstance(factor, Number) for factor in factors)

    def cells(self, column: str, start: int, end: int) -> str | None:
        """Those of the hours from `start` up to `end`, if there are any."""
        is_last = end >= self._report.edges[-1]
        first, after = np.searchsorted(self._starts, [start, end + is_last]) + self._first_row
        return f"'{self.name}'!{column}{first}:{column}{after - 1}" if after > first else None

    def cell(self, column: str, hour: int) -> str:
        return f"'{self.name}'!{column}{np.searchsorted(self._starts, hour) + self._first_row}"

    def means(self, start: int | None, end: int) -> str:
        """Each hour's mean or rate. With no `start`, the extremes of all earlier hours are among them."""
        first, after = np.searchsorted(self._starts, [start or 0, end]) + self._first_row
        column = VALUE if self.is_level else RATE
        return f"'{self.name}'!{column}{FIRST_ROW if start is None else first}:{column}{after - 1}"

    def table(self) -> Table:
        if self.stream:
            return self._stream_table(self.stream)
        assert self.channel is not None
        unit, amount = self.channel.unit.text, self.channel.amount_unit
        about = f"{self.subject}, hour by hour. {self.channel.description}".strip()
        if self.is_batch:
            columns = [_HOUR_COLUMN, Column(f"Amount, {amount}", 20, ANY_SIZE), Column("Tickets", 20, WHOLE)]
            columns.append(Column(f"Of which below zero, {amount}", 20, ANY_SIZE))
            tickets = self.frame.select("start", "value", "count", "negative").iter_rows()
            rows = ([self._report.moment(at), *rest] for at, *rest in tickets)
            note = f"{about} Each row sums the tickets of one hour."
            return Table(self.name, about, note, columns, rows, filtered=True)
        read_in = f"{unit}/h" if self.channel.kind == "counter" else unit
        columns = [
            _HOUR_COLUMN,
            Column(f"Amount, {amount}" if amount else f"Mean, {unit}", 15, ANY_SIZE),
            _COVERED_COLUMN,
            *([Column(f"Rate, {amount}/h", 15, ANY_SIZE)] if amount else []),
            *(Column(f"{end}, {read_in}", 15, ANY_SIZE) for end in ("Minimum", "Maximum")),
            Column("Readings", 13, WHOLE),
            Column("Gap", 14),
        ]
        note = f"{about} As measured, with nothing filled in. Hours with missing time are shaded."
        return Table(self.name, about, note, columns, self._rows(self.frame, len(columns)), filtered=True)

    def _stream_table(self, stream: str) -> Table:
        report, frame = self._report, self.frame
        data, gas = report.account.data, report.plant.streams[stream]
        caveat = ", before sample means" if self.awaits_samples else ""
        columns = [
            _HOUR_COLUMN,
            Column(f"Methane sent, t{caveat}", 16, FINE),
            _COVERED_COLUMN,
            Column("Rate, t/h", 13, FINE),
            Column("Efficiency", 14, SHARE),
            Column(f"Methane destroyed, t{caveat}", 16, FINE),
            Column("Reason", 17),
        ]
        for name in (name for name in gas.channels if not data.channels[name].is_discrete):
            channel = data.channels[name]
            shown = {"value": channel.amount_unit or f"mean {channel.unit}"}
            if name in gas.signals.values() and channel.kind == "continuous":
                shown |= {end: f"{end} {channel.unit}" for end in ("minimum", "maximum")}
            columns += [
                Column(f"{name}, {text}", max(15, len(name) + 6), ANY_SIZE) for text in shown.values()
            ]
            own = report.hours[name].select("start", *(pl.col(key).alias(f"{name}.{key}") for key in shown))
            frame = frame.join(own, on="start", how="left", maintain_order="left")
        about = f"The gas stream {stream} ({gas.use}): each hour's methane, its efficiency and the reason."
        note = f"{about} Methane is summed minute by minute, in t/h: {minute_equation(data, stream)}."
        if limits := [f"{key} {ends[0]:g} to {ends[1]:g}" for key, ends in gas.limits if ends]:
            note += f" The maker's limits, in the channels' units: {', '.join(limits)}."
        if self.awaits_samples:
            note += " Factors that rest on samples are left out here, and applied on the Calculation sheet."
        columns.append(Column("Gap", 14))
        return Table(self.name, about, note, columns, self._rows(frame, len(columns)), filtered=True)

    def _rows(self, frame: pl.DataFrame, width: int) -> Iterator[Row]:
        for statistic in ("lowest", "highest"):
            extreme: list[Cell] = [f"{statistic.title()} before", *[None] * (width - 1)]
            extreme[1 if self.is_level else 3] = self._report.extreme_before(self.subject, statistic)
            yield Row(extreme, "strong")
        beside = frame.columns[len(self.frame.columns) :]
        for row, hour in enumerate(frame.iter_rows(named=True), start=self._first_row):
            covered = hour["covered"]
            value = hour["value"] if covered else None
            cells: list[Cell] = [self._report.moment(hour["start"]), value, covered]
            if not self.is_level:
                rate = f'IF({COVERED}{row}>0,{VALUE}{row}/{COVERED}{row},"")'
                cells.append(Formula(rate, (value or 0) / covered if covered else ""))
            if self.stream:
                cells += [*_destruction(hour, row), *(hour[key] for key in beside)]
            else:
                cells += [hour["minimum"], hour["maximum"], hour["count"]]
            is_short = hour["length"] - covered > SHORTEST_GAP
            gap = ("part missing" if covered else "missing") if is_short else None
            if hour["filled"]:
                is_filled = hour["length"] - hour["filled"] < SHORTEST_GAP
                gap = "substituted" if is_filled else "part substituted"
            yield Row([*cells, gap], "missing" if is_short else "")


def _destruction(hour: dict[str, Any], row: int) -> list[Cell]:
    # The stored efficiency is rounded, and this must give back the stored tonnes.
    efficiency = hour["destroyed"] / hour["value"] if hour["value"] else hour["efficiency"]
    return [efficiency, Formula(f"{VALUE}{row}*{EFFICIENCY}{row}", hour["destroyed"] or 0), hour["reason"]]


def hour_sheets(report: ReportData) -> dict[str, HourSheet]:
    """By subject, streams first."""
    streams, channels = (
        streams_among(report.account.data, report.account.subjects),
        report.plant.channels,
    )
    read = {term.subject for term in report.terms if isinstance(term, Observation)}
    subjects = [*streams, *(name for name in channels if name in read and channels[name].kind != "sample")]
    sheets: dict[str, HourSheet] = {}
    for number, subject in enumerate(subjects, start=1):
        name = f"Gas {streams[subject]}" if subject in streams else f"Hours {subject}"
        taken = (sheet.name.casefold() for sheet in sheets.values())
        if len(name) > _LONGEST_NAME or name.casefold() in taken:
            name = f"{name[: _LONGEST_NAME - 6]} {number}"
        sheets[subject] = HourSheet(report, subject, name, streams.get(subject))
    return sheets
