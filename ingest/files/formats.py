"""Tells a file's format by its first bytes, whatever its name, and finds the table in it."""

from collections.abc import Iterable
from pathlib import Path

from calc.core.errors import BadInput
from ingest.files.bookmark import Bookmark
from ingest.files.delimited import TextFile, delimited_tables
from ingest.files.layout import Layout, find_layout
from ingest.files.names import ChannelNames
from ingest.files.options import FileOptions
from ingest.files.parquet import ParquetTable
from ingest.files.table import NoMatch, NoRows, Table, listed, quoted

_WORKBOOK, _PARQUET = b"PK\x03\x04", b"PAR1"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Ask for the table as xlsx or CSV",
    b'"TOB': "a binary Campbell table. Convert it to TOA5",
}


def is_text(path: Path) -> bool:
    return not _first_bytes(path).startswith((_WORKBOOK, _PARQUET))


def open_table(
    path: Path, names: ChannelNames, options: FileOptions, bookmark: Bookmark, growing: bool
) -> tuple[Table, Layout, TextFile | None]:
    start = _first_bytes(path)
    for mark, what in _REFUSED.items():
        if start.startswith(mark):
            raise BadInput(f"the file is {what}.")
    if start.startswith(_PARQUET):
        table = ParquetTable(path)
        return table, find_layout(table, names, options), None
    if start.startswith(_WORKBOOK):
        from ingest.files.workbook import sheet_tables

        return *_only_sheet(sheet_tables(path, options.sheet), names, options), None
    file = TextFile(path, options.encoding, names.spellings, bookmark, growing)
    failures = []
    for split in delimited_tables(file):
        try:
            return split, find_layout(split, names, options), file
        except NoMatch as failure:
            failures.append(failure)
    if (
        not file.decoder.name.startswith("utf")
        and not options.encoding
        and not isinstance(failures[0], NoRows)
    ):
        raise NoMatch(f"{failures[0]} If the names look garbled, give {options.spell('encoding', 'NAME')}.")
    raise failures[0]


def _only_sheet(sheets: Iterable[Table], names: ChannelNames, options: FileOptions) -> tuple[Table, Layout]:
    found: tuple[Table, Layout] | None = None
    fitting, failures = [], []
    for sheet in sheets:
        name = sheet.described["sheet"]
        try:
            found = sheet, find_layout(sheet, names, options)
            fitting.append(name)
        except NoMatch as failure:
            failures.append((len(sheet.head), f"sheet {quoted(name)}: {failure}"))
        except BadInput as failure:
            raise BadInput(f"sheet {quoted(name)}: {failure}") from None
    if len(fitting) > 1:
        raise BadInput(
            f"the sheets {listed(fitting)} all hold readings. Choose one with "
            f"{options.spell('sheet', 'NAME')}."
        )
    if found is None:
        raise NoMatch(max(failures, default=(0, "the workbook has no visible sheet"))[1])
    return found


def _first_bytes(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise BadInput(
            "this is not a plain file. Name the files in a folder, and save a pipe's output first."
        )
    with path.open("rb") as file:
        return file.read(8)
