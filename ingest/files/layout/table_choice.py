"""Opens a file, and chooses the sheet or the separator under which it holds the plant's readings."""

from collections.abc import Iterable
from pathlib import Path

from calc.core.errors import BadInput
from ingest.files.cells.names import ChannelNames
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import NoMatch, NoRows, listed, quoted
from ingest.files.formats.delimited import TextFile, delimited_tables
from ingest.files.formats.parquet import ParquetTable
from ingest.files.formats.signatures import format_of
from ingest.files.formats.table import FileTable
from ingest.files.layout.columns import Layout, find_layout
from ingest.files.options import FileOptions


def open_table(
    path: Path, names: ChannelNames, options: FileOptions, bookmark: Bookmark, growing: bool
) -> tuple[FileTable, Layout, TextFile | None]:
    found = format_of(path)
    if found == "parquet":
        table = ParquetTable(path)
        return table, find_layout(table, names, options), None
    if found == "workbook":
        from ingest.files.formats.workbook import sheet_tables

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


def _only_sheet(
    sheets: Iterable[FileTable], names: ChannelNames, options: FileOptions
) -> tuple[FileTable, Layout]:
    found: tuple[FileTable, Layout] | None = None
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
