"""Ends the readings of a source whose broker is lost, so that none stands for time that nobody saw."""

from collections.abc import Iterable

from calc.core.readings import Batch, Quality
from ingest.stamps import CLOCK_TOLERANCE, now


class LiveChannels:
    def __init__(self, continuous: Iterable[str]) -> None:
        self._continuous = frozenset(continuous)
        self._live: set[str] = set()
        self._ahead: dict[str, int] = {}  # the latest stamps that were later than the broker's last word

    def adopt(self, successor: "LiveChannels") -> None:
        self._continuous = successor._continuous

    def note(self, batch: Batch, heard_at: int) -> None:
        self._live.update(batch.channels)
        if max(batch.times, default=0) >= heard_at:
            believable = now() + CLOCK_TOLERANCE
            for channel, time in zip(batch.channels, batch.times, strict=True):
                if self._ahead.get(channel, 0) < time <= believable:
                    self._ahead[channel] = time

    def end(self, batch: Batch, at: int) -> None:
        """A mark ends only what is before it, and a sender's clock may run ahead of ours."""
        for channel in sorted(self._live & self._continuous):
            batch.add(channel, max(at, self._ahead.get(channel, 0) + 1), None, Quality.UNREACHABLE)
        self._live.clear()
        self._ahead.clear()
