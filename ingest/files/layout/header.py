"""Finds the rows that name the columns, among titles, export details and blank rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from calc.core.errors import suggest
from ingest.files.cells.dates import looks_like_date
from ingest.files.cells.names import key, without_brackets
from ingest.files.cells.units import known_unit
from ingest.files.core.errors import NoMatch, quoted
from ingest.files.formats.table import FileRow

TIME_NAMES = {
    "time", "timestamp", "time stamp", "date", "datetime", "date time", "date/time", "ts", "datum", "zeit",
    "uhrzeit", "zeitstempel", "fecha", "hora", "data", "heure", "tanggal", "waktu", "epoch",
}  # fmt: skip
_MOST_ROWS = 5
_NUMBER = re.compile(r"[-+<>]? ?[0-9.,]*[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?")


def is_number(cell: str) -> bool:
    return len(cell) < 40 and bool(_NUMBER.fullmatch(cell))


@dataclass(frozen=True)
class Header:
    rows: Sequence[FileRow]
    data: Sequence[FileRow]  # the rows right below it
    is_toa5: bool = False

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    @cached_property
    def unit_rows(self) -> list[FileRow]:
        if self.is_toa5:
            return list(self.rows[1:2])
        return [row for row in self.rows[1:] if _holds_units(row)]

    @cached_property
    def _stacks(self) -> list[list[str]]:
        """Each column's names from the top down. A merged cell's text covers the columns to its right."""
        rows = self.rows[:1] if self.is_toa5 else [row for row in self.rows if row not in self.unit_rows]
        stacks: list[list[str]] = []
        above = [""] * len(rows)
        for column in range(self.width):
            cells = [row.cell(column) for row in rows]
            first = next((level for level, cell in enumerate(cells) if cell), None)
            if first is not None:
                cells = above = above[:first] + cells[first:]
            stacks.append([cell for cell in cells if cell])
        return stacks

    def label(self, column: int) -> str:
        return " ".join(self._stacks[column]) if column < self.width else ""

    def spellings(self, column: int) -> list[str]:
        """The ways to name a column: its stacked names joined, the longest and lowest first."""
        stack = self._stacks[column]
        return [
            " ".join(stack[start : start + length])
            for length in range(len(stack), 0, -1)
            for start in range(len(stack) - length, -1, -1)
        ]

    def named(self, names: set[str]) -> list[int]:
        return [
            column
            for column in range(self.width)
            if any(key(without_brackets(spelling)) in names for spelling in self.spellings(column))
        ]

    def find(self, name: str, option: str) -> int:
        for wanted in (lambda text: text, without_brackets):
            for column in range(self.width):
                if key(name) in (key(wanted(spelling)) for spelling in self.spellings(column)):
                    return column
        labels = filter(None, map(self.label, range(self.width)))
        raise NoMatch(f"{option}: there is no column {quoted(name)}. {suggest(name, labels)}")

    def values(self, column: int) -> list[str]:
        return [cell for row in self.data if (cell := row.cell(column))]


def possible_headers(head: Sequence[FileRow]) -> Iterator[Header]:
    """Each run of text rows, with the rows of data that follow it."""
    runs = [(kind, list(rows)) for kind, rows in groupby((row for row in head if any(row.cells)), _is_data)]
    for place, (is_data, rows) in enumerate(runs):
        if is_data:
            continue
        data = runs[place + 1][1] if place + 1 < len(runs) else []
        if toa5 := _toa5_rows(rows):
            yield Header(toa5, data, is_toa5=True)
            continue
        left = min(map(_first_filled, rows))
        rows = [row for row in rows if any(row.cells[left + 1 :])] or rows[-1:]  # less the titles
        # A blank row or a title usually sets the header off from what is above it, but not always.
        apart = [n for n in range(1, len(rows)) if rows[n].line > _last_line(rows[n - 1]) + 1]
        for start in [*reversed(apart), 0][:3]:
            yield Header(rows[start:][-_MOST_ROWS:], data)


def _toa5_rows(rows: Sequence[FileRow]) -> Sequence[FileRow]:
    """Names, units and processing. The unit TS marks them, also when the logger's first line is lost."""
    for place in range(1, len(rows)):
        if ("timestamp", "ts") in zip(
            map(key, rows[place - 1].cells), map(key, rows[place].cells), strict=False
        ):
            return rows[place - 1 : place + 2]
    return ()


def _first_filled(row: FileRow) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell)


def _last_line(row: FileRow) -> int:
    return row.line + sum(cell.count("\n") for cell in row.cells)


def _is_data(row: FileRow) -> bool:
    if any(map(looks_like_date, row.cells)):
        return True
    has_numbers = any(is_number(cell) and cell != "1" for cell in row.cells)  # "1" is also a unit
    return has_numbers and not any(key(cell) in TIME_NAMES for cell in row.cells)


def _holds_units(row: FileRow) -> bool:
    if key(row.cell(0)) in ("unit", "units"):
        return True
    cells = [cell for cell in row.cells if cell and cell != "-" and not re.search("(?i)yy|hh:", cell)]
    if any(key(cell) in TIME_NAMES for cell in cells):
        return False
    units = [
        cell
        for cell in cells
        if cell[0] in "([" or "/" in cell or (cell.lower() != "min" and known_unit(cell))
    ]
    return bool(units) and len(units) * 2 >= len(cells)
