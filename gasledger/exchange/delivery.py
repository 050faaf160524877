"""Brings files from the daemon to a command, and puts a folder in place whole.

Under systemd the daemon writes only in its data folder, so the files travel over its socket.
"""

import base64
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from calc.core.errors import BadInput, Failure
from config.atomic_write import sync
from gasledger.exchange.folders import CHUNK, scratch, sizes_below
from gasledger.exchange.manifest import MANIFEST
from gasledger.queries import Dates, Parcel, Row

if TYPE_CHECKING:
    from gasledger.ledger import Ledger

_DRAFT = ".gasledger-draft-"


def package_messages(ledger: "Ledger", dates: Dates) -> Iterator[Row]:
    """Its totals, then its files."""
    with scratch(ledger.store.database.path.parent) as beside:
        yield ledger.write_package(dates, folder := beside / "package")
        yield from as_messages((name, folder / name) for name in sizes_below(folder))


def as_messages(parcels: Iterable[Parcel]) -> Iterator[Row]:
    for name, path in parcels:
        with path.open("rb") as file:
            while chunk := file.read(CHUNK):
                yield {"name": name, "content": base64.b64encode(chunk).decode()}
        yield {"name": name, "content": ""}


def received(messages: Iterable[Row], folder: Path) -> Iterator[Parcel]:
    """Each file, once it is whole."""
    for message in messages:
        (path := folder / message["name"]).parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(base64.b64decode(message["content"]))
        if not message["content"]:
            yield message["name"], path


@contextmanager
def drafted_folder(folder: Path) -> Iterator[Path]:
    """What is written to the draft appears as `folder` if the block ends well."""
    try:
        _refuse_unless_free(folder)
        folder.parent.mkdir(parents=True, exist_ok=True)
        # An empty folder may be a mount point, or where the user stands: it is filled, and not replaced.
        fills = folder.is_dir()
        with scratch(folder if fills else folder.parent, _DRAFT) as beside:
            (draft := beside / "draft").mkdir()
            yield draft
            for path in (*draft.rglob("*"), draft):
                sync(path)
            _refuse_unless_free(folder)
            if fills:
                for path in sorted(draft.iterdir(), key=lambda path: path.name == MANIFEST):
                    path.rename(folder / path.name)
            else:
                draft.rename(folder)
            sync(folder if fills else folder.parent)
    except OSError as error:
        raise Failure(f"{folder} cannot be written: {error.strerror or error}") from error


def _refuse_unless_free(folder: Path) -> None:
    if folder.is_dir():
        if any(not path.name.startswith(_DRAFT) for path in folder.iterdir()):
            raise BadInput(f"{folder} is not empty, and is left as it is: name a new folder")
    elif folder.exists() or folder.is_symlink():
        raise BadInput(f"{folder} is a file, and is left as it is: name a new folder")
