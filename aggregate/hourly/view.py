"""The hourly records at one moment: those that are stored, and the hour in progress."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import polars as pl

from aggregate.hourly.builder import HourBuilder, InProgress
from aggregate.readings.load import windows
from aggregate.readings.step_function import hour_edges
from aggregate.store.catalogue import Catalogue
from aggregate.store.sql import Cursor, fetch
from calc.calibration.schedule import CalibrationSchedule
from calc.core.arrays import Times
from calc.core.instants import Span
from config.plant import Plant


@dataclass(frozen=True)
class View:
    """Its `builder`, `cursor` and `catalogue` are for this package's queries."""

    builder: HourBuilder
    cursor: Cursor
    this_hour: int
    now: int
    undone: dict[str, list[Span]] = field(default_factory=dict)  # by channel: corrections to leave out
    in_progress: InProgress | None = None

    @property
    def plant(self) -> Plant:
        return self.builder.plant

    @property
    def catalogue(self) -> Catalogue:
        return self.builder.catalogue

    @property
    def schedule(self) -> CalibrationSchedule:
        return self.builder.schedule

    def hour_edges(self, start: int, end: int) -> Times:
        return hour_edges(start, end, self.plant.calendar.zone)

    def events_until(self, end: int) -> int:
        """Up to the present, events count even in the last seconds, which a period's end leaves out."""
        return max(end, self.builder.clock()) if end == self.now else end

    def uncorrected(self) -> "View":
        """As if no correction or shutdown had been entered. Their hours are worked out on each call."""
        corrections = self.builder.catalogue.corrections
        undone = {name: [(each.start, each.end) for each in own] for name, own in corrections.items()}
        return replace(self, builder=self.builder.uncorrected(), undone=undone, in_progress=None)

    def hours(self, subjects: Collection[str], start: int, end: int) -> pl.DataFrame:
        stored = fetch(
            self.cursor,
            "FROM hours WHERE start >= ? AND start < ? AND subject IN (SELECT unnest(?::VARCHAR[]))",
            [start, min(end, self.this_hour), list(subjects)],
        )
        if self.undone:
            stored = self._worked_anew(stored, subjects, start, min(end, self.this_hour))
        if not start <= self.this_hour < end:
            return stored
        latest = self.builder.hour_in_progress(
            self.cursor, subjects, self.this_hour, self.now, self.in_progress
        )
        return pl.concat([stored, latest])

    def _worked_anew(
        self, hours: pl.DataFrame, subjects: Collection[str], start: int, end: int
    ) -> pl.DataFrame:
        builder, subject, hour = self.builder, pl.col("subject"), pl.col("start")
        for group in builder.groups:
            for first, last in builder.stale_spans(self.cursor, group, self.undone):
                if max(first, start) >= min(last, end):
                    continue
                edges = self.hour_edges(max(first, start), min(last, end))
                for window in windows(self.cursor, builder.catalogue, group.channels, edges):
                    old = subject.is_in(group.subjects) & hour.is_between(window[0], window[-1], "left")
                    hours = pl.concat([hours.filter(~old), builder.work_out(self.cursor, group, window)])
        return hours.filter(subject.is_in(list(subjects)))
