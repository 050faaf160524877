"""Polls fall on a grid of the clock, so that their stamps are regular and take almost no room."""

from calc.core.instants import MICROSECONDS


class Ticks:
    """Times are in microseconds since 1970."""

    def __init__(self, poll: float, start: int) -> None:
        self._period = round(poll * MICROSECONDS)
        # Nothing is stamped before the start, where the last run's readings and its closing marks lie.
        self._previous = self._latest = start

    def begin_poll(self) -> None:
        self._previous = self._latest

    def stamp(self, moment: int) -> int:
        """The tick before `moment`, plus the whole seconds since: never a second or a poll too early."""
        stamp = moment - moment % self._period % MICROSECONDS
        if stamp <= self._previous <= moment:
            stamp = max(moment, self._previous + 1)
        # After the clock is set back, stamps follow it: the store judges clock faults.
        self._latest = stamp if moment < self._previous else max(stamp, self._latest)
        return stamp

    def until_next(self, moment: int) -> float:
        """In seconds."""
        return (self._period - moment % self._period) / MICROSECONDS
