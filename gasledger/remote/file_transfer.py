"""Brings files from the daemon to a command.

Under systemd the daemon writes only in its data folder, so the files travel over its socket.
"""

import base64
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from gasledger.exchange.format.folders import (
    CHUNK,
    scratch,
    sizes_below,
)
from gasledger.ledger.interface import Dates, ExportedFile, Row

if TYPE_CHECKING:
    from gasledger.ledger.ledger import Ledger


def package_messages(ledger: "Ledger", dates: Dates) -> Iterator[Row]:
    """Its totals, then its files."""
    with scratch(ledger.store.database.path.parent) as beside:
        yield ledger.write_package(dates, folder := beside / "package")
        yield from as_messages((name, folder / name) for name in sizes_below(folder))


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
