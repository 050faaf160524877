"""The box's clock, held against the latest time at which the store was written."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from calc.core.instants import DAY, MINUTE, instant

NOT_BEFORE = instant(datetime(1990, 1, 1, tzinfo=UTC))
MOST_AHEAD = 10 * MINUTE
_SLACK = 5_000_000  # a step back of this much is NTP at work
_LONGEST_OFF = 31 * DAY  # how far past the last write a sender's stamp is believed while ours is wrong
_STILL_ARRIVING = 2 * MINUTE  # for readings that were stamped before the clock was put right

Now = Callable[[], int]


def system_clock() -> int:
    return time.time_ns() // 1000


def _steady() -> int:
    return time.monotonic_ns() // 1000


@dataclass(frozen=True)
class Stamps:
    """Which stamps are believed at one moment."""

    latest: int
    suspect: tuple[int, int] | None = None  # what the box's wrong clock gave lately


class Clock:
    """Called, it gives the time; while the box's clock is behind, that of the last write."""

    def __init__(self, read: Now, reached: int, leap: tuple[int, int]) -> None:
        self._read, self.reached, self.leap = read, reached, leap
        self._wrong: tuple[int, int, int] | None = None  # the steady time, the clock, and `reached`
        self._advanced: int | None = None  # the steady time of the last write
        self._wrong_from = 0  # the earliest that it has shown in this spell
        if self._is_behind(now := read()):  # it may be put right between a first reading and its commit
            self._note_wrong(now)

    def __call__(self) -> int:
        now = self._read()
        return max(self.reached, NOT_BEFORE) if self._is_behind(now) else now

    @property
    def wrong_time(self) -> int | None:
        """What the box's clock shows, if it is behind."""
        return now if self._is_behind(now := self._read()) else None

    def _is_behind(self, now: int) -> bool:
        return now < NOT_BEFORE or (now < self.reached - _SLACK and not self._undoes_leap(now))

    def _undoes_leap(self, now: int) -> bool:
        """A clock that leapt ahead, and is back where it would have been, was wrong then and is right now."""
        left, landed = self.leap
        return left + (self.reached - landed) - _SLACK <= now < landed

    def trust(self) -> None:
        self.reached, self.leap, self._wrong = self._read(), (0, 0), None

    def advance(self) -> Stamps:
        """Before each write, by one thread at a time."""
        now = self._read()
        if self._is_behind(now):
            self._note_wrong(now)
            return Stamps(self.reached + _LONGEST_OFF, self._suspect())
        left, landed = self.leap
        # A quiet spell is no leap. Only time spent switched off cannot be told from one.
        expected = self.reached + (0 if self._advanced is None else _steady() - self._advanced)
        if now < self.reached - _SLACK:
            self.reached, self.leap = now, (0, 0)
        elif self.reached and now - expected > max(MOST_AHEAD, landed - left - (self.reached - landed)):
            self.leap = expected, now
        self.reached, self._advanced = max(self.reached, now), _steady()
        return Stamps(now + MOST_AHEAD, self._suspect())

    def _note_wrong(self, shown: int) -> None:
        """Readings can wait long in the queue, so the whole spell is suspect."""
        self._wrong_from = min(self._wrong_from, shown) if self._suspect() else shown
        self._wrong = _steady(), shown, self.reached

    def _suspect(self) -> tuple[int, int] | None:
        if self._wrong is None:
            return None
        seen, shown, reached = self._wrong
        if (since := _steady() - seen) > _STILL_ARRIVING:
            return None
        return self._wrong_from - MINUTE, min(shown + since + _SLACK // 2, reached)
