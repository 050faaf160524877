"""Rows that are not plain readings: summaries, comments, repeated headers, and rows of the wrong length."""

import re

import polars as pl

from calc.core.errors import BadInput
from ingest.files.cells.names import ChannelNames, key, unit_within, words
from ingest.files.core.errors import quoted
from ingest.files.core.remarks import Remarks
from ingest.files.layout.columns import Layout
from ingest.files.layout.header import is_number
from ingest.files.options import FileOptions

_SUMMARIES = {
    "sum", "total", "totals", "subtotal", "average", "averages", "avg", "ave", "mean", "median", "min", "max",
    "minimum", "maximum", "count", "stdev", "std", "sd", "summe", "gesamt", "mittelwert", "suma", "promedio",
    "media", "média", "soma", "moyenne", "somme", "jumlah", "合计", "合計", "平均", "итого",
}  # fmt: skip
_DATED_SUMMARY = (
    r"(?i)^\s*(?:(?:daily|day|weekly|monthly|month|grand|sub)[ -]?)?(?:sum|totals?|average|mean)[\s:]*$"
)
_LABEL_COLUMNS = 4


class RowFilter:
    def __init__(
        self,
        layout: Layout,
        separator: str | None,
        names: ChannelNames,
        options: FileOptions,
        remarks: Remarks,
    ) -> None:
        self._layout, self._separator, self._names = layout, separator, names
        self._options, self._remarks = options, remarks
        header = layout.header
        self._named = 1 + max(*layout.used, *(c for c in range(header.width) if header.label(c)))
        # The first column is where a summary's label stands; those past the names show a shifted row.
        beyond = {self._named, header.width, header.width + 1} if separator else set()
        unused = [] if layout.long else sorted(set(range(self._named)) - layout.used)[:_LABEL_COLUMNS]
        # A column that says "Average" in every row describes the readings.
        self._labels = [
            column
            for column in unused
            if not all(re.search(_DATED_SUMMARY, row.cell(column)) for row in header.data)
        ]
        self.columns = sorted({0, *layout.used, *beyond, *self._labels})

    def drop_dated_summaries(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A day's total below its tickets may bear the date too."""
        if not self._labels:
            return rows
        labelled = pl.any_horizontal(pl.col(map(str, self._labels)).str.contains(_DATED_SUMMARY))
        kept = rows.filter(~labelled.fill_null(False))
        self._remarks.skip("summary", rows.height - kept.height)
        return kept

    def drop_cut_line(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self._separator is None or rows.is_empty() or rows["whole"][-1]:
            return rows
        last = rows.row(-1, named=True)
        if last["fields"] < self._named and any((last[str(column)] or "").strip() for column in self.columns):
            self._remarks.skip("cut-short", 1)
            self._remarks.note(
                "the file stops in the middle of this line, which is left out", 1, last["line"]
            )
            return rows.head(-1)
        if last["fields"] - 1 in self._layout.value_columns and (text := last[str(last["fields"] - 1)]):
            what = "the file has no last line end. Check that this value was not cut short"
            self._remarks.note(what, 1, last["line"], quoted(text))
        return rows

    def check_lengths(self, rows: pl.DataFrame) -> None:
        if self._separator is None:
            return
        width = self._layout.header.width
        extra = pl.any_horizontal(pl.col(str(width), str(width + 1)).str.contains(r"\S"))
        if self._separator == ",":
            extra |= pl.col(str(self._named)).str.contains(r"^\s*[0-9][0-9.]*\s*$")
        if (long := rows.filter(extra)).height:
            raise BadInput(
                f"line {long['line'][0]} has more cells than the header has names, so its values may stand "
                f"in the wrong columns. Put quotes around any cell that holds {self._separator!r}, or name "
                "each column."
            )
        if (short := rows["line"].filter(rows["fields"] < self._named)).len():
            what = "the row has fewer cells than the header. The missing ones are taken to be the last"
            self._remarks.note(what, short.len(), short[0])

    def skip_unstamped(self, rows: pl.DataFrame) -> None:
        """Raises for a row that has values and is no summary: its readings would be lost."""
        for row in rows.iter_rows(named=True):
            cells = {column: (row[str(column)] or "").strip() for column in self.columns}
            values = self._layout.value_columns
            labels = [cell for column, cell in cells.items() if column not in values or not is_number(cell)]
            if cells[0].startswith("#") and 0 not in values:
                self._remarks.skip("text", 1)
            elif any(_SUMMARIES.intersection(words(label[:100])) for label in labels) and not self._is_header(
                cells
            ):
                self._remarks.skip("summary", 1)
            elif any(is_number(cells[column]) for column in values) and not self._is_header(cells):
                raise BadInput(self._unreadable(row["line"], row["stamp"].strip(" -")))
            else:
                self._refuse_other_header(row["line"], cells)
                self._remarks.skip("text", 1)

    def _is_header(self, cells: dict[int, str]) -> bool:
        return any(
            all(key(cells[column]) == key(row.cell(column)) for column in self._layout.used)
            for row in self._layout.header.rows
        )

    def _refuse_other_header(self, line: int, cells: dict[int, str]) -> None:
        values = [cells[column] for column in self._layout.value_columns]
        is_heading = any(self._names.match(cell) or unit_within(cell) for cell in values)
        if is_heading and not self._is_header(cells):
            raise BadInput(
                f"line {line} is a header that differs from the one on line "
                f"{self._layout.header.rows[0].line}. Give each table its own file."
            )

    def _unreadable(self, line: int, stamp: str) -> str:
        if not stamp:
            return (
                f"line {line} has values and no time. Add its time, or write Total there if it is a summary."
            )
        return (
            f"line {line}: {quoted(stamp)} is not a date and time that fits the rest of the file. Write it "
            f"as 2025-01-31 14:30, or give {self._options.spell('date_order', 'dmy|mdy|ymd')}."
        )
