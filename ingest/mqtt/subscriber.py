"""Keeps a subscription alive on a thread of its own, and hands over its messages in batches."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from calc.core.backoff import Backoff
from calc.core.errors import BadInput, Failure
from ingest.mqtt.broker import Broker
from ingest.mqtt.buffered_client import BufferedClient, Message
from ingest.mqtt.client import explain_error, make_client
from ingest.mqtt.connection import Connection
from ingest.mqtt.logs import SourceLog
from ingest.source import SETTLED, ConnectionState, Dropped

MOST_BEHIND = 10.0  # s: a clean session's messages are taken as fresh, so they may not wait longer
_FILTERS_AT_ONCE = 100
RECONNECT = Backoff(0.1, 5.0)
STOP_WAIT = 4.0  # s
_PAUSE_WAIT = 5.0  # s


class Subscriber(ABC):
    """A subclass says what to do with the messages. Its hooks all run on the subscriber's thread."""

    def __init__(
        self,
        name: str,
        broker: Broker,
        client_id: str,
        filters: Mapping[str, int],
        *,
        persistent: bool = False,
    ) -> None:
        """`filters` gives the QoS of each. In a persistent session, the subclass acknowledges messages."""
        self.name, self.broker, self.filters = name, broker, filters
        self._client_id, self._persistent = client_id, persistent
        self._connection_state = ConnectionState(False, f"connecting to the broker at {broker.address}")
        self.log = SourceLog(name)
        self.ping_after = broker.keepalive / 2  # s of silence
        self._connection: Connection | None = None
        self._unanswered: dict[int | None, list[str]] = {}
        self._asked: Mapping[str, int] = {}  # the filters that this connection has sent
        self._shortfalls: dict[str, str] = {}  # by filter
        # Whoever waits for the turn holds the gate, or a busy thread could take the turn again and again.
        self._gate, self._turn = threading.Lock(), threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name=f"mqtt-{name}", daemon=True)

    @abstractmethod
    def received(self, connection: Connection, messages: list[Message]) -> None:
        """Called after every read and at least once a tick, so `messages` may be empty."""

    def connecting(self, connection: Connection) -> None:  # noqa: B027
        """The moment to set a will."""

    def subscribed(self, connection: Connection) -> None:  # noqa: B027
        """The broker has answered for every filter: on connecting, and again when they change."""

    def lost(self, at: int) -> None:  # noqa: B027
        """A connection ended, or was never made. Nothing that came through it is known after `at`."""

    def leaving(self, connection: Connection) -> None:  # noqa: B027
        """The last chance to commit or to publish, before a deliberate disconnection."""

    def check_credentials(self) -> None:
        """Raises BadInput for a secret or a file that cannot be read."""
        try:
            self._make_client()
        except BadInput as error:
            raise BadInput(f"sources.{self.name}: {error}") from error

    def share_log(self, other: "Subscriber") -> None:
        """So that a source with two connections tells of a trouble once."""
        self.log = other.log

    def start(self) -> None:
        self._thread.start()

    def connects_like(self, other: "Subscriber") -> bool:
        return self._client_id == other._client_id and self.broker.connects_like(other.broker)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Messages wait in the socket, so `filters` and all that the hooks use may be replaced."""
        with self._gate:
            if not self._turn.acquire(timeout=_PAUSE_WAIT):
                raise Failure(f"sources.{self.name} is waiting for the store: see the store's health")
        try:
            yield
        finally:
            self._turn.release()
            self._wake()

    @contextmanager
    def _unpaused(self) -> Iterator[None]:
        with self._gate:
            pass
        with self._turn:
            yield

    def ask_to_stop(self) -> None:
        self._stopping.set()
        self._wake()

    def _wake(self) -> None:
        if connection := self._connection:
            connection.wake()

    def stop(self, seconds: float = STOP_WAIT) -> None:
        self.ask_to_stop()
        if self._thread.is_alive():
            self._thread.join(seconds)

    def connection_state(self) -> ConnectionState:
        return self._connection_state

    def _make_client(self) -> BufferedClient:
        client = make_client(BufferedClient, self.broker, self._client_id, persistent=self._persistent)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        return client

    def _keep_connected(self) -> None:
        failures = 0
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                with closing(Connection(self._make_client())) as self._connection:
                    self._serve(self._connection)
            except Exception as error:
                if time.monotonic() - began > SETTLED and self._connection_state.connected:
                    failures = 0
                self._give_up_connection(error)
                failures += 1
                self._stopping.wait(RECONNECT.delay(failures))
        self._connection_state = ConnectionState(False, "stopped")

    def _give_up_connection(self, error: Exception) -> None:
        fault = None if isinstance(error, OSError | Dropped | BadInput) else error
        why = explain_error(error) if isinstance(error, OSError) else repr(fault) if fault else str(error)
        self._report(ConnectionState(False, f"no link to the broker at {self.broker.address}: {why}"), fault)
        try:
            with self._unpaused():
                self.lost(self._connection.client.heard_at if self._connection else 0)
        except Exception as another:
            self.log.fault(another)

    def _serve(self, connection: Connection) -> None:
        client = connection.client
        client.user_data_set(connection)
        self.connecting(connection)
        client.reconnect()
        caught_up = time.monotonic()
        stopping = False
        while not stopping:
            connection.wait()
            with self._unpaused():
                stopping = self._stopping.is_set()  # one more round, for what has already come
                if not self._persistent and time.monotonic() - caught_up > MOST_BEHIND:
                    raise Dropped("its messages went stale while the store was busy. See the store's health.")
                if self._asked is not self.filters and client.is_connected():
                    self._subscribe(connection)
                messages = connection.read()
                if client.drained:
                    caught_up = time.monotonic()
                self.received(connection, messages)
            if not self._persistent:  # nothing would come again, so there is no commit to wait for
                client.acknowledge_all(message.id for message in messages if message.id)
            client.ping_if_quiet(self.ping_after)
            connection.write()
            connection.check()
        if client.is_connected():
            self.leaving(connection)
            connection.write()
            client.disconnect()

    def _on_connect(
        self, client: Any, connection: Connection, flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        if reason.is_failure:
            connection.refuse(reason)
            return
        # Also in a session that the broker kept: the plant file may have changed.
        self._unanswered, self._asked, self._shortfalls = {}, {}, {}
        self._subscribe(connection)

    def _subscribe(self, connection: Connection) -> None:
        """The new before the dropped, so that a topic which both cover is never without a subscription."""
        client = connection.client
        new = [(topic, qos) for topic, qos in self.filters.items() if topic not in self._asked]
        dropped = [topic for topic in self._asked if topic not in self.filters]
        self._asked = self.filters
        for first in range(0, len(new), _FILTERS_AT_ONCE):
            some = new[first : first + _FILTERS_AT_ONCE]
            self._unanswered[client.subscribe(some)[1]] = [topic for topic, _ in some]
        for first in range(0, len(dropped), _FILTERS_AT_ONCE):
            client.unsubscribe(dropped[first : first + _FILTERS_AT_ONCE])
        self._report_if_answered(connection)

    def _on_subscribe(
        self, client: Any, connection: Connection, request: int, answers: list[ReasonCode], _: Any
    ) -> None:
        if request not in self._unanswered:  # a subclass's own
            return
        for topic, answer in zip(self._unanswered.pop(request), answers, strict=False):
            self._shortfalls.pop(topic, None)
            if answer.is_failure:
                self._shortfalls[topic] = f"the broker refuses the topic {topic}: check its access rules"
            elif self._persistent and answer.value < self.filters.get(topic, 0):
                self._shortfalls[topic] = f"the broker gives {topic} QoS 0 only, so it keeps nothing for us"
        self._report_if_answered(connection)

    def _report_if_answered(self, connection: Connection) -> None:
        if not self._unanswered:
            self.subscribed(connection)
            shortfalls = [text for topic, text in self._shortfalls.items() if topic in self.filters]
            self._report(ConnectionState(True, "; ".join(shortfalls[:5])))

    def _report(self, state: ConnectionState, fault: Exception | None = None) -> None:
        self._connection_state = state
        self.log.report(state, self.broker.address, fault)
