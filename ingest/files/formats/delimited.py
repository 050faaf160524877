"""CSV, TSV and TOA5, read a block at a time."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from calc.core.errors import BadInput
from ingest.files.cells.dates import looks_like_date
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import NoRows, Unfinished
from ingest.files.formats.encoding import TextDecoder
from ingest.files.formats.table import BLOCK_CELLS, HEAD_ROWS, FileRow

BLOCK_BYTES = 4 << 20
_HEAD_BYTES = 64 << 10
_LONGEST_LINE = 4 << 20
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}  # the rarest in prose first
_END = "\0"  # no cleaned text holds it


class TextFile:
    """The file's lines, from a bookmark on. If it is `growing`, a line with no end is left for later."""

    def __init__(
        self, path: Path, encoding: str | None, names: Collection[str], start: Bookmark, growing: bool
    ) -> None:
        self._path, self._growing = path, growing
        self.start = self.reached = start.offset, start.lines
        self.share_read = 0.0
        with path.open("rb") as file:
            self.decoder = TextDecoder(file.read(400), encoding, names)
            self._size = file.seek(0, io.SEEK_END)

    def head(self) -> str:
        text = b""
        for piece in self.pieces((0, 0), _HEAD_BYTES):
            text += piece
            if text.count(b"\n") >= HEAD_ROWS or len(text) > _LONGEST_LINE:
                break
        self.reached, self.share_read = self.start, 0.0
        return text.decode()

    def pieces(self, start: tuple[int, int], size: int) -> Iterator[bytes]:
        offset, lines = start
        with self._path.open("rb") as file:
            file.seek(offset)
            rest = b""
            while more := file.read(min(size, max(self._size - offset - len(rest), 0))):
                rest += more
                if cut := self.decoder.whole_lines(rest):
                    piece, rest = self.decoder.clean(rest[:cut]), rest[cut:]
                    offset, lines = offset + cut, lines + piece.count(b"\n")
                    self.share_read = offset / self._size
                    yield piece
                elif len(rest) > _LONGEST_LINE and not self.decoder.clean(rest):
                    offset, rest = offset + len(rest), b""
                elif len(rest) > _LONGEST_LINE:
                    raise BadInput(f"line {lines + 1} is over 4 MB long. Is this a table of readings?")
        if not self._growing and (last := self.decoder.clean(rest)):
            yield last
        self.reached = offset, lines


class DelimitedTable:
    def __init__(self, file: TextFile, separator: str, head: str) -> None:
        self._file, self._separator = file, separator
        self.separator: str | None = separator
        self.head = [row for row, _ in islice(_records(head, separator, 1), HEAD_ROWS)]
        self.described = {
            "format": "text",
            "encoding": file.decoder.name,
            "separator": _SEPARATORS.get(separator, separator),
        }
        self.share_read = 0.0

    def blocks(self, first_line: int, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        line, unclosed = self._file.start[1] + 1, b""
        for piece in self._file.pieces(self._file.start, BLOCK_BYTES):
            if line < first_line:
                *above, piece = piece.split(b"\n", first_line - line)
                line += len(above)
            for part in _parts(piece, len(columns)) if line >= first_line else ():
                text = unclosed + part
                whole = text.endswith(b"\n")
                text += b"" if whole else b"\n"
                count = text.count(b"\n")
                block, unclosed = self._split_plainly(text, line, count, columns, width), b""
                if block is None:
                    block, unclosed = self._split_carefully(text, line, columns, width)
                line += count - unclosed.count(b"\n")
                self.share_read = self._file.share_read
                yield block.with_columns(whole=pl.lit(whole))
        if unclosed:
            raise Unfinished(f"line {line}: a quote opens and never closes. Close it, or delete the line.")

    def _split_plainly(
        self, text: bytes, line: int, count: int, columns: Sequence[int], width: int
    ) -> pl.DataFrame | None:
        """The fast way, for text in which each line is a row and quotes only wrap whole cells."""
        separator, escaped = self._separator, f"\\x{ord(self._separator):02x}"
        fields = pl.lit(width, pl.UInt32)
        simple = f'(?:"[^"\\n{escaped}]*"|[^"\\n{escaped}]*)'
        is_even = text.count(separator.encode()) == (width - 1) * count and (
            b'"' not in text
            or pl.Series([text.decode()]).str.contains(f"^(?:{simple}[\\n{escaped}])*$").item()
        )
        if not is_even:
            lines = pl.Series(text[:-1].decode().split("\n"))
            if b'"' in text:
                cell = f'(?:"(?:[^"]|"")*"|[^"{escaped}]*)'
                if not lines.str.contains(f"^{cell}(?:{escaped}{cell})*$").all():
                    return None
                lines = lines.str.replace_all('"[^"]*"', "")
            fields = pl.lit(lines.str.count_matches(separator, literal=True) + 1)
        block = pl.read_csv(
            text,
            has_header=False,
            separator=separator,
            schema={str(column): pl.String for column in range(max(columns) + 1)},
            columns=list(columns),
            truncate_ragged_lines=True,
            missing_columns="insert",
            extra_columns="ignore",
            raise_if_empty=False,
        )
        if block.height != count:
            return None
        return block.with_columns(line=pl.int_range(line, line + count), fields=fields)

    def _split_carefully(
        self, text: bytes, line: int, columns: Sequence[int], width: int
    ) -> tuple[pl.DataFrame, bytes]:
        """Also returns the lines of a last row whose quote is still open."""
        rows, unclosed = [], b""
        for row, closed in _records(text.decode(), self._separator, line):
            for inner in (part for cell in row.cells if "\n" in cell for part in cell.split("\n")[1:]):
                swallowed = inner.split(self._separator)
                if len(swallowed) >= width and any(looks_like_date(cell.strip()) for cell in swallowed):
                    raise BadInput(f"line {row.line}: a quote opens and takes in the rows below. Close it.")
            if closed:
                rows.append(row)
            else:
                unclosed = text.split(b"\n", row.line - line)[-1]
        cells = {str(c): pl.Series([row.cell(c) or None for row in rows], dtype=pl.String) for c in columns}
        return pl.DataFrame(cells).with_columns(
            line=pl.Series([row.line for row in rows], dtype=pl.Int64),
            fields=pl.Series([len(row.cells) for row in rows], dtype=pl.UInt32),
        ), unclosed


def delimited_tables(file: TextFile) -> Iterator[DelimitedTable]:
    """The file under each separator that it may have, the likeliest first."""
    head = file.head()
    if not head.strip():
        raise NoRows("the file is empty")
    if declared := re.match(r'"?sep=([^\w"\n])"?[,;\t]*\n', head, re.IGNORECASE):
        separators = [declared[1]] if declared[1].isascii() else [","]
    else:
        lines = re.sub(r'"[^"\n]*"', "", head).split("\n")[:HEAD_ROWS]
        uses = {separator: sum(separator in line for line in lines) for separator in _SEPARATORS}
        separators = sorted(filter(uses.get, uses), key=lambda s: uses[s] < 0.8 * max(uses.values()))
    for separator in separators or [","]:
        yield DelimitedTable(file, separator, head)


def _parts(text: bytes, columns: int) -> Iterator[bytes]:
    """Short lines under a wide header would otherwise make a block of any size."""
    middle = text.find(b"\n", len(text) // 2, len(text) - 1) + 1
    if middle and text.count(b"\n") * columns > 2 * BLOCK_CELLS:
        yield from _parts(text[:middle], columns)
        yield from _parts(text[middle:], columns)
    elif text:
        yield text


def _records(text: str, separator: str, first_line: int) -> Iterator[tuple[FileRow, bool]]:
    """Each row, and whether its quotes are closed."""
    ended = text if text.endswith("\n") else f"{text}\n"
    reader = csv.reader(io.StringIO(ended + _END, newline="\n"), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if cells != [_END]:
                closed = not (cells and cells[-1].endswith(_END))
                yield FileRow(line, [cell.removesuffix(_END).strip() for cell in cells]), closed
            line = first_line + reader.line_num
    except csv.Error:
        raise BadInput(f"line {line}: a cell is over 128 kB long. Is a closing quote missing?") from None
