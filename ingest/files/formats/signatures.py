"""Tells a file's format by its first bytes, whatever its name."""

from pathlib import Path
from typing import Literal

from calc.core.errors import BadInput

_WORKBOOK, _PARQUET = b"PK\x03\x04", b"PAR1"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Ask for the table as xlsx or CSV",
    b'"TOB': "a binary Campbell table. Convert it to TOA5",
}


def format_of(path: Path) -> Literal["text", "workbook", "parquet"]:
    """Raises BadInput, with the cure, for a format that is known and not read."""
    start = _first_bytes(path)
    for mark, what in _REFUSED.items():
        if start.startswith(mark):
            raise BadInput(f"the file is {what}.")
    if start.startswith(_PARQUET):
        return "parquet"
    return "workbook" if start.startswith(_WORKBOOK) else "text"


def is_text(path: Path) -> bool:
    return not _first_bytes(path).startswith((_WORKBOOK, _PARQUET))


def _first_bytes(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise BadInput(
            "this is not a plain file. Name the files in a folder, and save a pipe's output first."
        )
    with path.open("rb") as file:
        return file.read(8)
