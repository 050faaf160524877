"""Reads each channel once, and lists the topics and JSON paths that the broker carries."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice

from calc.core.readings import Batch
from ingest.limits import Refused, excerpt
from ingest.mqtt.broker import Broker
from ingest.mqtt.broker_probe import MOST_LISTED, BrokerProbe
from ingest.mqtt.buffered_client import Message
from ingest.mqtt.connection import Connection
from ingest.mqtt.decoder import MessageDecoder
from ingest.mqtt.paths import leaves
from ingest.mqtt.payloads import parse_payload
from ingest.mqtt.points import TopicPoint
from ingest.mqtt.settings import MqttSource
from ingest.mqtt.topics import covers, fewest_filters
from ingest.source import Probe, ProbedChannel, Site

_MOST_PATHS = 40
_RETAINED = "only a retained value came. It has no time, so it is not collected: publish it regularly"


def probe(name: str, source: MqttSource, site: Site, wait: float) -> Probe:
    return TopicProbe(name, source, source.read, site).run(wait)


class TopicProbe(BrokerProbe):
    def __init__(self, name: str, broker: Broker, points: Mapping[str, TopicPoint], site: Site) -> None:
        # The plant's own filters too, since a broker may refuse "#".
        super().__init__(
            name, broker, [*fewest_filters(it.topic for it in points.values()), "#"], points, site
        )
        self._points = points
        self._decoders = {
            channel: MessageDecoder({channel: point}, site) for channel, point in points.items()
        }
        self._failed: dict[str, ProbedChannel] = {}
        self._topics: dict[str, dict[str, str]] = {}

    def received(self, connection: Connection, messages: list[Message]) -> None:
        for message in messages:
            self._list(message)
            for channel, point in self._points.items():
                if channel not in self.found and covers(point.topic, message.topic):
                    self._try(channel, message)

    def silence(self, channel: str) -> ProbedChannel:
        topic = self._points[channel].topic
        hints = tuple(f"a similar topic is {near}" for near in get_close_matches(topic, self._topics, n=1))
        nothing = ProbedChannel(channel, None, problem=f"no message came on {topic}", hints=hints)
        return self._failed.get(channel, nothing)

    def seen(self) -> list[str]:
        return [
            f"{topic}: " + ", ".join(f"{path} = {value}" if path else value for path, value in paths.items())
            for topic, paths in sorted(self._topics.items())
        ]

    def _try(self, channel: str, message: Message) -> None:
        batch, raw = Batch(self.name), excerpt(message.payload)
        self._decoders[channel].decode(message.topic, message.payload, batch)
        if not batch:
            problem = batch.rejects[0].detail if batch.rejects else "no record matches `where`"
            self._failed[channel] = ProbedChannel(channel, None, raw, problem)
        elif message.retain and self._points[channel].time_path is None:
            self._failed[channel] = replace(self.results_of(batch, raw)[-1], problem=_RETAINED)
        else:
            self.keep(self.results_of(batch, raw))

    def _list(self, message: Message) -> None:
        topic = excerpt(message.topic, 200)
        if topic not in self._topics and len(self._topics) >= MOST_LISTED:
            return
        paths = self._topics.setdefault(topic, {})
        try:
            for path, value in islice(leaves(parse_payload(message.payload)), _MOST_PATHS):
                shown = excerpt(path) if path.keys else ""
                if shown in paths or len(paths) < _MOST_PATHS:
                    paths[shown] = excerpt(value, 40)
        except Refused as refusal:
            paths[""] = str(refusal)
