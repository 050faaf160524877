"""A connection or a serial port, on which one request is asked at a time."""

import time
from contextlib import suppress

from ingest.modbus.data_model import Request
from ingest.modbus.transport.addresses import LineSettings, NetworkAddress, SerialAddress
from ingest.modbus.transport.connections import Connection, open_connection
from ingest.modbus.transport.faults import LineDown, Refusal, Silence
from ingest.modbus.transport.frames import Framing, RtuFraming, TcpFraming

_REOPEN_AFTER = 0.25  # s, so that fifty devices behind a dead gateway cost one attempt
_FRAME_GAP = 3.5  # bytes of silence that end an RTU frame
_FRAME_OVERHEAD = 13  # bytes in a request and around its reply's data


class Line:
    """For one thread. It opens itself when it is needed, and again after any trouble."""

    def __init__(self, settings: LineSettings) -> None:
        self._rtu = isinstance(settings.address, SerialAddress) or settings.address.rtu
        self._framing: Framing = RtuFraming() if self._rtu else TcpFraming()
        self._settings = settings
        self._connection: Connection | None = None
        self._down, self._down_until = "", 0.0
        self._quiet_since = 0.0
        self._timeouts = 0

    def read(self, request: Request, settings: LineSettings) -> bytes:
        """The reply's data, exactly as long as was asked for. Raises a Fault otherwise."""
        while fence := self._framing.fence(request):
            with suppress(Refusal):
                self._exchange(fence, settings)
        return self._exchange(request, settings)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(OSError):
                connection.close()

    def _exchange(self, request: Request, settings: LineSettings) -> bytes:
        pause = max(settings.pause, self._settings.pause)
        if settings is not self._settings:
            if isinstance(settings.address, SerialAddress) and settings.address != self._settings.address:
                self.close()  # its baud or parity differs
            self._settings = settings
        while True:
            was_open = self._connection is not None
            connection = self._connection or self._open()
            rest = self._quiet_since + max(pause, _FRAME_GAP * connection.byte_time) - time.monotonic()
            if rest > 0:
                time.sleep(rest)
            try:
                return self._ask(connection, request)
            except OSError as error:
                self.close()
                # Many devices hang up on an idle connection, which is no fault if a new one works.
                if not was_open:
                    raise Silence(
                        f"the line broke ({error.strerror or error}): check the cable, and whether the "
                        "device has a connection to spare"
                    ) from None
            finally:
                self._quiet_since = time.monotonic()

    def _open(self) -> Connection:
        if time.monotonic() < self._down_until:
            raise LineDown(self._down)
        try:
            self._connection = open_connection(self._settings)
        except LineDown as fault:
            self._down, self._down_until = str(fault), time.monotonic() + _REOPEN_AFTER
            raise
        self._timeouts = 0
        return self._connection

    def _ask(self, connection: Connection, request: Request) -> bytes:
        wait = self._settings.timeout + (request.reply_size + _FRAME_OVERHEAD) * connection.byte_time
        deadline = time.monotonic() + wait
        while self._rtu and connection.receive(0) and time.monotonic() < deadline:
            pass  # what came before the request is not its reply
        connection.send(self._framing.ask(request, wait))
        timeouts, self._timeouts = self._timeouts, 0
        deadline = time.monotonic() + wait
        while wait > 0:
            if (received := connection.receive(wait)) and (data := self._framing.hear(received)) is not None:
                return data
            wait = deadline - time.monotonic()
        self._timeouts = timeouts + 1
        noise = self._framing.noise
        # A connection can die without a word, and a garbled stream has lost its frame boundaries.
        if isinstance(self._settings.address, NetworkAddress) and (self._timeouts > 1 or noise):
            self.close()
        if noise:
            raise Silence(
                f"what came is no valid reply ({noise[:12].hex(' ')}): {self._framing.cure_for_noise}"
            )
        checks = "baud, parity and wiring" if connection.byte_time else "`framing`"
        raise Silence(f"no answer in {self._settings.timeout:g} s: check `device`, `timeout` and {checks}")
