"""Turns a totaliser's readings into a rate, past its glitches, wraps and resets.

The readings are taken as plateaus: runs of one value, cut at each UTC midnight. Every judgement looks at a
few neighbouring plateaus only, so an hour comes out the same whichever stretch of time is rebuilt.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from aggregate.readings.step_function import Steps
from calc.core.arrays import Floats, Times
from calc.core.channel import Channel
from calc.core.instants import DAY, HOUR, MINUTE

LONGEST_GLITCH = 8  # plateaus
NEIGHBOURS = 4  # steps on each side, against which a leap is judged
REACH = 2 * LONGEST_GLITCH + NEIGHBOURS + 2  # the plateaus that a reading can affect, on each side
LEAP = 100  # times the fastest of the neighbours


def plateaus(times: Times, values: Floats) -> tuple[Times, Times, Floats]:
    """The first time, the last time and the value of each."""
    if not len(times):
        return times, times, values
    breaks = np.flatnonzero((np.diff(values) != 0) | (np.diff(times // DAY) != 0))
    firsts, lasts = np.concatenate([[0], breaks + 1]), np.concatenate([breaks, [len(times) - 1]])
    return times[firsts], times[lasts], values[firsts]


def thinned(times: Times, values: Floats) -> tuple[Times, Floats]:
    """Only the readings at the plateaus' ends: the others say nothing more."""
    first, last, value = plateaus(times, values)
    return np.column_stack([first, last]).ravel(), np.repeat(value, 2)


@dataclass(frozen=True)
class CounterRate:
    steps: Steps  # in the channel's unit an hour
    glitches: Times


def counter_rate(times: Times, values: Floats, channel: Channel) -> CounterRate:
    first, last, value = plateaus(times, values)
    if not len(value):
        return CounterRate(Steps(times, values), times)
    capacity = None if channel.hourly_capacity is None else channel.hourly_capacity / channel.amount_scale
    falls = _Falls(first, last, value, channel.wraps_at, capacity)
    falls.explain_all()
    kept = np.flatnonzero(falls.kept)
    first, last, value = first[kept], last[kept], value[kept]
    step = np.diff(value) + falls.wrapped[kept][1:] * (channel.wraps_at or 0)
    speed = step / _hours_to_make(first, last, value)
    too_fast = speed > capacity * (1 + 1e-9) if capacity else _leaps(step, speed, value[1:])
    untrusted = (step < 0) | falls.doubtful[kept][1:] | too_fast
    rate = np.where(untrusted, np.nan, step / ((first[1:] - last[:-1]) / HOUR))
    # Each plateau is a stretch at rate 0, unless it is a single reading; each step follows its plateau.
    starts = np.column_stack([first, last]).ravel()
    rates = np.column_stack([np.zeros(len(first)), np.append(rate, np.nan)]).ravel()
    lasting = np.append(np.diff(starts) > 0, True)
    glitches = np.sort(first[1:][untrusted | (np.diff(kept) > 1)])
    return CounterRate(Steps(starts[lasting], rates[lasting]), glitches)


def _hours_to_make(first: Times, last: Times, value: Floats) -> Floats:
    """A coarse register moves in jumps, so a step is timed from the last change: a minute to a day."""
    changed = np.where(np.diff(value, prepend=np.nan) == 0, np.roll(first, 1), first)
    since_change = np.clip(first[1:] - changed[:-1], MINUTE, DAY)
    return np.asarray(np.maximum(since_change, first[1:] - last[:-1]) / HOUR)


def _leaps(step: Floats, speed: Floats, reached: Floats) -> np.ndarray:
    """With no capacity declared: a step that doubles the total, far faster than those around it."""
    leaps = np.zeros(len(step), bool)
    for at in np.flatnonzero((step > 0) & (step > reached / 2)):
        around = np.concatenate([speed[max(at - NEIGHBOURS, 0) : at], speed[at + 1 : at + 1 + NEIGHBOURS]])
        leaps[at] = 0 < LEAP * around.max(initial=0) < speed[at]
    return leaps


class _Falls:
    """Explains each fall as a glitch, a wrap, or neither: then it is a reset."""

    def __init__(
        self, first: Times, last: Times, value: Floats, wraps_at: float | None, capacity: float | None
    ) -> None:
        self.first, self.last, self.value = first, last, value
        self.wraps_at, self.capacity = wraps_at, capacity
        self.kept = np.ones(len(value), bool)
        self.wrapped = np.zeros(len(value), bool)  # the step into this plateau passed the wrap
        self.doubtful = np.zeros(len(value), bool)  # the step into it may hide a reset

    def explain_all(self) -> None:
        explained = 0
        for fall in (np.flatnonzero(np.diff(self.value) < 0) + 1).tolist():
            if fall > explained:
                explained = self._explain(fall)

    def _explain(self, fall: int) -> int:
        bridge = self._shortest_bridge(fall, lambda left, right: self.value[left] <= self.value[right])
        if bridge is None or not self._is_plainly_a_glitch(*bridge, fall):
            if self._is_wrap(fall - 1, fall):
                self.wrapped[fall] = True
                return fall
            bridge = bridge or self._shortest_bridge(fall, self._is_wrap)
        if bridge is None:
            return fall
        left, right = bridge
        self.doubtful[right] = not self._is_plainly_a_glitch(left, right, fall)
        self.wrapped[right] = self.value[right] < self.value[left]
        self.kept[left + 1 : right] = False
        return right

    def _shortest_bridge(self, fall: int, follows: Callable[[int, int], bool]) -> tuple[int, int] | None:
        """Plateaus on each side of the fall that follow one another once the fewest between are left out."""
        before = [at for at in range(fall - 1, max(fall - 2 - LONGEST_GLITCH, -1), -1) if self.kept[at]]

        def bridges(size: int) -> Iterator[tuple[int, int]]:
            for back, left in enumerate(before[: size + 1]):
                if (right := fall + size - back) < len(self.value) and follows(left, right):
                    yield left, right

        def unlikeliness(bridge: tuple[int, int]) -> tuple[bool, float]:
            # Zero is what a failed read gives, so it is the first suspect.
            return self.value[bridge[1]] == 0, abs(self.value[bridge[1]] - self.value[bridge[0]])

        for size in range(1, LONGEST_GLITCH + 1):
            if found := min(bridges(size), key=unlikeliness, default=None):
                return found
        return None

    def _is_plainly_a_glitch(self, left: int, right: int, fall: int) -> bool:
        """Not if what is left out climbs as a counter does, or is a high value that stood for long."""
        if left + 1 < fall and self.last[fall - 1] - self.first[left + 1] > HOUR:
            return False
        run = self.value[left + 1 : right]
        jump = min(abs(run[0] - self.value[left]), abs(self.value[right] - run[-1]))
        return bool((np.diff(run) < 0).any() or jump >= 10 * (run[-1] - run[0]))

    def _is_wrap(self, left: int, right: int) -> bool:
        if self.wraps_at is None or not 0 <= self.value[right] < self.value[left] <= self.wraps_at:
            return False
        step = self.value[right] + self.wraps_at - self.value[left]
        if self.capacity is None:
            return bool(step < self.wraps_at / 10)
        return bool(step <= self.capacity * max(self.first[right] - self.first[left], MINUTE) / HOUR)
