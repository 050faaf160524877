"""Parquet files. Their cells become text like any other's, so that one set of rules reads them all."""

import io
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from calc.core.errors import BadInput
from ingest.files.core.errors import quoted
from ingest.files.formats.table import BLOCK_CELLS, HEAD_ROWS, FileRow, told_from_numbers

_DECODE_ALL = """
import sys, polars
rows = polars.scan_parquet(sys.argv[1], glob=False, hive_partitioning=False, low_memory=True)
for block in rows.collect_batches():
    pass
"""


class ParquetTable:
    """The column names count as line 1."""

    separator: str | None = None

    def __init__(self, path: Path) -> None:
        self.described = {"format": "Parquet"}
        self.share_read = 0.0
        _refuse_if_damaged(path)
        with _reading():
            stored = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False, low_memory=True)
            schema = stored.collect_schema()
            self._rows = stored.select(_as_text(number, kind) for number, kind in enumerate(schema.dtypes()))
            self._height = stored.select(pl.len()).collect().item()
            rows = [schema.names(), *self._rows.head(HEAD_ROWS).collect().iter_rows()]
        self.head = [
            FileRow(line, [(cell or "").strip() for cell in row]) for line, row in enumerate(rows, 1)
        ]

    def blocks(self, first_line: int, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        line, size = first_line, max(BLOCK_CELLS // len(columns), 1)
        with _reading():
            wanted = self._rows.select(map(str, columns)).slice(first_line - 2)
            for block in wanted.collect_batches(chunk_size=size):
                numbered = block.with_columns(line=pl.int_range(line, line + block.height))
                line += block.height
                self.share_read = min(line / max(self._height, 1), 1)
                yield numbered


def _refuse_if_damaged(path: Path) -> None:
    """Parquet has no checksum, and one wrong byte can make polars abort. Another process tries it first."""
    with path.open("rb") as file:
        file.seek(-4, io.SEEK_END)
        if file.read() != b"PAR1":
            raise _damaged("its end is missing")
    trial = subprocess.run([sys.executable, "-P", "-c", _DECODE_ALL, path.absolute()], capture_output=True)
    if trial.returncode:
        raise _damaged("it does not decode")


def _damaged(cause: str) -> BadInput:
    return BadInput(f"the Parquet file is damaged or incomplete: {cause}. Copy or export it again.")


def _as_text(number: int, kind: pl.DataType) -> pl.Expr:
    cell = pl.nth(number)
    if kind == pl.Time:
        cell = cell.dt.to_string("%H:%M:%S%.f")
    elif kind == pl.String:
        cell = told_from_numbers(cell)
    elif kind.is_nested() or kind in (pl.Binary, pl.Duration):
        cell = pl.when(cell.is_not_null()).then(pl.lit(f"({kind.base_type()})"))
    return cell.cast(pl.String).alias(str(number))


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise _damaged(quoted(str(error).partition("\n")[0])) from None
