"""Bytes to and from a socket or a serial port. Any trouble is an OSError."""

import errno
import hashlib
import os
import select
import socket
import sys
from typing import Protocol

from ingest.modbus.transport.addresses import LineSettings, NetworkAddress, SerialAddress
from ingest.modbus.transport.faults import LineDown

_CHUNK = 4096
_BITS_PER_BYTE = 11  # with start, parity and stop
_PORT_CURES = {
    errno.ENOENT: "check `serial`, and that the adapter is plugged in",
    errno.EACCES: "add the service's user to the port's group, usually dialout",
    errno.EAGAIN: "another program holds the port, such as a running daemon: stop it first",
    errno.EBUSY: "another program holds the port: stop it first",
}


class Connection(Protocol):
    byte_time: float  # s

    def send(self, frame: bytes) -> None: ...

    def receive(self, wait: float) -> bytes:
        """What has come, or nothing after `wait` seconds."""

    def close(self) -> None: ...


class NetworkConnection:
    byte_time = 0.0

    def __init__(self, address: NetworkAddress, timeout: float) -> None:
        self._claim = None
        try:
            if address.rtu and sys.platform == "linux":
                self._claim = _claim(address)
            self._socket = socket.create_connection((address.host, address.port), timeout)
        except (OSError, UnicodeError) as error:
            self._release()
            cause = getattr(error, "strerror", None) or error
            raise LineDown(
                f"cannot connect to {address} ({cause}): check `host`, `port` and that the device is on"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)
        self._readable = select.poll()
        self._readable.register(self._socket, select.POLLIN)

    def send(self, frame: bytes) -> None:
        self._socket.sendall(frame)

    def receive(self, wait: float) -> bytes:
        if not self._readable.poll(wait * 1000):
            return b""
        if received := self._socket.recv(_CHUNK):
            return received
        raise ConnectionError("the other end closed the connection")

    def close(self) -> None:
        self._release()
        self._socket.close()

    def _release(self) -> None:
        if self._claim:
            self._claim.close()


def _claim(address: NetworkAddress) -> socket.socket:
    """Keeps a probe off a daemon's gateway, which would pass each the other's RTU replies.

    The lock is a socket's name, since that needs no file and ends with its process.
    """
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0gasledger-rtu-{hashlib.sha256(str(address).lower().encode()).hexdigest()}")
    except OSError:
        claim.close()
        raise LineDown(
            f"another gasledger is using {address}, such as a running daemon: stop it first"
        ) from None
    return claim


class SerialConnection:
    def __init__(self, address: SerialAddress, timeout: float) -> None:
        import termios

        import serial

        self.byte_time = _BITS_PER_BYTE / address.baud
        try:
            # Exclusive, since two masters on one line would take each other's replies.
            self._port = serial.Serial(
                str(address.path),
                address.baud,
                parity=address.parity[0].upper(),
                stopbits=address.stop_bits,
                timeout=0,
                write_timeout=timeout,
                exclusive=True,
            )
        except (OSError, ValueError, termios.error) as error:
            number = getattr(error, "errno", None) or 0
            cure = _PORT_CURES.get(number, "check that it is a serial port that can do this baud and parity")
            raise LineDown(
                f"cannot open {address} ({os.strerror(number) if number else error}): {cure}"
            ) from None

    def send(self, frame: bytes) -> None:
        self._port.write(frame)

    def receive(self, wait: float) -> bytes:
        return self._port.read(_CHUNK) if select.select([self._port], [], [], wait)[0] else b""

    def close(self) -> None:
        self._port.close()


def open_connection(settings: LineSettings) -> Connection:
    if isinstance(settings.address, SerialAddress):
        return SerialConnection(settings.address, settings.timeout)
    return NetworkConnection(settings.address, settings.timeout)
