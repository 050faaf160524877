"""What the page's charts draw: a series over time, and each day's coverage."""

from datetime import date

import polars as pl

from aggregate.queries import chart_series, records
from aggregate.queries.chart_series import Gap, Grid
from calc.core.errors import FieldProblem, suggest
from calc.core.instants import HOUR, local, midnight
from calc.core.journal_entries import CORRECTIONS, standing
from calc.core.periods import Period
from calc.gas.stream import stream_subject
from gasledger.ledger.entry_parsing import moment
from gasledger.ledger.interface import Row
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.records_and_readings import with_samples


class Charted:
    """A channel, or a gas stream's `NAME.methane` or `NAME.destroyed`."""

    def __init__(self, ledger: Ledger, name: str) -> None:
        plant = ledger.plant
        if name not in (known := records.record_names(plant.channels, list(plant.streams))):
            raise FieldProblem("channel", f"there is no channel {name!r}. {suggest(name, known)}")
        self._ledger, self._name, self._channel = ledger, name, plant.channels.get(name)
        self._stream, _, self._figure = name.partition(".")
        self._behind = [name] if self._channel else plant.streams[self._stream].channels
        self._zone, self._now = plant.calendar.zone, ledger.store.clock()
        self._is_discrete = bool(self._channel and self._channel.is_discrete)
        # Time counts as missing from the start of crediting, or from the first reading if that is earlier.
        reach, start = ledger.store.reach(self._behind), plant.calendar.start
        self._due_from = min(
            reach[0] if reach else self._now, midnight(start, self._zone) if start else self._now
        )

    def series(self, first: str | None, last: str | None, width: int) -> Row:
        asked = {"from": first, "to": last}
        end = moment(asked, "to", self._zone, day_ends=True) if last else self._now
        start = moment(asked, "from", self._zone) if first else min(self._due_from, end - HOUR)
        if end <= start:
            raise FieldProblem("to", "the span must end after it starts")
        drawn = self._readings(start, end, width) or self._steps(start, end, width)
        step, points, gaps = drawn
        entries = [
            self._ledger.journal.row(entry)
            for entry in standing(self._ledger.chain.entries, *CORRECTIONS, "note")
            if entry.overlaps(start, end) and (not entry.channels or {*entry.channels} & {*self._behind})
        ]
        return {
            "channel": self._name,
            "unit": self._unit(is_raw=step is None),
            "from": start / 1000,
            "to": end / 1000,
            "step": step and step // 1000,
            "points": points.with_columns(pl.col("time") / 1000).to_dicts(),
            "gaps": [{"from": a / 1000, "to": b / 1000, "hours": hours} for a, b, hours in gaps],
            "entries": entries[-width:],
        }

    def _unit(self, *, is_raw: bool) -> str:
        if self._channel is None:
            return "kg/h"
        return self._channel.unit.text + ("/h" if self._channel.kind == "counter" and not is_raw else "")

    def _readings(self, start: int, end: int, width: int) -> tuple[None, pl.DataFrame, list[Gap]] | None:
        store, name = self._ledger.store, self._name
        if self._channel is None or not chart_series.has_at_most(store, name, start, end, width):
            return None
        self._ledger.hourly.refresh()  # which settles the shutdowns that count
        points = chart_series.each_reading(store, name, start, end)
        return None, points, chart_series.exact_gaps(store, name, *self._due(start, end))

    def _steps(self, start: int, end: int, width: int) -> tuple[int, pl.DataFrame, list[Gap]]:
        store, origin = self._ledger.store, midnight(local(start, self._zone).date(), self._zone)
        grid = Grid.within(start, max(min(end, self._now), start + 1), width, origin)
        if self._channel and grid.needs_readings:
            self._ledger.hourly.refresh()
            pieces = chart_series.pieces_from_readings(store, self._name, grid)
        else:
            grid = Grid.within(start, grid.end, width, origin, shortest=HOUR)
            # An hourly record is whole, so the last step must hold all of its last hour.
            grid = Grid(
                grid.start, min(grid.end + (origin - grid.end) % HOUR, max(self._now, grid.end)), grid.step
            )
            pieces = self._hourly_pieces(grid)
        points = chart_series.points(pieces, grid)
        gaps = (
            []
            if self._is_discrete
            else chart_series.gaps_among(points, grid, *self._due(grid.start, grid.end))
        )
        return grid.step, points.drop("weight"), gaps

    def _due(self, start: int, end: int) -> tuple[int, int]:
        return max(start, self._due_from), min(end, self._now)

    def _hours(self, start: int, end: int) -> pl.DataFrame:
        with self._ledger.hourly.current(self._now) as view:
            return view.hours([self._name if self._channel else stream_subject(self._stream)], start, end)

    def _hourly_pieces(self, grid: Grid) -> pl.DataFrame:
        hours = self._hours(grid.start, grid.end)
        if self._channel:
            return chart_series.pieces_from_hours(hours, self._channel)
        if hours.height:
            first = local(hours.select(pl.min("start")).item(), self._zone).date()
            hours = with_samples(self._ledger.calculation, self._stream, hours, Period(first), self._now)
        return chart_series.pieces_of_stream(hours, self._figure)

    def coverage(self, year: int | None) -> Row:
        calendar, first_year = self._ledger.plant.calendar, local(self._due_from, self._zone).year
        last_year = local(self._now, self._zone).year
        year = year or last_year
        start, end = calendar.span(Period(date(year, 1, 1), date(year, 12, 31)))
        start, end = (
            max(start, midnight(local(self._due_from, self._zone).date(), self._zone)),
            min(end, self._now),
        )
        days: list[Row] = []
        if start < end:
            grid = records.hour_grid(start, end, "day", calendar)
            hours = grid.join(self._hours(start, end), on="start", how="left")
            share = (pl.col("covered").sum() / pl.col("length").first()).round(9).clip(0, 1)
            by_day = hours.group_by(day=records.local_time(pl.col("first"), calendar).dt.strftime("%Y-%m-%d"))
            days = (
                by_day.agg(coverage=pl.lit(None) if self._is_discrete else share, count=pl.col("count").sum())
                .sort("day")
                .to_dicts()
            )
        return {"channel": self._name, "year": year, "years": [first_year, last_year], "days": days}
