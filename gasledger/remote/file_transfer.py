"""Brings files from the daemon to a command.

Under systemd the daemon writes only in its data folder, so the files travel over its socket.
"""

import base64
from collections.abc import Iterable, Iterator
from pathlib import Path

from gasledger.exchange.format.folders import (
    CHUNK,
)
from gasledger.ledger.interface import ExportedFile, Row


def as_messages(files: Iterable[ExportedFile]) -> Iterator[Row]:
    for name, path in files:
        with path.open("rb") as file:
            while chunk := file.read(CHUNK):
                yield {"name": name, "content": base64.b64encode(chunk).decode()}
        yield {"name": name, "content": ""}


def received(messages: Iterable[Row], folder: Path) -> Iterator[ExportedFile]:
    """Each file, once it is whole."""
    for message in messages:
        (path := folder / message["name"]).parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(base64.b64decode(message["content"]))
        if not message["content"]:
            yield message["name"], path
