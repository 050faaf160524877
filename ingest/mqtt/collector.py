"""Collects plain MQTT.

Payloads with a time of their own come through a persistent session, so that none is lost. The others come
through a clean one, so that none is old. With a connection each, one topic can serve both sorts.
"""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from typing import Self

from calc.core.readings import Batch
from ingest.mqtt.broker import Broker
from ingest.mqtt.buffered_client import Message
from ingest.mqtt.connection import Connection
from ingest.mqtt.decoder import MessageDecoder
from ingest.mqtt.outage import LiveChannels
from ingest.mqtt.points import TopicPoint
from ingest.mqtt.settings import MqttSource
from ingest.mqtt.subscriber import STOP_WAIT, Subscriber
from ingest.mqtt.subscriptions import KnownFilters
from ingest.mqtt.topics import fewest_filters
from ingest.source import ConnectionState, Sink, Site

_FLUSH_WAIT = 3.0  # s


class _Reader(Subscriber):
    stamped = False

    def __init__(
        self,
        name: str,
        broker: Broker,
        client_id: str,
        points: Mapping[str, TopicPoint],
        site: Site,
        sink: Sink,
    ) -> None:
        filters = dict.fromkeys(fewest_filters(point.topic for point in points.values()), int(self.stamped))
        super().__init__(name, broker, client_id, filters, persistent=self.stamped)
        self._sink = sink
        self._decoder = MessageDecoder(points, site)
        self._live = LiveChannels(each for each in points if site.channels[each].kind == "continuous")

    def adopt(self, successor: "_Reader") -> None:
        self.filters, self._decoder = successor.filters, successor._decoder
        self._live.adopt(successor._live)

    def received(self, connection: Connection, messages: list[Message]) -> None:
        if not messages:
            return
        batch = Batch(self.name)
        for message in messages:
            if self.stamped or not message.retain:
                try:
                    self._decoder.decode(message.topic, message.payload, batch)
                except Exception as fault:
                    batch.rejects.append(self.log.fault(fault))
        self._live.note(batch, connection.client.heard_at)
        # Even an empty batch takes its turn, since acknowledgements must keep the messages' order.
        acknowledge = connection.acknowledger(messages) if self.stamped else None
        if batch or batch.rejects or acknowledge:
            self._sink.submit(batch, acknowledge)

    def lost(self, at: int) -> None:
        batch = Batch(self.name)
        self._live.end(batch, at)
        if batch:
            self._sink.submit(batch)


class _StampedReader(_Reader):
    stamped = True

    def __init__(
        self,
        name: str,
        broker: Broker,
        client_id: str,
        points: Mapping[str, TopicPoint],
        site: Site,
        sink: Sink,
    ) -> None:
        super().__init__(name, broker, client_id, points, site, sink)
        session = sha256(f"{broker.address} {client_id}".encode()).hexdigest()[:16]
        self._known = KnownFilters(site.data_dir / "mqtt" / f"{session}.topics")

    def subscribed(self, connection: Connection) -> None:
        dropped = self._known.filters - self.filters.keys()
        self._known.replace({*dropped, *self.filters})
        if dropped:
            connection.client.on_unsubscribe = lambda *answer: self._known.replace(self.filters)
            connection.client.unsubscribe(sorted(dropped))

    def leaving(self, connection: Connection) -> None:
        self._sink.flush(_FLUSH_WAIT)


class MqttCollector:
    def __init__(self, name: str, source: MqttSource, site: Site, sink: Sink) -> None:
        stamped = {channel: point for channel, point in source.read.items() if point.time_path}
        unstamped = {channel: point for channel, point in source.read.items() if channel not in stamped}
        client_id = source.fixed_client_id(site.name, name)
        self._name, self._site, self._sink = name, site, sink
        self._readers: list[_Reader] = []
        if stamped:
            self._readers.append(_StampedReader(name, source, client_id, stamped, site, sink))
        if unstamped:
            alone = source.client_id and not stamped  # a broker's access rules may hang on the exact id
            live_id = client_id if alone else f"{client_id}live"
            self._readers.append(_Reader(name, source, live_id, unstamped, site, sink))
        self._readers[-1].share_log(self._readers[0])
        self._readers[0].check_credentials()

    def start(self) -> None:
        for reader in self._readers:
            reader.start()

    def stop(self) -> None:
        deadline = time.monotonic() + STOP_WAIT
        for reader in self._readers:
            reader.ask_to_stop()
        for reader in self._readers:
            reader.stop(deadline - time.monotonic())

    def can_adopt(self, successor: object) -> bool:
        pairs = self._pairs(successor) if isinstance(successor, MqttCollector) else {}
        return bool(pairs) and all(reader.connects_like(new) for reader, new in pairs.items())

    @contextmanager
    def adopting(self, successor: Self) -> Iterator[None]:
        pairs = self._pairs(successor)
        leaving = [reader for reader in self._readers if reader not in pairs]
        arriving = [new for new in successor._readers if new not in pairs.values()]
        with ExitStack() as pauses:
            for reader in self._readers:
                pauses.enter_context(reader.paused())
            yield
            for reader, new in pairs.items():
                reader.adopt(new)
            for reader in leaving:  # with no points, it unsubscribes as it goes
                reader.adopt(_Reader(self._name, reader.broker, "", {}, self._site, self._sink))
        for reader in leaving:
            reader.stop()
        for new in arriving:
            new.share_log(self._readers[0])
            new.start()
        self._readers = [*pairs, *arriving]

    def _pairs(self, successor: "MqttCollector") -> dict[_Reader, _Reader]:
        return {old: new for old in self._readers for new in successor._readers if old.stamped == new.stamped}

    def connection_state(self) -> ConnectionState:
        states = [reader.connection_state() for reader in self._readers]
        details = dict.fromkeys(state.detail for state in states if state.detail)
        return ConnectionState(all(state.connected for state in states), "; ".join(details))
