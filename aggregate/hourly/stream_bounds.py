"""A stream's further hourly records: what overdue instruments may hide, and what is substituted.

They are rows of `hours` under subjects of their own, for the hours concerned only. `value` and `destroyed`
are tonnes of methane as usual, and `minimum` holds the tonnes that went unburnt.
"""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import polars as pl

from aggregate.hourly.records import as_hourly, worst_reason
from aggregate.hourly.stream_minutes import Inputs, Minutes
from aggregate.hourly.substitution import Fill
from aggregate.readings.step_function import Steps
from calc.calibration.schedule import CalibrationSchedule
from calc.core.arrays import Floats
from calc.core.instants import HOUR
from calc.engine.terms import Observation, walk
from calc.gas.stream import stream_subject
from calc.monitoring.history import ERRORS, SUBSTITUTES
from config.plant import Plant


def variant_subjects(plant: Plant, stream: str) -> list[str]:
    is_instrumented = not plant.instrumented.isdisjoint(plant.streams[stream].channels)
    variants = (*(ERRORS if is_instrumented else ()), *(SUBSTITUTES if stream in plant.substituted else ()))
    return [f"{stream_subject(stream)}:{variant}" for variant in variants]


class StreamBounds:
    def __init__(self, name: str, minutes: Minutes, schedule: CalibrationSchedule) -> None:
        self._subject, self._minutes = stream_subject(name), minutes
        self._low, self._high = dict(minutes.steps), dict(minutes.steps)
        self._overdue = np.zeros(len(minutes.hour), bool)
        for channel, steps in minutes.steps.items():
            if overdue_spans := schedule.overdue_in(channel, int(minutes.edges[0]), int(minutes.edges[-1])):
                cut = steps.cut_at(
                    [edge for overdue in overdue_spans for edge in (overdue.start, overdue.end)]
                )
                low, high = schedule.bounds(channel, cut.times, cut.values)
                self._low[channel], self._high[channel] = Steps(cut.times, low), Steps(cut.times, high)
                for overdue in overdue_spans:
                    self._overdue |= (minutes.hour >= overdue.start) & (minutes.hour < overdue.end)

    def errors(self, as_read: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """How far below and above the minutes as read the truth may lie."""
        if self._overdue.any():
            sent, covered = as_read["methane"].to_numpy(), as_read["covered"].to_numpy()
            least, most = self._methane_bounds(self._low, self._high)
            low, best, high = self._bounded(np.minimum(least, sent), as_read, np.maximum(most, sent))
            for variant, bound, sign in zip(ERRORS, (low, high), (-1, 1), strict=True):
                distances = (sign * (bound[key] - best[key]) for key in ("value", "destroyed", "minimum"))
                yield self._hours(variant, bound.with_columns(*distances), self._overdue & (covered > 0))

    def substitutes(self, fills: Mapping[str, Fill]) -> Iterator[pl.DataFrame]:
        """Only one input is filled at a time, so time without both stays missing."""
        if fills:
            minutes, each = self._minutes, []
            for name, fill in fills.items():
                least, most = self._methane_bounds(
                    self._low | {name: fill.low}, self._high | {name: fill.high}
                )
                sent, covered = minutes.methane(minutes.steps | {name: fill.best}, counts_shutdown=False)
                each.append([np.minimum(least, sent), sent, np.maximum(most, sent), covered])
            least, sent, most, covered = np.sum(each, axis=0)
            bounds = self._bounded(least, minutes.judged(sent, covered), most)
            shown_to_run = bounds[0]["efficiency"].to_numpy() > 0
            for variant, bound in zip(SUBSTITUTES, bounds, strict=True):
                yield self._hours(variant, bound, shown_to_run & (covered > 0))

    def _methane_bounds(self, low: Inputs, high: Inputs) -> tuple[Floats, Floats]:
        corners = _corners(low, high, set(self._minutes.needed))
        least = most = self._minutes.methane(next(corners))[0]
        for corner in corners:
            tonnes = self._minutes.methane(corner)[0]
            least, most = np.minimum(least, tonnes), np.maximum(most, tonnes)
        return least, most

    def _bounded(self, least: Floats, best: pl.DataFrame, most: Floats) -> list[pl.DataFrame]:
        """Most is destroyed at the best efficiency, and most escapes at the worst."""
        worst, finest = self._judged(best, least, is_low=True), self._judged(best, most, is_low=False)
        bounds = ((worst, least, finest), (best, best["methane"].to_numpy(), best), (finest, most, worst))
        return [
            own.select("hour", "covered", "efficiency", "reason").with_columns(
                value=sent,
                destroyed=sent * own["efficiency"].to_numpy(),
                minimum=sent * (1 - opposite["efficiency"].to_numpy()),
            )
            for own, sent, opposite in bounds
        ]

    def _judged(self, best: pl.DataFrame, methane: Floats, *, is_low: bool) -> pl.DataFrame:
        """Every rule wants a minimum above a limit, or a maximum below one. Means are tried at both ends."""
        logged, low, high = self._minutes.logged, self._low, self._high
        terms = walk(*logged.verdicts.values(), *([logged.stack] if logged.stack else []))
        averaged = {
            term.subject for term in terms if isinstance(term, Observation) and term.statistic == "mean"
        }
        extremes = {"minimum": low, "maximum": high} if is_low else {"minimum": high, "maximum": low}
        covered, result = best["covered"].to_numpy(), best
        for corner in _corners(low, high, averaged):
            other = self._minutes.judged(methane, covered, {**extremes, "mean": corner})
            gain = other["efficiency"] - result["efficiency"]
            further = gain < 0 if is_low else gain > 0
            result = result.with_columns(
                other[key].zip_with(further, result[key]) for key in ("efficiency", "reason")
            )
        return result

    def _hours(self, variant: str, minutes: pl.DataFrame, kept: np.ndarray) -> pl.DataFrame:
        hours = (
            minutes.filter(pl.Series(kept))
            .group_by(start="hour", maintain_order=True)
            .agg(
                pl.col("value", "destroyed", "minimum").sum(),
                covered=pl.col("covered").sum() / HOUR,
                efficiency=pl.col("efficiency").mean().round(12),
                reason=worst_reason(pl.col("value")),
            )
        )
        return as_hourly(hours.with_columns(subject=pl.lit(f"{self._subject}:{variant}")))


def _corners(low: Inputs, high: Inputs, names: set[str]) -> Iterator[Inputs]:
    """Each way of taking one end of each of those inputs that is in doubt."""
    doubted = sorted(name for name in names if low[name] is not high[name])
    for ends in product((low, high), repeat=len(doubted)):
        yield {**low, **{name: end[name] for name, end in zip(doubted, ends, strict=True)}}
