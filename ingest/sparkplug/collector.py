"""Collects Sparkplug B. A host must use a clean session, so only the nodes can keep data while it is down."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from calc.core.instants import MICROSECONDS
from calc.core.readings import Batch
from ingest.last_values import repeat_timing
from ingest.mqtt.buffered_client import Message
from ingest.mqtt.connection import Connection
from ingest.mqtt.subscriber import Subscriber
from ingest.source import ConnectionState, Sink, Site
from ingest.sparkplug.network import Network
from ingest.sparkplug.settings import SparkplugSource
from ingest.sparkplug.state import HostState
from ingest.stamps import now

log = logging.getLogger(__name__)

_TICK = 0.2  # s: work that visits every channel is not done for every message
_BIRTH_WAIT = 5.0  # s: until then, a node's silence is no news for the log
_MOST_PROBLEMS_SHOWN = 5


class SparkplugCollector(Subscriber):
    def __init__(self, name: str, source: SparkplugSource, site: Site, sink: Sink) -> None:
        self._network = Network(source, site)
        self._state = HostState(source.host_id, source.legacy_state)
        filters = dict.fromkeys([*self._network.filters(), self._state.topic], 1)
        super().__init__(name, source, source.fixed_client_id(site.name, name), filters)
        # Values are repeated only up to the broker's last word, so it must speak at least that often.
        timings = filter(None, (repeat_timing(site.channels[channel]) for channel in source.read))
        self.ping_after = min([self.ping_after, *(timing.interval / MICROSECONDS for timing in timings)])
        self._source, self._site, self._sink = source, site, sink
        self._online_since: float | None = None
        self._next_tick = 0.0
        self._problems: list[str] = []
        self._problems_logged: set[str] = set()
        self.check_credentials()

    def can_adopt(self, successor: object) -> bool:
        """The will, which names the STATE topic, is fixed for a connection."""
        return (
            isinstance(successor, SparkplugCollector)
            and self.connects_like(successor)
            and self._state.topic == successor._state.topic
        )

    @contextmanager
    def adopting(self, successor: Self) -> Iterator[None]:
        with self.paused():
            yield
            batch = Batch(self.name)
            self._source, self._site = successor._source, successor._site
            self._network.reconfigure(batch, self._source, self._site)
            self.filters, self.ping_after = successor.filters, successor.ping_after
            self._submit(batch)

    def connecting(self, connection: Connection) -> None:
        self._state.set_will(connection.client)

    def subscribed(self, connection: Connection) -> None:
        if self._online_since is None:
            self._state.publish(connection.client, online=True)
            for node in self._network.nodes.values():
                node.rebirth.start_anew()
        self._online_since = time.monotonic()
        self._network.request_rebirths(connection.client)
        self._note_problems()

    def received(self, connection: Connection, messages: list[Message]) -> None:
        client, batch = connection.client, Batch(self.name)
        for message in messages:
            try:
                if message.topic != self._state.topic:
                    self._network.receive(batch, message)
                elif self._online_since and not message.retain and self._state.says_offline(message.payload):
                    self._state.publish(client, online=True)
            except Exception as fault:
                batch.rejects.append(self.log.fault(fault))
        # With messages still unread, a death or a change may be among them.
        if self._online_since and client.drained and client.socket() and time.monotonic() >= self._next_tick:
            self._next_tick = time.monotonic() + _TICK
            for node in self._network.nodes.values():
                node.tick(batch, now(), client.heard_at)
            self._network.request_rebirths(client)
            self._note_problems()
        self._submit(batch)

    def lost(self, at: int) -> None:
        self._online_since = None
        batch = Batch(self.name)
        for node in self._network.nodes.values():
            node.lose(batch, at)
        self._submit(batch)

    def leaving(self, connection: Connection) -> None:
        batch = Batch(self.name)
        for node in self._network.nodes.values():
            node.skip_gap(batch)
        self._state.publish(connection.client, online=False)
        self._submit(batch)

    def connection_state(self) -> ConnectionState:
        state = super().connection_state()
        if not state.connected:
            return state
        return ConnectionState(
            True, "; ".join(filter(None, [state.detail, *self._problems[:_MOST_PROBLEMS_SHOWN]]))
        )

    def _submit(self, batch: Batch) -> None:
        if batch or batch.rejects:
            self._sink.submit(batch)

    def _note_problems(self) -> None:
        self._problems = list(dict.fromkeys(self._network.problems().values()))
        if self._online_since and time.monotonic() - self._online_since > _BIRTH_WAIT:
            for problem in self._problems:
                if problem not in self._problems_logged:
                    log.warning("%s: %s", self.name, problem)
            if self._problems_logged and not self._problems:
                log.info("%s: every metric is read again", self.name)
            self._problems_logged = set(self._problems)
