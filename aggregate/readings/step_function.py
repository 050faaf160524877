"""A channel as a step function of time, and its sums over cells such as hours or minutes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np
import polars as pl

from aggregate.readings.load import Trace
from calc.core.arrays import Floats, Times
from calc.core.instants import HOUR, MINUTE

_QUARTER = 15 * MINUTE


def hour_edges(start: int, end: int, zone: tzinfo) -> Times:
    """The local clock's whole hours, from the last at or before `start` to the first at or after `end`."""
    quarters = np.arange((start // _QUARTER - 8) * _QUARTER, end + 8 * _QUARTER, _QUARTER)
    clock = pl.Series(quarters).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(str(zone))
    edges: Times = quarters[(clock.dt.minute() < 15).to_numpy()]
    return edges[np.searchsorted(edges, start, "right") - 1 : np.searchsorted(edges, end) + 1]


@dataclass(frozen=True)
class Cells:
    integral: Floats  # value × hours
    covered: Times  # microseconds
    minimum: Floats  # NaN where nothing is covered
    maximum: Floats

    @property
    def mean(self) -> Floats:
        """Kept between the extremes, so that the mean of a constant is exactly that constant."""
        with np.errstate(invalid="ignore"):
            return np.clip(self.integral / (self.covered / HOUR), self.minimum, self.maximum)


@dataclass(frozen=True)
class Steps:
    """Each value stands from its time to the next. NaN is missing time, as is all before the first."""

    times: Times
    values: Floats

    _worked_out: dict[tuple[int, int], tuple[Times, Cells]] = field(default_factory=dict, init=False)

    def gap_edges(self) -> Times:
        return self.times[np.diff(np.isnan(self.values), prepend=True)]

    def at(self, times: Times) -> Floats:
        return np.concatenate([[np.nan], self.values])[np.searchsorted(self.times, times, "right")]

    def ended_at(self, time: int) -> "Steps":
        """What stood before that instant stands no longer."""
        at = int(np.searchsorted(self.times, time))
        if at < len(self.times) and self.times[at] == time:
            return self
        return Steps(np.insert(self.times, at, time), np.insert(self.values, at, np.nan))

    def cut_at(self, cuts: Sequence[int]) -> "Steps":
        """The same function, with a step that starts at each of these times."""
        times = np.union1d(self.times, cuts)
        return Steps(times, self.at(times))

    def overlaid(self, start: int, end: int, value: float, *, only_gaps: bool = False) -> "Steps":
        times = np.union1d(self.times, [start, end])
        values = self.at(times)
        values[(times >= start) & (times < end) & (np.isnan(values) | (not only_gaps))] = value
        return Steps(times, values)

    def cells(self, edges: Times) -> Cells:
        """Remembered, since streams share their methane, temperature and pressure."""
        key = len(edges), int(edges[0])
        if key not in self._worked_out or not np.array_equal(self._worked_out[key][0], edges):
            self._worked_out[key] = edges, self.measure(edges)
        return self._worked_out[key][1]

    def measure(self, edges: Times) -> Cells:
        """A cell is a head, under the value from before it, and then the steps that start inside it."""
        at = np.searchsorted(self.times, edges)
        times, values = self.times[at[0] : at[-1]], self.values[at[0] : at[-1]]
        filled = np.flatnonzero(at[1:] > at[:-1])
        firsts, lasts = at[filled] - at[0], at[filled + 1] - at[0] - 1
        head = np.diff(edges)
        head[filled] = times[firsts] - edges[filled]
        before = self.values[at[:-1] - 1] if len(self.values) else np.full(len(head), np.nan)
        before[(head == 0) | (at[:-1] == 0)] = np.nan
        unknown = np.isnan(before)
        integral, covered = np.where(unknown, 0, before * head), np.where(unknown, 0, head)
        minimum, maximum = before, before.copy()
        if len(times):
            lengths = np.empty_like(times)
            np.subtract(times[1:], times[:-1], out=lengths[:-1])
            lengths[lasts] = edges[filled + 1] - times[lasts]
            weighted = values * lengths
            if gaps := (missing := np.isnan(values)).any():
                lengths[missing] = weighted[missing] = 0
            integral[filled] += np.add.reduceat(weighted, firsts)
            covered[filled] += np.add.reduceat(lengths, firsts) if gaps else edges[filled + 1] - times[firsts]
            minimum[filled] = np.fmin(minimum[filled], np.fmin.reduceat(values, firsts))
            maximum[filled] = np.fmax(maximum[filled], np.fmax.reduceat(values, firsts))
        return Cells(integral / HOUR, covered, minimum, maximum)


def held(trace: Trace, hold: float) -> Steps:
    """A reading stands until the next one, for `hold` seconds at most. A bad one ends it."""
    limit, times = max(round(hold * 1e6), 1), trace.times
    values = np.where(trace.qualities == 0, trace.values, np.nan) if trace.qualities.any() else trace.values
    lapses = np.flatnonzero(times[1:] - times[:-1] > limit)
    if len(lapses):
        times, values = (
            np.insert(times, lapses + 1, times[lapses] + limit),
            np.insert(values, lapses + 1, np.nan),
        )
    return Steps(np.append(times, times[-1:] + limit), np.append(values, values[-1:] * np.nan))
