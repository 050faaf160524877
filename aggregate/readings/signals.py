"""Loads channels as step functions over a stretch of time, with the readings around it that bear on it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from aggregate.readings.counter_rate import REACH, counter_rate, thinned
from aggregate.readings.load import Trace, load
from aggregate.readings.step_function import Steps, held
from aggregate.store.catalogue import Catalogue
from aggregate.store.sql import Cursor
from calc.calibration.schedule import CalibrationSchedule
from calc.core.arrays import Floats, Times
from calc.core.instants import HOUR
from calc.core.journal_entries import Entry
from calc.core.readings import Quality

_SMALL_WINDOW = 50_000  # readings


@dataclass(frozen=True)
class Signal:
    times: Times  # of the good readings
    values: Floats
    steps: Steps | None  # None for samples and batches
    glitches: Times = field(default_factory=lambda: np.array([], np.int64))
    shut: Steps | None = None  # 1 during a declared shutdown


def load_signals(
    cursor: Cursor,
    catalogue: Catalogue,
    names: Sequence[str],
    start: int,
    end: int,
    schedule: CalibrationSchedule | None = None,
) -> dict[str, Signal]:
    """With a `schedule`, time in which no instrument was fitted is missing."""
    channels, unfitted = catalogue.channels, schedule.unfitted if schedule else {}
    holds = [channels[name].hold for name in names if channels[name].kind == "continuous"]
    since = start - round(max(holds, default=0) * 1e6)
    signals = {}
    for name, read in load(cursor, catalogue, names, since, end).items():
        trace = while_fitted(name, read, schedule) if schedule else read
        channel, (times, values) = channels[name], trace.good()
        if channel.kind == "counter":
            before = counter_context(cursor, catalogue, name, since, forward=False)
            after = counter_context(cursor, catalogue, name, end, forward=True)
            rate = counter_rate(*_joined(before, (times, values), after), channel)
            signals[name] = Signal(times, values, rate.steps, rate.glitches)
        else:
            signals[name] = Signal(times, values, None if channel.is_discrete else held(trace, channel.hold))
        if not channel.is_discrete:
            voids = (Entry("void", "", "not fitted", *span) for span in unfitted.get(name, ()))
            for entry in (*voids, *catalogue.corrections.get(name, ())):
                if entry.overlaps(since, end):
                    signals[name] = _with_span(signals[name], entry, is_counter=channel.kind == "counter")
    return signals


def while_fitted(name: str, trace: Trace, schedule: CalibrationSchedule) -> Trace:
    """A counter's readings bear on their neighbours, and a ticket may be an emission, so those are kept."""
    if not schedule.unfitted.get(name) or schedule.channels[name].kind in ("counter", "batch"):
        return trace
    outside = schedule.is_unfitted(name, trace.times)
    return replace(trace, qualities=np.where(outside, np.uint8(Quality.VOIDED), trace.qualities))


def _with_span(signal: Signal, entry: Entry, *, is_counter: bool) -> Signal:
    """A voided span is missing time, even where a counter would bridge it. A shutdown is zero flow."""
    steps, span = signal.steps, (entry.start, entry.end)
    assert steps is not None
    if entry.kind == "replace" or entry.end - entry.start == 1:
        return signal
    steps = steps if is_counter else steps.ended_at(entry.start)
    if entry.kind == "void":
        return replace(signal, steps=steps.overlaid(*span, np.nan))
    shut = signal.shut or Steps(np.array([], np.int64), np.array([], np.float64))
    # What a counter counted across the shutdown did pass, so only its missing time becomes zero.
    return replace(signal, steps=steps.overlaid(*span, 0, only_gaps=is_counter), shut=shut.overlaid(*span, 1))


def _joined(*pieces: tuple[Times, Floats]) -> tuple[Times, Floats]:
    return np.concatenate([times for times, _ in pieces]), np.concatenate([values for _, values in pieces])


def counter_context(
    cursor: Cursor, catalogue: Catalogue, name: str, edge: int, *, forward: bool
) -> tuple[Times, Floats]:
    """The ends of the plateaus on one side of `edge`, as far as they can affect the other side."""
    times, values = np.array([], np.int64), np.array([], np.float64)
    if name not in catalogue.latest:
        return times, values
    earliest, after_latest = catalogue.earliest[name], catalogue.latest[name] + 1
    edge, length, wanted = min(max(edge, earliest), after_latest), 2 * HOUR, 2 * REACH
    while len(times) <= wanted and (edge < after_latest if forward else edge > earliest):
        start, end = (edge, edge + length) if forward else (edge - length, edge)
        found = load(cursor, catalogue, [name], start, end)[name].good()
        pieces = ((times, values), found) if forward else (found, (times, values))
        times, values = thinned(*_joined(*pieces))
        edge = end if forward else start
        length *= 8 if len(found[0]) < _SMALL_WINDOW else 1
    near = slice(None, wanted) if forward else slice(-wanted, None)
    return times[near], values[near]
