"""Pairs each request with its own reply.

pymodbus frames the messages. Its clients are not used: they hand a late RTU reply to the next request, and
do not check that a reply is as long as what was asked for.
"""

import logging
import time
from collections import defaultdict
from typing import NamedTuple, Protocol

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from ingest.modbus.data_model import ADDRESSES, BIT_TABLES, READ_FUNCTIONS, Request
from ingest.modbus.transport.faults import exception_fault

# It logs every bad frame; the collector reports each change of state once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_READS: dict[str, type[ModbusPDU]] = {
    "coil": ReadCoilsRequest,
    "discrete": ReadDiscreteInputsRequest,
    "holding": ReadHoldingRegistersRequest,
    "input": ReadInputRegistersRequest,
}
_EXCEPTION_FLAG = 0x80
_LONGEST_FRAME = 260
_PATIENCE = 10  # timeouts, or seconds if that is longer, after which an RTU request is taken as lost


class Framing(Protocol):
    noise: bytes  # what has come since the request, and is not its reply
    cure_for_noise: str

    def fence(self, request: Request) -> Request | None:
        """A request that must be answered before the reply to this one can be trusted."""

    def ask(self, request: Request, timeout: float) -> bytes:
        """The frame to send."""

    def hear(self, received: bytes) -> bytes | None:
        """The reply's data, once it is whole. Raises a Fault if the reply is an exception."""


def _message(request: Request, transaction: int = 0) -> ModbusPDU:
    return _READS[request.table](request.device, transaction, request.start, request.quantity)


class TcpFraming:
    cure_for_noise = 'check `port` and `device`; a serial gateway may need framing = "rtu"'

    def __init__(self) -> None:
        self._framer = FramerSocket(DecodePDU(is_server=False))
        self._transaction = 0
        self.noise = b""

    def fence(self, request: Request) -> None:
        return None

    def ask(self, request: Request, timeout: float) -> bytes:
        self._request, self._unread, self.noise = request, b"", b""
        self._transaction = self._framer.next_transaction_id(self._transaction)
        return self._framer.buildFrame(_message(request, self._transaction))

    def hear(self, received: bytes) -> bytes | None:
        request, function = self._request, READ_FUNCTIONS[self._request.table]
        self._unread += received
        while True:
            used, device, transaction, reply = self._framer.decode(self._unread)
            if not used:
                self.noise = self._unread or self.noise
                return None
            frame, self._unread = self._unread[:used], self._unread[used:]
            if reply and transaction != self._transaction:
                continue  # the late reply to an earlier request
            if device == request.device:
                if len(reply) == 2 + request.reply_size and reply[:2] == bytes(
                    (function, request.reply_size)
                ):
                    return reply[2:]
                if len(reply) == 2 and reply[0] == function | _EXCEPTION_FLAG:
                    raise exception_fault(reply[1])
            self.noise = frame


class _Owed(NamedTuple):
    table: str
    size: int
    until: float


class RtuFraming:
    """An RTU reply names its device, its function and its length, but not its request.

    A device answers in order or not at all. So while it owes a reply that would look like the next one, it
    is first asked for something of another length: when that answer comes, the owed one no longer can.
    """

    cure_for_noise = "check the line's baud, parity and termination, and that it has no other master"

    def __init__(self) -> None:
        self._framer = FramerRTU(DecodePDU(is_server=False))
        self._owed: defaultdict[int, list[_Owed]] = defaultdict(list)
        self.noise = b""

    def fence(self, request: Request) -> Request | None:
        owed = self._owed[request.device]
        owed[:] = [debt for debt in owed if debt.until > time.monotonic()]
        if not any(debt[:2] == (request.table, request.reply_size) for debt in owed):
            return None
        # A shorter read stays on addresses that the device has; two less keeps 32-bit values whole.
        if request.table in BIT_TABLES:
            quantity = request.quantity - 8 if request.quantity > 8 else 9
        else:
            quantity = request.quantity - 2 if request.quantity > 2 else 3 - request.quantity
        return request._replace(start=min(request.start, ADDRESSES - quantity), quantity=quantity)

    def ask(self, request: Request, timeout: float) -> bytes:
        self._request, self.noise = request, b""
        debt = _Owed(request.table, request.reply_size, time.monotonic() + _PATIENCE * max(timeout, 1))
        self._owed[request.device].append(debt)
        self._sent = self._framer.buildFrame(_message(request))
        return self._sent

    def hear(self, received: bytes) -> bytes | None:
        request, function = self._request, READ_FUNCTIONS[self._request.table]
        # Two-wire adapters may echo the request.
        self.noise = (self.noise[-_LONGEST_FRAME:] + received).removeprefix(self._sent)
        if frame := self._find(bytes((request.device, function, request.reply_size)), 5 + request.reply_size):
            self._settle(request.reply_size)
            return frame[3:-2]
        if frame := self._find(bytes((request.device, function | _EXCEPTION_FLAG)), 5):
            self._settle(None)
            raise exception_fault(frame[2])
        return None

    def _find(self, head: bytes, length: int) -> bytes | None:
        start = self.noise.find(head)
        while 0 <= start <= len(self.noise) - length:
            frame = self.noise[start : start + length]
            if FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
                return frame
            start = self.noise.find(head, start + 1)
        return None

    def _settle(self, size: int | None) -> None:
        """Credits a reply to the oldest request that it fits. An exception has no size, and fits any."""
        owed = self._owed[self._request.device]
        fits = (debt.table == self._request.table and size in (None, debt.size) for debt in owed)
        del owed[: list(fits).index(True) + 1]
