"""A paho client that reads and acknowledges in bulk. All use of paho's private names is in this file.

For each message, paho makes four system calls and builds a lock and, under MQTT 5, a table of properties.
That costs more than decoding and storing it. It also holds a message of up to 256 MB in memory.
"""

import struct
import time
from collections.abc import Iterable
from io import BytesIO
from typing import Any, NamedTuple

from paho.mqtt.client import PUBACK, Client
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion

from ingest.limits import MOST_BYTES
from ingest.stamps import now

_CHUNK = 1 << 16
_KEPT_OF_A_PACKET = 2 * MOST_BYTES  # with any topic, still plainly above the limit
_RETAIN, _QOS_1, _QOS_2 = 1, 2, 4  # flags of a PUBLISH packet
_pack_acknowledgement = struct.Struct("!BBH").pack


class Message(NamedTuple):
    topic: str
    payload: bytearray
    retain: bool
    id: int  # to acknowledge it by; 0 at QoS 0


class BufferedClient(Client):
    """For a loop of the caller's own, and subscriptions of QoS 0 or 1.

    When the socket polls readable, call `loop_read` until `drained`. Messages gather in `inbox`, and none
    is acknowledged unasked.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.inbox: list[Message] = []
        self.drained = True
        self.bytes_received = 0
        self.heard_at = 0  # when the broker was last known to be there
        self._unread = BytesIO()
        self._has_properties = self.protocol == MQTTProtocolVersion.MQTTv5

    def acknowledge_all(self, message_ids: Iterable[int]) -> None:
        if packets := b"".join([_pack_acknowledgement(PUBACK, 2, each) for each in message_ids]):
            self._packet_queue(PUBACK, packets, 0, 1)

    def ping_if_quiet(self, seconds: float) -> None:
        """paho pings only when the keep-alive is up, which leaves no margin for a short one."""
        if (
            not self._ping_t
            and time.monotonic() - self._last_bytes_received >= seconds
            and self.is_connected()
        ):
            self._send_pingreq()

    def _sock_recv(self, bufsize: int) -> bytes:
        if data := self._unread.read(bufsize):
            return data
        self.drained = True  # stays so if the socket has nothing, and raises
        chunk = super()._sock_recv(_CHUNK)
        self.drained = False
        self.heard_at = now()
        self.bytes_received += len(chunk)
        self._unread = BytesIO(chunk)
        del self._in_packet["packet"][_KEPT_OF_A_PACKET:]
        return self._unread.read(bufsize)

    def _handle_publish(self) -> MQTTErrorCode:
        flags, packet = self._in_packet["command"], self._in_packet["packet"]
        try:
            start = 2 + (packet[0] << 8 | packet[1])
            topic = packet[2:start].decode(errors="replace")
            message_id = 0
            if flags & _QOS_1:
                message_id = packet[start] << 8 | packet[start + 1]
                start += 2
            if self._has_properties:
                start = _skip_properties(packet, start)
        except IndexError:
            return MQTTErrorCode.MQTT_ERR_PROTOCOL
        if flags & _QOS_2 or start > len(packet):
            return MQTTErrorCode.MQTT_ERR_PROTOCOL
        self.inbox.append(Message(topic, packet[start:], bool(flags & _RETAIN), message_id))
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def _skip_properties(packet: bytearray, start: int) -> int:
    """Their length comes first, seven bits to a byte."""
    if len(packet) >= _KEPT_OF_A_PACKET:  # they may be cut short, and the message is refused in any case
        return start
    length = 0
    for place in range(4):
        byte = packet[start + place]
        length |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return start + place + 1 + length
