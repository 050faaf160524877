"""Messages on the daemon's Unix socket: a length, then that many bytes."""

import json
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Any

SOCKET_NAME = "daemon.sock"
_LONGEST_ADDRESS = 100
_LENGTH = struct.Struct(">Q")


@contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """A socket's path is limited to about 100 bytes, so a deep folder is named by its descriptor."""
    if len(os.fsencode(folder / SOCKET_NAME)) <= _LONGEST_ADDRESS:
        yield str(folder / SOCKET_NAME)
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)


def send_bytes(stream: BufferedIOBase, content: bytes) -> None:
    stream.write(_LENGTH.pack(len(content)))
    stream.write(content)
    stream.flush()


def receive_bytes(stream: BufferedIOBase) -> bytes:
    def exactly(size: int) -> bytes:
        if len(content := stream.read(size)) < size:
            raise ConnectionResetError("the other side hung up")
        return content

    return exactly(_LENGTH.unpack(exactly(_LENGTH.size))[0])


def send(stream: BufferedIOBase, message: dict[str, Any]) -> None:
    send_bytes(stream, json.dumps(message).encode())


def receive(stream: BufferedIOBase) -> dict[str, Any]:
    message: dict[str, Any] = json.loads(receive_bytes(stream))
    return message
