"""All that a workbook is made from, read from the ledger at one moment."""

from collections.abc import Sequence
from copy import copy
from datetime import datetime

import numpy as np
import polars as pl

from aggregate.hourly.records import HOURLY
from aggregate.hourly.view import View
from aggregate.queries.monthly_sums import adjusted_hours, with_negatives
from aggregate.readings.step_function import hour_edges
from calc.accounting.yearly_figures import years_of
from calc.core.instants import local
from calc.engine.terms import HOURS, Observation, walk
from calc.monitoring.history import Observed
from gasledger.ledger import Ledger
from gasledger.queries import Dates
from gasledger.report.workbook.sheets import ANY_SIZE, Column, letter

FIRST_SLICE = 6  # the column at which the months start, on the Inputs and Calculation sheets


class Evidence:
    """The period's own years are `listed` hour by hour. Earlier ones are brought forward by month."""

    def __init__(self, ledger: Ledger, dates: Dates) -> None:
        self.ledger, self.plant, self.outline = ledger, ledger.plant, ledger.outline
        self.account = account = self.outline.account
        # While this is held, no late reading can change the hours that the history was summed from.
        with ledger.hourly.current(ledger.store.clock()):
            self.history = history = ledger.history(dates)
            self.years = years_of(history.parts)
            self.listed = [year for year in self.years if year.part.shown]
            start, last = self.listed[0].part.start, history.parts[-1]
            with ledger.hourly.current(ledger.store.clock() if last.is_over else last.end) as view:
                self.hours = {name: _hours(view, name, start, last.end) for name in account.subjects}
                named = [hours.with_columns(subject=pl.lit(name)) for name, hours in self.hours.items()]
                span, self.schedule = (start, view.events_until(last.end)), view.working.schedule
                self.adjusted = adjusted_hours(
                    view, pl.concat(named or [HOURLY.to_frame()]), account.subjects, span
                )
            self.entries = ledger.entries()
            is_corrected = bool(ledger.store.catalogue.corrections)
            uncorrected = ledger.figures(dates, corrected=False) if is_corrected else None
        self.edges = np.minimum(hour_edges(start, last.end, self.plant.calendar.zone), last.end)
        self.slices = [piece for part in history.parts for piece in part.slices]
        self.shown = [row for year in self.listed for row in year.shown_rows]
        self.totals = account.totals(history)
        self.uncorrected: float | None = (uncorrected or self.totals)["total"]["ER"]
        self.figures = self.outline.program.run(history.parts, history.observe)
        self.terms = list(walk(*self.outline.reported.values(), HOURS))
        self.amounts = self.outline.amounts(self.slices)

    def moment(self, at: int) -> datetime:
        return local(at, self.plant.calendar.zone)

    def extreme_before(self, subject: str, statistic: str) -> float | None:
        """The "lowest" or "highest" hour before those that are listed."""
        earlier, first = copy(self.history), self.listed[0].number
        earlier.observed = [*self.history.observed[:first], *(Observed() for _ in self.listed)]
        return earlier.observe(Observation(subject, statistic, ""))[-1]

    def slice_columns(self) -> list[Column]:
        def column(row: int) -> Column:
            piece, is_earlier = self.slices[row], row < self.listed[0].rows[0]
            title = piece.month if piece.first_day.day == 1 else f"from {piece.first_day}"
            where = "" if piece.shown else "\n(earlier)" if is_earlier else "\n(not claimed)"
            return Column(title + where, 18, ANY_SIZE, folded=is_earlier)

        return [column(row) for row in range(len(self.slices))]


def _hours(view: View, subject: str, start: int, end: int) -> pl.DataFrame:
    # As the totals do, up to the present this counts a ticket of the last seconds.
    end = view.events_until(end)
    return with_negatives(view, view.hours([subject], start, end), end).drop("subject").sort("start")


def across(row: int, slices: Sequence[int], sheet: str = "") -> str:
    """The cells of consecutive slices, in a row of Inputs or Calculation."""
    first, last = (f"{letter(FIRST_SLICE + slices[end])}{row}" for end in (0, -1))
    return (f"{sheet}!" if sheet else "") + (first if len(slices) == 1 else f"{first}:{last}")
