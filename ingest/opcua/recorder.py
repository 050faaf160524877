"""Turns a subscription's notifications into readings. Times are in µs since 1970."""

from asyncua import ua

from calc.core.readings import Batch, Quality, Reject
from ingest.last_values import LastValues
from ingest.opcua.settings import OpcuaSource
from ingest.opcua.values import NodeReading, follows_lost_values, microseconds, reading_of, status_of
from ingest.source import Site
from ingest.stamps import CLOCK_TOLERANCE

_SAME_TICK = 1000  # of a server's clock


class Recorder:
    """One for all of a source's connections. Call `hear` for each message before its changes."""

    def __init__(self, source: OpcuaSource, site: Site) -> None:
        self._points, self._by_source = source.read, source.time == "source"
        self._channels = {name: site.channels[name] for name in source.read}
        self._last_values = LastValues(self._channels)
        self._problems: dict[str, str] = {}
        self._watched_since: dict[str, int] = {}  # on our clock, until the first value comes
        self._latest: dict[str, int] = {}
        self._trusted: set[str] = set()  # channels whose last status was good
        self._tickets: dict[str, float | None] = {}
        self._server_ahead = 0
        self._received = self._sent = self._sent_before = 0

    @property
    def _server_clock_is_out(self) -> bool:
        return abs(self._server_ahead) > CLOCK_TOLERANCE

    @property
    def _on_server_clock(self) -> bool:
        return self._by_source and not self._server_clock_is_out

    def problems(self) -> list[str]:
        problems = [f"{channel}: {problem}" for channel, problem in self._problems.items() if problem]
        if self._by_source and self._server_clock_is_out:
            problems.insert(
                0,
                "the server's clock is over 10 minutes out, so values are stamped on receipt: set it",
            )
        return problems

    def watch(self, channel: str, now: int) -> None:
        self._watched_since[channel] = now
        self._trusted.discard(channel)
        self._tickets.pop(channel, None)

    def refuse(self, batch: Batch, channel: str, why: NodeReading, now: int) -> None:
        if self._problems.get(channel) != why.problem and not self._channels[channel].is_discrete:
            self._add(batch, channel, self._sent or now, why)
        self._problems[channel] = why.problem

    def hear(self, published: int | None, now: int) -> None:
        if published is not None:
            self._server_ahead = published - now
        self._received, self._sent_before = now, self._sent
        self._sent = now + self._server_ahead if self._on_server_clock else now

    def change(self, batch: Batch, channel: str, data: ua.DataValue) -> Quality:
        reading = reading_of(data, self._points[channel], self._channels[channel])
        self._problems[channel] = reading.problem
        watched_since = self._watched_since.pop(channel, None)
        if follows_lost_values(data):
            detail = f"{channel} changed more often than the server could queue: lengthen `interval`"
            batch.rejects.append(Reject("queue-overflow", detail))
            self._last_values.end(batch, [channel], self._sent_before)
        if self._channels[channel].is_discrete:
            self._ticket(batch, channel, data, reading)
        else:
            self._add(batch, channel, self._time_of(channel, data, watched_since), reading)
        return reading.quality

    def repeat(self, batch: Batch) -> None:
        self._last_values.repeat(batch, self._sent, ())

    def end(self, batch: Batch, why: Quality) -> None:
        """Nothing is known after the server's last message."""
        self._last_values.end(batch, self._channels, self._sent, why)
        self._sent = 0

    def _time_of(self, channel: str, data: ua.DataValue, watched_since: int | None) -> int:
        noticed = self._sent
        if (stamp := microseconds(data.ServerTimestamp)) is not None:
            age = self._received + self._server_ahead - stamp
            noticed = min(max(self._sent - age, self._sent_before), self._sent)
        own = microseconds(data.SourceTimestamp) if self._on_server_clock else None
        if own is not None and watched_since is not None and own <= watched_since + self._server_ahead:
            # It may bear the time of its last change, days ago. We know only that it stands now.
            return watched_since + self._server_ahead
        if own is None:
            return (
                noticed
                if watched_since is None
                else max(noticed, watched_since + self._sent - self._received)
            )
        if noticed - CLOCK_TOLERANCE <= own <= min(noticed, self._received) + CLOCK_TOLERANCE:
            return own
        self._problems[channel] = self._problems[channel] or (
            "its source time is over 10 minutes out, so the server's time is used: set the device's clock"
        )
        return noticed

    def _add(self, batch: Batch, channel: str, time: int, reading: NodeReading) -> None:
        if 0 <= self._latest.get(channel, 0) - time < _SAME_TICK:  # a channel has one reading per instant
            time = self._latest[channel] + 1
        self._latest[channel] = time
        batch.add(channel, time, reading.value, reading.quality)
        self._last_values.change(batch, channel, time, reading.value, reading.quality, self._sent or time)

    def _ticket(self, batch: Batch, channel: str, data: ua.DataValue, reading: NodeReading) -> None:
        """Servers stamp an old value anew when they reconnect, so only a change that was seen is a ticket."""
        is_news = channel in self._trusted or reading.value != self._tickets.get(channel, reading.value)
        if not status_of(data).is_good():
            self._trusted.discard(channel)
            return
        self._trusted.add(channel)
        self._tickets[channel] = reading.value
        if not is_news or reading.quality == Quality.NO_VALUE:
            return
        if (time := microseconds(data.SourceTimestamp)) is None:
            batch.rejects.append(
                Reject("missing-time", f"{channel}: a sample or a batch needs a source time")
            )
        else:
            batch.add(
                channel,
                time if self._on_server_clock else self._time_of(channel, data, None),
                reading.value,
                reading.quality,
            )
