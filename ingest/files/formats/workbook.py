"""The sheets of an xlsx workbook."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import fastexcel
import polars as pl

from calc.core.errors import BadInput, suggest
from ingest.files.core.errors import quoted
from ingest.files.formats.table import BLOCK_CELLS, HEAD_ROWS, FileRow, told_from_numbers
from ingest.files.formats.workbook_archive import WorkbookArchive


class SheetTable:
    separator: str | None = None

    def __init__(self, name: str, cells: pl.DataFrame) -> None:
        self._cells = cells
        self.described = {"format": "xlsx", "sheet": name}
        self.head = [
            FileRow(line, [(cell or "").strip() for cell in row])
            for line, row in enumerate(cells.head(HEAD_ROWS).iter_rows(), 1)
        ]
        self.share_read = 0.0

    def blocks(self, first_line: int, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        rows = self._cells.select(*map(str, columns), line=pl.int_range(1, pl.len() + 1))
        for block in rows.slice(first_line - 1).iter_slices(max(BLOCK_CELLS // len(columns), 1)):
            self.share_read = block["line"][-1] / rows.height
            yield block


def sheet_tables(path: Path, wanted: str | None) -> Iterator[SheetTable]:
    with WorkbookArchive(path) as archive:
        names = archive.visible_sheets
        if wanted is not None:
            names = [name for name in archive.sheets if name.strip().casefold() == wanted.strip().casefold()]
            if not names:
                raise BadInput(f"there is no sheet {quoted(wanted)}. {suggest(wanted, archive.sheets)}")
        try:
            workbook = fastexcel.read_excel(path if path.suffix == ".xlsx" else path.read_bytes())
            for name in names:
                marks = archive.marks(name)
                sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
                numbers = [column.absolute_index for column in sheet.selected_columns]
                columns = dict(zip(numbers, sheet.to_polars(), strict=True))
                yield SheetTable(name, _as_shown(columns, marks))
        except BaseException as error:
            # Each Rust extension has a panic class of its own, and exports none.
            if isinstance(error, fastexcel.FastExcelError) or type(error).__name__ == "PanicException":
                raise archive.damaged(error) from None
            raise


def _as_shown(columns: dict[int, pl.Series], marks: pl.DataFrame) -> pl.DataFrame:
    """Puts back what fastexcel drops: an error is not an empty cell, text is no number, 61 % is not 0.61."""
    for (number, mark), marked in marks.group_by("column", "mark"):
        if number in columns:
            column = columns[number]
            rows = marked["row"].filter(marked["row"] < column.len())
            cells = column.gather(rows)
            if mark == "error":
                shown = cells.fill_null("#ERROR")
            elif mark == "text":
                shown = pl.select(told_from_numbers(pl.lit(cells))).to_series()
            else:
                percent = (cells.cast(pl.Float64, strict=False) * 100).round(9).cast(pl.String) + "%"
                shown = percent.fill_null(cells)
            columns[number] = column.scatter(rows, shown)
    return pl.DataFrame({str(place): column for place, column in enumerate(columns.values())})
