"""When each instrument was fitted and in calibration, and the error that applies while it was not."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.calibration.instrument import Instrument
from calc.calibration.tolerance import Error, Tolerance, parse_tolerance
from calc.core.arrays import Floats, Times
from calc.core.channel import Channel
from calc.core.instants import HOUR, Span, local, midnight
from calc.core.journal_entries import Entry, standing
from calc.core.periods import LATEST

CALIBRATION = "gasledger, late calibration"


@dataclass(frozen=True)
class CompletedCalibration:
    """A calibration, from the plant file or from the journal."""

    day: date
    counts_from: int
    error: Tolerance
    certificate: str
    entry: int | None = None


@dataclass(frozen=True)
class OverdueSpan:
    """Whole hours in which an instrument was fitted and out of calibration."""

    instrument: str
    start: int
    end: int
    due: date | None  # None before the first calibration
    ended_by: CompletedCalibration | None
    errors: Mapping[str, tuple[Error, ...]]  # by channel: the permissible one, and any that was found


def hours_within(span: Span, start: int, end: int) -> float:
    return max(min(span[1], end) - max(span[0], start), 0) / HOUR


class CalibrationSchedule:
    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        channels: Mapping[str, Channel],
        zone: tzinfo,
        entries: Iterable[Entry] = (),
    ) -> None:
        self.instruments, self.channels, self.zone = instruments, channels, zone
        self._forever = midnight(LATEST, zone)
        entered = standing(entries, "calibration")
        self.completed = {name: self._calibrations(name, entered) for name in instruments}
        self.overdue_by_instrument = {name: list(self._overdue_spans(name)) for name in instruments}
        self.overdue_by_channel: dict[str, list[OverdueSpan]] = {}
        fitted = defaultdict(list)
        for name, instrument in instruments.items():
            for channel in instrument.channels:
                self.overdue_by_channel.setdefault(channel, []).extend(self.overdue_by_instrument[name])
                fitted[channel].append(self.fitted(name))
        self.unfitted = {channel: list(self._between(spans)) for channel, spans in fitted.items()}

    def fitted(self, name: str) -> Span:
        own = self.instruments[name]
        start = midnight(own.fitted, self.zone) if own.fitted else 0
        return start, midnight(own.replaced or LATEST, self.zone)

    def is_unfitted(self, channel: str, times: Times) -> NDArray[np.bool_]:
        outside = np.zeros(len(times), bool)
        for start, end in self.unfitted.get(channel, ()):
            outside |= (times >= start) & (times < end)
        return outside

    def overdue_in(self, channel: str, start: int, end: int) -> list[OverdueSpan]:
        return [
            each for each in self.overdue_by_channel.get(channel, ()) if each.start < end and start < each.end
        ]

    def error(self, channel: str, times: Times, values: Floats) -> Floats:
        """The larger of the permissible and the found error. Those of instruments in one chain add up."""
        error = np.zeros(len(times))
        for span in self.overdue_by_channel.get(channel, ()):
            if (inside := (times >= span.start) & (times < span.end)).any():
                error[inside] += np.max([each.at(values[inside]) for each in span.errors[channel]], axis=0)
        return error

    def bounds(self, channel: str, times: Times, values: Floats) -> tuple[Floats, Floats]:
        """An error does not take a reading below true zero."""
        error, zero = self.error(channel, times, values), self.channels[channel].unit.true_zero
        return np.where(values >= zero, np.maximum(values - error, zero), values - error), values + error

    def table(self, start: int, end: int) -> list[dict[str, Any]]:
        """A row for each calibration that bears on the time, and one for each that is still to be done."""
        return [row for name in self.instruments for row in self._rows(name, start, end)]

    def _rows(self, name: str, start: int, end: int) -> Iterator[dict[str, Any]]:
        own, (fitted, replaced) = self.instruments[name], self.fitted(name)
        if (start := max(start, fitted)) >= (end := min(end, replaced)):
            return
        for done in (*self.completed[name], None):
            span = next((each for each in self.overdue_by_instrument[name] if each.ended_by is done), None)
            late = hours_within((span.start, span.end), start, end) if span else 0.0
            due = own.due_after(done.day) if done else None
            covers = done and due and hours_within((done.counts_from, midnight(due, self.zone)), start, end)
            if late or covers:
                yield {
                    "instrument": name,
                    "serial": own.serial,
                    "channels": list(own.channels),
                    "accuracy": str(own.accuracy),
                    "interval": str(own.interval),
                    "fitted": own.fitted and f"{own.fitted}",
                    "replaced": own.replaced and f"{own.replaced}",
                    "calibrated": done and f"{done.day}",
                    "error": done and str(done.error),
                    "certificate": done and done.certificate,
                    "entry": done and done.entry,
                    "next_due": due and f"{due}",
                    "overdue_from": f"{local(max(span.start, start), self.zone).date()}"
                    if span and late
                    else None,
                    "overdue_hours": late,
                    "error_applied": self.applied(span) if span and late else None,
                }

    def applied(self, span: OverdueSpan) -> str:
        """The error that applies in the span, in words."""
        accuracy = self.instruments[span.instrument].accuracy
        if span.ended_by is None:
            return str(accuracy)
        pairs, found = list(span.errors.values()), span.ended_by.error
        if all(a.share >= b.share and a.size >= b.size for a, b in pairs):
            return str(accuracy)
        if all(a.share <= b.share and a.size <= b.size for a, b in pairs):
            return str(found).lstrip("+-")
        return f"the larger of {accuracy} and {str(found).lstrip('+-')}"

    def _calibrations(self, name: str, entries: Sequence[Entry]) -> list[CompletedCalibration]:
        own = self.instruments[name]
        done = [
            CompletedCalibration(x.date, midnight(x.date, self.zone), x.error, x.certificate)
            for x in own.calibrations
        ]
        for entry in (each for each in entries if each.details.get("instrument") == name):
            try:
                own.errors(error := parse_tolerance(entry.details["error"]), self.channels)
            except ValueError:  # the plant file has changed under it, so it shows nothing any more
                continue
            day = local(entry.start, self.zone).date()
            next_hour = entry.start + (midnight(day, self.zone) - entry.start) % HOUR
            done.append(
                CompletedCalibration(day, next_hour, error, entry.details.get("certificate") or "", entry.id)
            )
        return sorted(done, key=lambda each: each.counts_from)

    def _overdue_spans(self, name: str) -> Iterator[OverdueSpan]:
        own, (fitted, replaced) = self.instruments[name], self.fitted(name)
        permissible, due = own.errors(own.accuracy, self.channels), None
        for done in (*self.completed[name], None):
            start = max(fitted, midnight(due, self.zone) if due else 0)
            if start < (end := min(replaced, done.counts_from if done else replaced)):
                found = [own.errors(done.error, self.channels)] if done else []
                errors = {x: tuple(each[x] for each in (permissible, *found)) for x in own.channels}
                yield OverdueSpan(name, start, end, due, done, errors)
            due = own.due_after(done.day) if done else None

    def _between(self, spans: list[Span]) -> Iterator[Span]:
        reached = 0
        for start, end in (*sorted(spans), (self._forever, self._forever)):
            if reached < start:
                yield reached, start
            reached = max(reached, end)
