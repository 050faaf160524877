"""What every file format is turned into: rows of text cells."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import polars as pl

HEAD_ROWS = 300
BLOCK_CELLS = 600_000
MOST_COLUMNS = 50_000
# Where cells have types, a number becomes text of this form, and its point is never in doubt.
TRUE_NUMBER = r"^-?[0-9]+\.[0-9]+(?:[eE][-+]?[0-9]+)?%?$"


class FileRow(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class FileTable(Protocol):
    head: list[FileRow]  # the first rows, trimmed
    separator: str | None  # None where cells have types: see TRUE_NUMBER
    described: dict[str, str]
    share_read: float

    def blocks(self, first_line: int, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        """The rows from `first_line` on: `line`, and each of `columns` as text, named by its number.

        Text files add `fields`, the count of a row's cells, and `whole`, false if it has no line end.
        """


def told_from_numbers(typed: pl.Expr) -> pl.Expr:
    """A text cell's 14.090 may be 14,090. A space after it keeps it from passing for a true number."""
    return pl.when(typed.str.contains(TRUE_NUMBER)).then(typed + " ").otherwise(typed)
