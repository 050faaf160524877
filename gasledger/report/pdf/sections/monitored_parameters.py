"""Monitored channels and gas streams by month, and each stream's hours by efficiency."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from calc.accounting.yearly_figures import Year
from calc.engine.evaluation import Evaluator, Values
from calc.engine.terms import Observation
from calc.gas.flare_rules import TROUBLES
from calc.monitoring.history import SUBSTITUTED
from gasledger.report.pdf.blocks import (
    Block,
    Cell,
    Chart,
    Column,
    Heading,
    Table,
    Text,
    fixed,
    measure,
    numbers,
    settled,
    strong,
    words_of,
)
from gasledger.report.report_data import SOUND, PdfData

_ABREAST = 4  # channels in a table
_MOST_EFFICIENCIES = 3  # a reason with more is shown as one row, with their range


def _summed(report: PdfData, subject: str, field: str) -> list[float]:
    """In each slice, from the start of crediting."""
    return [
        value
        for part, observed in zip(report.history.parts, report.history.observed, strict=True)
        for value in getattr(observed.monthly_sums.get(subject), field, None) or [0.0] * len(part.slices)
    ]


def _coverage(report: PdfData, covered: Sequence[float], rows: Sequence[int]) -> Cell:
    share = math.fsum(covered[row] for row in rows) / math.fsum(report.slices[row].hours for row in rows)
    tenths = math.floor(round(share * 1000, 5))  # rounded down, so that 100 means no gap
    return "100%" if tenths >= 1000 else Text(f"{tenths / 10:.1f}%", "caution")


def _stretches(report: PdfData) -> Iterator[tuple[str, Sequence[int], bool]]:
    """Each month, and after a year's months the year itself."""
    for year in report.listed:
        yield from ((label, rows, False) for own, label, rows in report.months() if own is year)
        yield report.year_name(year), year.shown_rows, True


class Logged:
    """A channel that is not sampled."""

    def __init__(self, report: PdfData, name: str) -> None:
        self._report, self.name, self._own = report, name, report.channels[name]
        self._totals, self._covered = (_summed(report, name, field) for field in ("total", "covered"))

    def _shown(self, rows: Sequence[int]) -> Cell:
        value = self.value(rows)
        return measure(None) if value is None else fixed(value, f",.{self._decimals}f")

    @cached_property
    def _decimals(self) -> int:
        """The same in every month: five digits of the largest."""
        largest = max(abs(self.value(rows) or 0) for _, _, rows in self._report.months())
        return min(max(4 - math.floor(math.log10(settled(largest) or 1)), 0), 9)

    def hours(self, rows: Sequence[int]) -> float:
        if self._own.is_discrete:
            return math.fsum(self._report.slices[row].hours for row in rows)
        return math.fsum(self._covered[row] for row in rows)

    def value(self, rows: Sequence[int]) -> float | None:
        """An amount, or a level's mean."""
        total, hours = math.fsum(self._totals[row] for row in rows), self.hours(rows)
        return None if not hours else total if self._own.amount_unit else total / hours

    def columns(self) -> list[Column]:
        unit = self._own.amount_unit or f"mean {self._own.unit}"
        beside = "Tickets" if self._own.is_discrete else "Covered"
        return [*numbers(f"{self.name}\n{unit}", width=1.75), *numbers(beside, width=0.9)]

    def cells(self, rows: Sequence[int]) -> list[Cell]:
        report = self._report
        if not self._own.is_discrete:
            return [self._shown(rows), _coverage(report, self._covered, rows)]
        span = pl.col("start").is_between(report.slices[rows[0]].start, report.slices[rows[-1]].end, "left")
        return [self._shown(rows), f"{report.hours[self.name].filter(span)['count'].sum():,}"]


def channels_by_month(report: PdfData) -> Iterator[Block]:
    yield Text(
        "As measured, after corrections, with nothing filled in. Covered is the share of the time that has "
        "good readings. A month that is shown as a date starts on that day."
    )
    channels = [Logged(report, name) for name, each in report.channels.items() if each.kind != "sample"]
    for first in range(0, len(channels), _ABREAST):
        own = channels[first : first + _ABREAST]
        spare = [Column("", 2.65)] * (_ABREAST - len(own))
        rows = []
        for label, slices, is_year in _stretches(report):
            cells = [
                label,
                *(cell for channel in own for cell in channel.cells(slices)),
                *("" for _ in spare),
            ]
            rows.append(strong(cells) if is_year else cells)
        yield Table([Column("Month", 1.25), *(x for channel in own for x in channel.columns()), *spare], rows)


@dataclass(frozen=True)
class _Stream:
    report: PdfData
    subject: str
    of_sent: Values  # in each slice, what the hourly records leave out because it rests on samples
    of_efficiency: Values

    @property
    def is_collected(self) -> bool:
        """Such gas is metered again where it is used, so none is destroyed here."""
        return self.report.plant.streams[self.report.streams[self.subject]].use == "collected"

    @cached_property
    def monthly_sums(self) -> dict[str, list[float]]:
        return {key: _summed(self.report, self.subject, key) for key in ("total", "destroyed", "covered")}

    def tonnes(self, field: str, rows: Sequence[int]) -> float | None:
        values, covered = self.monthly_sums[field], self.monthly_sums["covered"]
        known = [(values[row], self.factor(field, row)) for row in rows if covered[row]]
        if not known or any(factor is None for _, factor in known):
            return None
        return math.fsum(value * (factor or 0) for value, factor in known)

    def factor(self, field: str, row: int) -> float | None:
        sent, efficiency = self.of_sent[row], self.of_efficiency[row] if field == "destroyed" else 1.0
        return None if sent is None or efficiency is None else sent * efficiency


def streams_by_month(report: PdfData) -> Iterator[Block]:
    if not report.streams:
        yield Text("The equations use no gas stream.")
        return
    yield Text(
        "In tonnes of methane, worked out minute by minute, with nothing filled in. Where an hour's minutes "
        "differ, it has the reason of its worst minute. The workbook's Gas sheets show each hour."
    )
    data, history = report.account.data, report.history
    for subject, name in report.streams.items():
        factors = [data.sampled_factor(name), data.sampled_efficiency(name)]
        figures = Evaluator(factors).run(history.parts, history.observe)
        stream = _Stream(report, subject, *(figures.best(factor) for factor in factors))
        yield _stream_chart(stream, name)
        yield Table(
            [Column("Month"), *numbers("Sent, t", "Destroyed, t", "Efficiency", "Covered", "Substituted, h")],
            _stream_rows(stream),
        )
        if stream.is_collected:
            continue
        yield Heading(f"Hours of {name} that carried methane, by efficiency and reason", 3)
        columns = [Column("Year", 0.8), *numbers("Efficiency", width=1.4), Column("Reason", 1.3)]
        rows = [row for year in report.listed for row in _efficiencies(stream, year)]
        yield Table([*columns, *numbers("Hours", "Sent, t"), Column("Meaning", 4.5)], rows)
        if not rows:
            yield Text("No hour carried any.")


def _stream_chart(stream: _Stream, name: str) -> Chart:
    months = list(stream.report.months())
    sent, burnt = ([stream.tonnes(key, rows) for _, _, rows in months] for key in ("total", "destroyed"))
    left = [None if x is None or y is None else x - y for x, y in zip(sent, burnt, strict=True)]
    use = stream.report.plant.streams[name].use
    return Chart(
        f"Gas stream {name} ({use.replace('_', ' ')}): methane by month, t",
        [label[:7] for _, label, _ in months],
        {"collected": sent} if stream.is_collected else {"destroyed": burnt, "not destroyed": left},
        is_stacked=True,
    )


def _stream_rows(stream: _Stream) -> Iterator[list[Cell]]:
    report, covered = stream.report, stream.monthly_sums["covered"]
    filled = report.history.observe(Observation(stream.subject, SUBSTITUTED, "h"))
    for label, rows, is_year in _stretches(report):
        sent, burnt = stream.tonnes("total", rows), stream.tonnes("destroyed", rows)
        hours = math.fsum(filled[row] or 0 for row in rows)
        cells = [
            label,
            *(measure(None) if each is None else fixed(each, ",.3f") for each in (sent, burnt)),
            fixed(burnt / sent, ".1%") if sent and burnt is not None else "",
            _coverage(report, covered, rows),
            Text(words_of(fixed(hours, ",.2f")), "caution") if hours else "none",
        ]
        if stream.is_collected:
            cells[2:4] = "", ""
        yield strong(cells) if is_year else cells


def _efficiencies(stream: _Stream, year: Year) -> Iterator[list[Cell]]:
    report, rows, efficiency = stream.report, year.shown_rows, pl.col("efficiency")
    starts = [report.slices[row].start for row in rows]
    inside = pl.col("start").is_between(starts[0], report.slices[rows[-1]].end, "left")
    hours = report.hours[stream.subject].filter(inside, pl.col("reason").is_not_null(), pl.col("value") > 0)
    places = np.searchsorted(starts, hours["start"].to_numpy(), "right") - 1

    def each_hour(values: Values) -> pl.Series:
        return pl.Series([values[row] for row in rows], dtype=pl.Float64).gather(places)

    hours = hours.with_columns(
        sent=pl.col("value") * each_hour(stream.of_sent),
        efficiency=(pl.col("destroyed") / pl.col("value") * each_hour(stream.of_efficiency))
        .round(9)
        .round(3),
    )
    grouped = hours.group_by(
        "reason", level=pl.when(efficiency.n_unique().over("reason") <= _MOST_EFFICIENCIES).then(efficiency)
    ).agg(
        pl.len(),
        pl.when(pl.col("sent").count() > 0).then(pl.col("sent").sum()),
        low=efficiency.min(),
        high=efficiency.max(),
    )
    for reason, _, count, sent, low, high in grouped.sort("high", "reason", descending=True).iter_rows():
        shown = " to ".join(dict.fromkeys(words_of(fixed(each, ".1%")) for each in (low, high)))
        mark = Text(reason, "caution" if reason in TROUBLES else "plain")
        meaning = (SOUND | TROUBLES).get(reason, "").partition(":")[0]
        yield [report.year_name(year), shown, mark, f"{count:,}", fixed(sent, ",.3f"), meaning]
