"""A value sent on change stands while its node is alive. Writing it again lets the store alone show that."""

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from calc.core.channel import Channel
from calc.core.instants import MICROSECONDS
from calc.core.readings import Batch, Quality


class RepeatTiming(NamedTuple):
    interval: int  # µs between repeats
    lag: int  # µs by which they trail the present, to leave room for a change that is on its way


def repeat_timing(channel: Channel) -> RepeatTiming | None:
    if channel.kind == "continuous":
        interval = round(min(60.0, channel.hold / 4) * MICROSECONDS)
        return RepeatTiming(interval, interval // 6)
    if channel.kind == "counter":
        # A repeat just before a step would squeeze the step into seconds, faster than any capacity.
        return RepeatTiming(3600 * MICROSECONDS, 3600 * MICROSECONDS)
    return None


class LastValues:
    """Of one node. Times are on the node's clock, as its readings are."""

    def __init__(self, channels: Mapping[str, Channel]) -> None:
        self._values: dict[str, float] = {}
        self._written_until: dict[str, int] = {}
        self.configure(channels)

    def configure(self, channels: Mapping[str, Channel]) -> None:
        """End a channel before leaving it out, or changing its kind."""
        self._timings = {
            name: timing for name, channel in channels.items() if (timing := repeat_timing(channel))
        }
        self._continuous = {name for name, channel in channels.items() if channel.kind == "continuous"}

    def change(
        self, batch: Batch, channel: str, time: int, value: float | None, quality: Quality, sent: int | None
    ) -> None:
        """Follows a current reading that is in the batch. `sent` is None if its clock cannot be believed."""
        if channel not in self._timings:
            return
        self._values.pop(channel, None)
        if value is not None and quality == Quality.GOOD:
            self._values[channel] = value
        if sent is None:
            return
        until = self._written_until.get(channel, 0)
        if time <= until and channel in self._continuous:  # a repeat or a mark would hide it
            time = max(sent, until + 1) if quality == Quality.GOOD else until + 1
            batch.add(channel, time, value, quality)
        self._written_until[channel] = max(time, until)

    def repeat(self, batch: Batch, alive_at: int, except_for: Container[str]) -> None:
        for channel, value in self._values.items():
            interval, lag = self._timings[channel]
            if channel not in except_for and alive_at - lag - self._written_until.get(channel, 0) >= interval:
                self._written_until[channel] = alive_at - lag
                batch.add(channel, alive_at - lag, value)

    def end(self, batch: Batch, channels: Iterable[str], at: int, why: Quality = Quality.UNREACHABLE) -> None:
        for channel in channels:
            if self._values.pop(channel, None) is not None and channel in self._continuous:
                self._written_until[channel] = max(at, self._written_until.get(channel, 0) + 1)
                batch.add(channel, self._written_until[channel], None, why)
