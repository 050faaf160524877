"""Every sheet is a Table: a title, a note, a header and rows. Only a Formula is ever written as one."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import wrap
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.exceptions import XlsxFileError
from xlsxwriter.utility import xl_col_to_name

from calc.core.errors import Failure
from config.atomic_write import atomic_write
from gasledger.runtime.safe_text import printable

FIRST_ROW = 4  # under the header, as a spreadsheet counts
INFINITE = 1e100  # a spreadsheet has no infinity
NO_DATA = "#N/A"

TEXT, PROSE = "text", "prose"  # the second wraps
TONNES, WHOLE, FINE, SHARE = "#,##0.00", "#,##0", "#,##0.000000", "0.00%"
ANY_SIZE = "by size"  # its digits are chosen for each figure
DAY, MOMENT = "yyyy-mm-dd", "yyyy-mm-dd hh:mm"

_SCREEN = 135  # characters
_LEFT = (TEXT, PROSE, DAY, MOMENT)
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3F5B", "text_wrap": True, "valign": "top"}
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "strong": {"bold": True, "bg_color": "#E8EFF5"},
    "ruled": {"top": 1, "top_color": "#C8C8C8"},
    "missing": {"bg_color": "#FCE8C8"},
}

FIRST_SLICE = 6  # the column at which the months start, on the Inputs and Calculation sheets


class Formula(NamedTuple):
    text: str  # with no "="
    value: float | str | None  # shown by a viewer that does not calculate. None is "no data"


Cell = Formula | float | str | date | None


class Row(NamedTuple):
    cells: Sequence[Cell]
    look: str


class Column(NamedTuple):
    title: str
    width: float = 14
    format: str = TEXT  # or a number format
    folded: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    about: str  # a line for the first sheet
    note: str  # above the header
    columns: Sequence[Column]
    rows: Iterable[Row | Sequence[Cell]]  # read once, while the sheet is written
    frozen_columns: int = 1
    filtered: bool = False
    names: Mapping[str, str] = field(default_factory=dict)  # of its cells, for formulas


def letter(column: int) -> str:
    """Of a column counted from 0."""
    return str(xl_col_to_name(column))


def write_tables(path: Path, title: str, tables: Iterable[Table]) -> None:
    """The file appears whole or not at all. Rows wait beside it, since a box's /tmp may be its memory."""
    try:
        with (
            atomic_write(path) as draft,
            TemporaryDirectory(dir=path.parent, prefix=".workbook-") as folder,
            Workbook(draft, {"constant_memory": True, "tmpdir": folder}) as book,
        ):
            book.set_properties({"title": printable(title)})
            writer = _Writer(book)
            for table in tables:
                writer.add(table, title)
    except (OSError, XlsxFileError) as error:
        raise Failure(f"{path} cannot be written: {getattr(error, 'strerror', None) or error}") from error


def _as_text(text: str) -> str:
    # XlsxWriter takes "<r>…</r>" for markup of its own.
    shown = (
        "\n".join(map(printable, text.split("\n"))).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
    )
    return f"{shown} " if shown.endswith("</r>") else shown


def _cached(value: float | str | None) -> float | str:
    if isinstance(value, str):
        return value
    return NO_DATA if value is None or math.isnan(value) else max(-INFINITE, min(value, INFINITE))


def _digits(cell: Cell) -> str:
    value = cell.value if isinstance(cell, Formula) else cell
    size = abs(value) if isinstance(value, int | float) else 0
    if size >= 1e10 or 1e-12 < size < 1e-3:
        return "0.0000E+00"
    return FINE if 1e-3 <= size < 1 else "#,##0.000" if size < 1e6 else WHOLE


def _height(texts: Iterable[tuple[str, float]]) -> float:
    """Of a row of texts, each with its width: not every spreadsheet fits a row to its text."""
    lines = (sum(len(wrap(line, int(width))) for line in text.split("\n")) for text, width in texts)
    return min(15 * max(1, *lines), 400)


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book, self._formats = book, dict[tuple[str, str, bool], Any]()

    def add(self, table: Table, title: str) -> None:
        sheet = self._book.add_worksheet(table.name)
        self._head(sheet, table, title)
        prose = [place for place, column in enumerate(table.columns) if column.format == PROSE]
        number = FIRST_ROW - 2
        for number, row in enumerate(table.rows, start=FIRST_ROW - 1):
            cells, look = row if isinstance(row, Row) else (row, "")
            if texts := [
                (text, table.columns[x].width - 2) for x in prose if isinstance(text := cells[x], str)
            ]:
                sheet.set_row(number, _height(texts))
            for place, (cell, column) in enumerate(zip(cells, table.columns, strict=True)):
                if cell is not None or look:
                    kind = _digits(cell) if column.format == ANY_SIZE else column.format
                    style = self._format(kind, look, isinstance(cell, int | float))
                    self._write(sheet, number, place, cell, style)
        if number < FIRST_ROW - 1:
            sheet.write_string(FIRST_ROW - 1, 0, "None.")
        elif table.filtered:
            sheet.autofilter(FIRST_ROW - 2, 0, number, len(table.columns) - 1)
        for name, cell_name in table.names.items():
            self._book.define_name(name, f"='{table.name}'!{cell_name}")

    def _head(self, sheet: Any, table: Table, title: str) -> None:
        style = self._book.add_format
        for place, column in enumerate(table.columns):
            folding = {"level": 1, "hidden": True} if column.folded else {}
            sheet.set_column(place, place, column.width, None, folding)
        sheet.freeze_panes(FIRST_ROW - 1, table.frozen_columns)
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(FIRST_ROW - 2)
        sheet.write_string(0, 0, _as_text(f"{table.name}: {title}"), style({"bold": True, "font_size": 13}))
        edges = accumulate(column.width for column in table.columns)
        spanned = table.columns[: max(2, sum(edge <= _SCREEN for edge in edges))]
        sheet.set_row(1, _height([(table.note, sum(column.width for column in spanned))]) + 4)
        note = style({"text_wrap": True, "valign": "top", "font_color": "#555555"})
        sheet.merge_range(1, 0, 1, len(spanned) - 1, "", note)
        sheet.write_string(1, 0, _as_text(table.note), note)
        margin = 5 if table.filtered else 1
        sheet.set_row(
            FIRST_ROW - 2, _height((column.title, column.width - margin) for column in table.columns)
        )
        for place, column in enumerate(table.columns):
            is_left = column.format in _LEFT
            side = {"align": "left" if is_left else "right", "indent": 1 if is_left else 2 * table.filtered}
            sheet.write_string(FIRST_ROW - 2, place, _as_text(column.title), style(_HEADER | side))

    def _format(self, kind: str, look: str, is_typed: bool) -> Any:
        if (kind, look, is_typed) not in self._formats:
            own: dict[str, Any] = {"valign": "top", "text_wrap": kind == PROSE, **_LOOKS[look]}
            own |= {"align": "left", "indent": 1} if kind in _LEFT else {"align": "right"}
            own |= {} if kind in (TEXT, PROSE) else {"num_format": kind}
            own |= {"font_color": "#0033CC"} if is_typed else {}
            self._formats[kind, look, is_typed] = self._book.add_format(own)
        return self._formats[kind, look, is_typed]

    @staticmethod
    def _write(sheet: Any, row: int, place: int, cell: Cell, style: Any) -> None:
        if isinstance(cell, Formula):
            sheet.write_formula(row, place, cell.text, style, _cached(cell.value))
        elif isinstance(cell, str):
            sheet.write_string(row, place, _as_text(cell), style)
        elif isinstance(cell, date):
            sheet.write_datetime(
                row, place, cell.replace(tzinfo=None) if isinstance(cell, datetime) else cell, style
            )
        elif cell is None:
            sheet.write_blank(row, place, None, style)
        elif math.isnan(cell):
            sheet.write_formula(row, place, "NA()", style, NO_DATA)
        else:
            sheet.write_number(row, place, _cached(cell), style)


def across(row: int, slices: Sequence[int], sheet: str = "") -> str:
    """The cells of consecutive slices, in a row of Inputs or Calculation."""
    first, last = (f"{letter(FIRST_SLICE + slices[end])}{row}" for end in (0, -1))
    return (f"{sheet}!" if sheet else "") + (first if len(slices) == 1 else f"{first}:{last}")
