"""One edge node as its host knows it. It has no clock or socket: the caller says what time it is."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from calc.core.channel import Channel
from calc.core.errors import suggest
from calc.core.instants import MICROSECONDS
from calc.core.readings import Batch, Quality
from ingest.last_values import LastValues
from ingest.limits import Refused, excerpt
from ingest.sparkplug.births import Birth
from ingest.sparkplug.payloads import birth_number, is_readable, parse_payload, stamp_of, value_of
from ingest.sparkplug.rebirth import RebirthRequests
from ingest.sparkplug.sequence import Sequence
from ingest.sparkplug.settings import MetricPoint
from ingest.sparkplug.topics import Topic
from ingest.stamps import CLOCK_TOLERANCE
from ingest.values import is_switch

_DEVICE_BIRTH_WAIT = 5 * MICROSECONDS


class _Message(NamedTuple):
    topic: Topic
    payload: Any
    received: int


def _meanings(points: Mapping[str, MetricPoint], channels: Mapping[str, Channel]) -> dict[str, object]:
    return {name: (point, channels[name].kind, channels[name].unit.text) for name, point in points.items()}


class EdgeNode:
    def __init__(
        self, points: Mapping[str, MetricPoint], channels: Mapping[str, Channel], reorder_timeout: float
    ) -> None:
        self._last_values = LastValues({})
        self._configure(points, channels, reorder_timeout)
        self._births: dict[str | None, Birth] = {}
        self._birth_number: int | None = None
        self._sequence: Sequence[_Message] | None = None  # None until it is born
        self._born_at = 0
        self._unconfirmed: set[str] = set()  # channels whose device has sent no birth since the node's
        self._gap_since: int | None = None
        self._skew = 0  # its clock less ours
        self._declaration_problems: dict[str, str] = {}
        self.rebirth = RebirthRequests()

    def _configure(
        self, points: Mapping[str, MetricPoint], channels: Mapping[str, Channel], reorder_timeout: float
    ) -> None:
        self._meanings = _meanings(points, channels)
        self._points = points
        self._discrete = {name for name in points if channels[name].is_discrete}
        self._switches = {name for name in points if is_switch(channels[name])}
        self._wanted: dict[str | None, dict[str, list[str]]] = {}  # by device, then by metric
        for name, point in points.items():
            self._wanted.setdefault(point.device, defaultdict(list))[point.metric].append(name)
        self._reorder_timeout = round(reorder_timeout * MICROSECONDS)
        self._last_values.configure({name: channels[name] for name in points})

    def reconfigure(
        self,
        batch: Batch,
        now: int,
        points: Mapping[str, MetricPoint],
        channels: Mapping[str, Channel],
        reorder_timeout: float,
    ) -> None:
        """Its births and its sequence go on, and so does each value that still means the same."""
        meanings = _meanings(points, channels)
        outdated = [name for name, meaning in self._meanings.items() if meanings.get(name) != meaning]
        self._last_values.end(batch, outdated, now, Quality.STOPPED)
        for name in outdated:
            self._declaration_problems.pop(name, None)
        if any(self._meanings.get(name) != meaning for name, meaning in meanings.items()):
            self.rebirth.start_anew()  # only a birth tells a value that does not change
        self._configure(points, channels, reorder_timeout)
        self._births = {device: birth for device, birth in self._births.items() if device in self._wanted}

    def receive(self, batch: Batch, topic: Topic, data: bytes | bytearray, now: int) -> None:
        try:
            message = _Message(topic, parse_payload(data), now)
        except Refused as refusal:
            batch.rejects.append(refusal.on(str(topic)))
            if topic.kind in ("NBIRTH", "NDEATH"):
                self.lose(batch, now)
            else:
                self._doubt(batch, now)
            return
        payload = message.payload
        seq = payload.seq if payload.HasField("seq") else None
        if topic.kind == "NDEATH":
            number = birth_number(payload)
            if number is None or self._birth_number in (None, number):  # else an earlier session's will
                self._forget(batch, now)
        elif topic.kind == "NBIRTH":
            self.skip_gap(batch)
            self._births.clear()
            self._birth_number, self._sequence = birth_number(payload), Sequence(seq)
            self._born_at, self._unconfirmed = now, set(self._points)
            self.rebirth.note_birth()
            self._apply(batch, message)
        elif self._sequence is None:
            self._refuse_unborn(batch, topic)
        else:
            self._take_in_turn(batch, self._sequence, seq, message, len(data))

    def tick(self, batch: Batch, now: int, heard_at: int) -> None:
        """`heard_at` is when the broker last spoke: a death up to then would have reached us."""
        if self._gap_since is not None:
            if not 0 <= now - self._gap_since < self._reorder_timeout:
                self.skip_gap(batch)
        elif self._clock_is_believable:
            self._last_values.repeat(batch, heard_at + self._skew, self._unconfirmed)
        if self._unconfirmed and not 0 <= now - self._born_at < _DEVICE_BIRTH_WAIT:
            self._last_values.end(batch, sorted(self._unconfirmed), self._born_at)
            self._unconfirmed.clear()

    def skip_gap(self, batch: Batch) -> None:
        """Stops waiting for a missing message, and reads those that were held back for it."""
        if self._sequence is None or self._gap_since is None:
            return
        self._doubt(batch, self._gap_since)
        self._gap_since = None
        late, ahead = self._sequence.skip_gap()
        refusal = Refused("sequence-gap", "a message before this one never came, so a rebirth is requested.")
        batch.rejects.append(refusal.on(str((ahead or late)[0].topic)))
        for message in late:
            if message.topic.kind.endswith("DATA") and (birth := self._births.get(message.topic.device)):
                self._read_metrics(batch, birth, message)
        for message in ahead:
            self._apply(batch, message)

    def lose(self, batch: Batch, at: int) -> None:
        """Nothing more is known of it, as when the broker is lost."""
        self._forget(batch, at)
        self.rebirth.want()

    def problems(self) -> dict[str, str]:
        """Why a channel gets no readings, or none that stand."""
        found = {}
        for channel, point in self._points.items():
            sender = Topic(point.group, "", point.node, point.device)
            if self._sequence is None:
                found[channel] = (
                    f"the node {sender._replace(device=None).sender} is offline, or sent no birth"
                )
            elif point.device not in self._births:
                found[channel] = f"the device {sender.sender} is offline, or sent no birth"
            elif channel in self._declaration_problems:
                found[channel] = self._declaration_problems[channel]
            elif not self._clock_is_believable:
                found[channel] = f"the clock of {point.node} is over 10 minutes from ours: set it"
        return found

    @property
    def _clock_is_believable(self) -> bool:
        return abs(self._skew) <= CLOCK_TOLERANCE

    def _channels_of(self, device: str | None) -> list[str]:
        return [channel for channels in self._wanted[device].values() for channel in channels]

    def _forget(self, batch: Batch, at: int) -> None:
        self.skip_gap(batch)
        self._last_values.end(batch, self._points, at)
        self._births.clear()
        self._sequence = self._birth_number = None

    def _doubt(self, batch: Batch, at: int) -> None:
        """A change may have been missed, so no value stands until it is sent again."""
        self._last_values.end(batch, self._points, at)
        self.rebirth.want()

    def _refuse_unborn(self, batch: Batch, topic: Topic) -> None:
        if topic.kind != "DDEATH":
            self.rebirth.want()
            refusal = Refused("no-birth", "it came before its birth, so a rebirth is requested.")
            batch.rejects.append(refusal.on(str(topic)))

    def _take_in_turn(
        self, batch: Batch, sequence: Sequence[_Message], seq: int | None, message: _Message, size: int
    ) -> None:
        for ready in [message] if seq is None else sequence.accept(seq, message, size):
            self._apply(batch, ready)
        self._gap_since = (self._gap_since or message.received) if sequence.has_gap else None
        if sequence.is_full:
            self.skip_gap(batch)

    def _apply(self, batch: Batch, message: _Message) -> None:
        topic, payload, received = message
        sent = stamp_of(payload)
        if sent and not all(metric.is_historical for metric in payload.metrics):
            self._skew = sent - received
        if topic.device not in self._wanted:
            return
        if topic.kind == "DDEATH":
            self._births.pop(topic.device, None)
            at = sent if sent and abs(sent - received) <= CLOCK_TOLERANCE else received
            self._last_values.end(batch, self._channels_of(topic.device), at)
            return
        if topic.kind.endswith("BIRTH"):
            self._declare(topic, Birth(payload))
        if topic.device not in self._births:
            self._refuse_unborn(batch, topic)
            return
        current = self._read_metrics(batch, self._births[topic.device], message)
        for channel, (time, value, quality) in current.items():
            believable = self._clock_is_believable and time <= received + CLOCK_TOLERANCE
            self._last_values.change(
                batch, channel, time, value, quality, (sent or received) if believable else None
            )
        if topic.kind.endswith("BIRTH"):
            gone = [channel for channel in self._channels_of(topic.device) if channel not in current]
            self._last_values.end(batch, gone, received, Quality.NO_VALUE)

    def _declare(self, topic: Topic, birth: Birth) -> None:
        self._births[topic.device] = birth
        self._unconfirmed.difference_update(self._channels_of(topic.device))
        for metric, channels in self._wanted[topic.device].items():
            problem = ""
            if metric not in birth.datatypes:
                problem = (
                    f"{topic.sender} has no metric {metric!r}. {excerpt(suggest(metric, birth.datatypes))}"
                )
            elif metric in birth.transient:
                problem = f"{topic.sender} marks {metric!r} as transient, so it is not stored: unmark it"
            elif not is_readable(birth.datatypes[metric]):
                problem = f"{metric!r} of {topic.sender} is not a number: name a metric that is"
            for channel in channels:
                self._declaration_problems.pop(channel, None)
                if problem:
                    self._declaration_problems[channel] = problem

    def _read_metrics(
        self, batch: Batch, birth: Birth, message: _Message
    ) -> dict[str, tuple[int, float | None, Quality]]:
        """Adds the readings to the batch, and returns each channel's current one."""
        topic, payload, received = message
        wanted, sent = self._wanted[topic.device], stamp_of(payload)
        current: dict[str, tuple[int, float | None, Quality]] = {}
        refusal, in_doubt = None, False
        for name, metric in birth.identify(payload):
            if name is None:
                if topic.kind.endswith("DATA"):
                    self.rebirth.want()
                    in_doubt |= not metric.name  # the alias may be of any of ours
                    unknown = excerpt(metric.name) or f"alias {metric.alias}"
                    refusal = Refused(
                        "unknown-metric", f"{unknown} was not in the birth: a rebirth is requested."
                    )
                continue
            for channel in wanted.get(name, ()):
                is_event = channel in self._discrete
                time = stamp_of(metric) or (None if metric.is_historical else sent)
                if metric.is_transient or name in birth.transient:
                    self._last_values.end(batch, [channel], received, Quality.NO_VALUE)
                elif is_event and topic.kind.endswith("BIRTH") and not metric.is_historical:
                    pass  # every birth restates the last ticket, often under a new time
                elif time is None and (is_event or metric.is_historical):
                    refusal = Refused("missing-time", f"{excerpt(name)} needs a timestamp of its own.")
                else:
                    time = time or received
                    value, quality = value_of(metric, birth.datatypes[name], channel in self._switches)
                    batch.add(channel, time, value, quality)
                    if not metric.is_historical and time >= current.get(channel, (0,))[0]:
                        current[channel] = time, value, quality
        if in_doubt:
            self._last_values.end(
                batch, [it for it in self._channels_of(topic.device) if it not in current], received
            )
        if refusal:
            batch.rejects.append(refusal.on(str(topic)))
        return current
