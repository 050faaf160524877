"""All that the workbook and the monitoring report are made from, read from the ledger at one moment."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
import polars as pl

from aggregate.hourly.records import HOURLY
from aggregate.hourly.view import View
from aggregate.queries.monthly_sums import adjusted_hours, with_negatives
from calc.accounting.results import COLUMNS, YearFigures, YearResult
from calc.accounting.yearly_figures import Year, years_of
from calc.core.instants import local
from calc.core.journal_entries import CORRECTIONS, Entry, standing
from calc.engine.terms import HOURS, Observation, Term, walk
from calc.explain.bounds_taken import Tracer
from calc.explain.records_used import streams_among
from calc.explain.tree import combined
from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.results import Totals

SHORTEST_GAP = 1e-6  # hours: less is rounding

# The meaning of each reason for an hour's efficiency that is no trouble.
SOUND = {
    "within-limits": "the flare was hot, and inside the maker's limits",
    "flame": "a flame was shown",
    "tested": "the efficiency is the tested one",
    "measured": "the efficiency is measured in the exhaust",
    "used": "the gas was put to use",
    "shared": "the gas went to the engine or boiler that shares the meter",
    "vented": "the gas was released",
    "collected": "the gas is metered again where it is used",
}


class ReportData:
    """The period's own years are `listed` hour by hour. Earlier ones are brought forward by month."""

    def __init__(self, ledger: Ledger, dates: Dates) -> None:
        self.ledger, self.plant, self.outline = ledger, ledger.plant, ledger.calculation.outline
        self.account = account = self.outline.account
        # While this is held, no late reading can change the hours that the history was summed from.
        with ledger.hourly.current(ledger.store.clock()):
            self.history = history = ledger.calculation.history(dates)
            self.years = years_of(history.parts)
            self.listed = [year for year in self.years if year.part.shown]
            start, last = self.listed[0].part.start, history.parts[-1]
            with ledger.hourly.current(ledger.store.clock() if last.is_over else last.end) as view:
                self.hours = {name: _hours(view, name, start, last.end) for name in account.subjects}
                named = [hours.with_columns(subject=pl.lit(name)) for name, hours in self.hours.items()]
                span, self.schedule = (start, view.events_until(last.end)), view.schedule
                self.edges = np.minimum(view.hour_edges(start, last.end), last.end)
                self.adjusted = adjusted_hours(
                    view, pl.concat(named or [HOURLY.to_frame()]), account.subjects, span
                )
            self.entries = ledger.entries()
            is_corrected = standing(ledger.chain.entries, *CORRECTIONS)
            as_taken = ledger.calculation.totals(dates, corrected=False) if is_corrected else None
        self.slices = [piece for part in history.parts for piece in part.slices]
        self.shown = [row for year in self.listed for row in year.shown_rows]
        self.totals: Totals = {"plant": self.plant.name, **account.totals(history)}
        self.uncorrected = as_taken or self.totals
        self.figures = self.outline.evaluator.run(history.parts, history.observe)
        self.terms = list(walk(*self.outline.reported.values(), HOURS))
        self.amounts = self.outline.amounts(self.slices)

    def moment(self, at: int) -> datetime:
        return local(at, self.plant.calendar.zone)

    def extreme_before(self, subject: str, statistic: str) -> float | None:
        """The "lowest" or "highest" hour before those that are listed."""
        earlier = self.history.up_to(self.listed[0].number)
        return earlier.observe(Observation(subject, statistic, ""))[-1]


def _hours(view: View, subject: str, start: int, end: int) -> pl.DataFrame:
    # As the totals do, up to the present this counts a ticket of the last seconds.
    end = view.events_until(end)
    return with_negatives(view, view.hours([subject], start, end), end).drop("subject").sort("start")


class PdfData(ReportData):
    def __init__(self, ledger: Ledger, dates: Dates) -> None:
        self.head = ledger.seal()
        super().__init__(ledger, dates)
        self.totals = annotated = ledger.journal.annotated(self.totals, dates, frozen=False)
        self.closed = annotated["closed"]
        self.journal: Sequence[Entry] = list(ledger.chain.entries)
        self.span = self.slices[self.shown[0]].start, self.slices[self.shown[-1]].end
        self.streams = streams_among(self.account.data, self.account.subjects)  # names, by subject
        self.channels = {name: x for name, x in self.plant.channels.items() if name in self.account.subjects}
        self.tracer = Tracer(self.figures, self.shown)
        self.taken = {  # the bounds of each term that a reported figure rests on
            name: self.tracer.taken(self.outline.reported[name], {self.outline.bound_of(name)})
            for name in COLUMNS
        }
        self.results: list[tuple[Year, YearResult]] = list(
            zip(self.listed, self.totals["years"], strict=True)
        )
        self.estimated = self._estimated()

    def _estimated(self) -> list[YearFigures]:
        """For the same days of each year. Empty if the plant file lacks design values."""
        if (estimate := self.account.estimate).lacks:
            return []
        figures = estimate.statement.evaluator.run(self.history.parts)
        return [estimate.statement.year(figures, year) for year in self.listed]

    def months(self) -> Iterator[tuple[Year, str, list[int]]]:
        """A month in which a crediting year starts comes twice, each time under its first day."""
        for year in self.listed:
            for month, rows in year.months():
                first = self.slices[rows[0]].first_day
                yield year, month if first.day == 1 else f"{first}", rows

    def value(self, term: Term, bound: str, rows: Sequence[int]) -> float | None:
        values = getattr(self.figures, bound)(term)
        hours = [self.slices[row].hours for row in rows]
        return combined([values[row] for row in rows], hours, adds_up=term in self.amounts)

    def year_name(self, year: Year) -> str:
        label = year.part.year
        return f"{label}" if self.plant.calendar.year_starts == (1, 1) else f"{label}/{(label + 1) % 100:02}"

    def days(self, rows: Sequence[int]) -> str:
        return f"{self.slices[rows[0]].first_day} to {self.moment(self.slices[rows[-1]].end - 1).date()}"

    def time(self, at: int) -> str:
        return f"{self.moment(at):%Y-%m-%d %H:%M}"
