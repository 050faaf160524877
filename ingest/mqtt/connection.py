"""One connection to a broker, driven by its subscriber's thread."""

import select
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from ingest.limits import MOST_BYTES
from ingest.mqtt.buffered_client import BufferedClient, Message
from ingest.mqtt.client import explain_refusal
from ingest.source import Dropped

_BATCH_PACKETS = 1000
_TICK_MS = 250


class Connection:
    """A message's id means nothing on the next connection, so each has its own client and queue."""

    def __init__(self, client: BufferedClient) -> None:
        self.client = client
        self._committed: deque[list[int]] = deque()
        self._alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        self._why_closed = ""
        client.on_disconnect = self._on_disconnect

    def acknowledger(self, messages: list[Message]) -> Callable[[], None] | None:
        """What any thread calls once the messages are on disk. None if none waits for that."""
        message_ids = [message.id for message in messages if message.id]

        def acknowledge() -> None:
            self._committed.append(message_ids)
            self.wake()

        return acknowledge if message_ids else None

    def wake(self) -> None:
        with suppress(OSError):  # already rung, or closed
            self._bell.send(b"!")

    def wait(self) -> None:
        """Until the broker or `wake` has news, or for a tick."""
        if self.client.drained and (sock := self.client.socket()):
            poll = select.poll()
            poll.register(sock, select.POLLIN | (select.POLLOUT if self.client.want_write() else 0))
            poll.register(self._alarm, select.POLLIN)
            if (self._alarm.fileno(), select.POLLIN) in poll.poll(_TICK_MS):
                self._alarm.recv(4096)

    def read(self) -> list[Message]:
        """Until the socket is idle, or a batch is full."""
        client, before = self.client, self.client.bytes_received
        for _ in range(_BATCH_PACKETS):
            if client.loop_read() or client.drained or client.bytes_received - before > MOST_BYTES:
                break
        messages, client.inbox = client.inbox, []
        return messages

    def write(self) -> None:
        committed: list[int] = []
        while self._committed:
            committed += self._committed.popleft()
        self.client.acknowledge_all(committed)
        if self.client.want_write():
            self.client.loop_write()

    def check(self) -> None:
        if self.client.loop_misc() != MQTTErrorCode.MQTT_ERR_SUCCESS or not self.client.socket():
            raise Dropped(self._why_closed or "it closed the connection.")

    def refuse(self, reason: ReasonCode) -> None:
        self._why_closed = explain_refusal(reason)

    def close(self) -> None:
        for sock in (self.client.socket(), self._alarm, self._bell):
            if sock:
                sock.close()

    def _on_disconnect(
        self, client: object, userdata: object, flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self.refuse(reason)
        elif not self._why_closed:
            self._why_closed = (
                "it stopped answering. Check the network, `port` and `tls`."
                if str(reason) == "Keep alive timeout"
                else "it closed the connection. If this goes on, check `tls` and `version`, "
                "and that no other client has the same `client_id`."
            )
