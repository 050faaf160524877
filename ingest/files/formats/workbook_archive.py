"""Looks inside a workbook for what fastexcel does not tell: its size, and what each cell holds."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self
from xml.etree import ElementTree

import polars as pl

from calc.core.errors import BadInput
from ingest.files.core.errors import quoted

MOST_UNPACKED = 10**9
_MOST_CELLS = 30_000_000  # a sheet is loaded as a full rectangle, however few of its cells are filled
_LARGEST_INDEX = 50 << 20
_BUILT_IN_PERCENT = {"9", "10"}
_MARKS = pl.Enum(["error", "text", "percent"])
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError, EOFError, ValueError, RuntimeError,
    OSError,
)  # fmt: skip


class WorkbookArchive:
    def __init__(self, path: Path) -> None:
        with self._reading():
            self._zip = zipfile.ZipFile(path)

    def __enter__(self) -> Self:
        try:
            with self._reading():
                self._read_index()
        except BadInput:
            self._zip.close()
            raise
        return self

    def __exit__(self, *raised: object) -> None:
        self._zip.close()

    def _read_index(self) -> None:
        if (size := sum(part.file_size for part in self._zip.infolist())) > MOST_UNPACKED:
            raise BadInput(
                f"the workbook unpacks to {size / 1e9:.1f} GB, and the limit is 1 GB. Save it as CSV."
            )
        if "xl/workbook.xml" not in self._zip.namelist():
            raise BadInput("this archive is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        if broken := self._zip.testzip():  # also catches a part that is larger than it declares
            raise ValueError(f"{broken} fails its checksum")
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
            for link in self._xml("xl/_rels/workbook.xml.rels")
        }
        sheets = self._xml("xl/workbook.xml").findall("{*}sheets/{*}sheet")
        self.sheets = {
            sheet.get("name", ""): targets[link]
            for sheet in sheets
            for key, link in sheet.items()
            if key.endswith("}id") and "chartsheets/" not in targets[link]
        }
        hidden = {sheet.get("name") for sheet in sheets if sheet.get("state", "visible") != "visible"}
        self.visible_sheets = [name for name in self.sheets if name not in hidden]
        self._percent_styles = self._find_percent_styles() if "xl/styles.xml" in self._zip.namelist() else []

    def _find_percent_styles(self) -> list[str]:
        styles = self._xml("xl/styles.xml")
        formats = _BUILT_IN_PERCENT | {
            custom.get("numFmtId")
            for custom in styles.findall("{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", custom.get("formatCode", ""))
        }
        used = styles.findall("{*}cellXfs/{*}xf")
        return [str(number) for number, style in enumerate(used) if style.get("numFmtId") in formats]

    def marks(self, sheet: str) -> pl.DataFrame:
        """The `row` and `column`, from 0, of each cell whose `mark` is "error", "text" or "percent"."""
        found, rows, columns, rest = [_cells(b"", [])], 0, 0, b""
        with self._reading(), self._zip.open(self.sheets[sheet]) as part:
            while more := part.read(4 << 20):
                text, _, rest = (rest[-4096:] + more).rpartition(b">")
                cells = _cells(text + b">", self._percent_styles)
                if cells.height:
                    last_row, last_column = cells.select("row", "column").max().row(0)
                    rows, columns = max(rows, last_row + 1), max(columns, last_column + 1)
                if rows * columns > _MOST_CELLS:
                    raise BadInput(
                        f"the sheet {quoted(sheet)} spans {rows:,} rows and {columns:,} columns, and the "
                        f"limit is {_MOST_CELLS:,} cells. Delete any stray cells, or save it as CSV."
                    )
                found.append(cells.filter(pl.col("mark").is_not_null()))
        return pl.concat(found)

    def _xml(self, name: str) -> ElementTree.Element:
        if self._zip.getinfo(name).file_size > _LARGEST_INDEX:
            raise ValueError(f"{name} is over 50 MB")
        return ElementTree.fromstring(self._zip.read(name))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise self.damaged(error) from None

    @staticmethod
    def damaged(error: BaseException) -> BadInput:
        cause = quoted(str(error).partition("\n")[0])
        return BadInput(f"the workbook is damaged or incomplete ({cause}). Save or copy it again.")


def _cells(xml: bytes, percent_styles: list[str]) -> pl.DataFrame:
    tags = pl.Series("tag", [xml.decode(errors="replace")]).str.extract_all(r"<(?:\w+:)?c\s[^<>]*[^/<>]>")
    tag = pl.col("tag")
    letters = tag.str.extract(r"""\sr=["']([A-Z]{1,6})[0-9]""")
    cells = (
        tags.explode()
        .to_frame()
        .select(
            letters=letters,
            row=tag.str.extract(r"""\sr=["'][A-Z]+([1-9][0-9]{0,11})""").cast(pl.Int64) - 1,
            mark=pl.when(tag.str.contains(r"""\st=["']e["']"""))
            .then(pl.lit("error", _MARKS))
            .when(tag.str.contains(r"""\st=["'](?:s|str|inlineStr)["']"""))
            .then(pl.lit("text", _MARKS))
            .when(tag.str.extract(r"""\ss=["']([0-9]+)""").is_in(percent_styles))
            .then(pl.lit("percent", _MARKS)),
        )
    )
    cells = cells.drop_nulls(["letters", "row"])
    numbers = {name: _column_number(name) for name in cells["letters"].unique()}
    return cells.select("row", "mark", column=pl.col("letters").replace_strict(numbers).cast(pl.Int32))


def _column_number(letters: str) -> int:
    return (
        sum((ord(letter) - ord("A") + 1) * int(26**place) for place, letter in enumerate(letters[::-1])) - 1
    )
