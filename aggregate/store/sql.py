"""Frames and values in and out of DuckDB."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Self

import duckdb
import polars as pl

Cursor = duckdb.DuckDBPyConnection


class _Stream:
    """Hides that it is a polars frame, for which DuckDB would ask for pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """DuckDB holds on to this until its transaction ends, which for an import is many frames later."""
        self._frame = self._frame.clear()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


def fetch(cursor: Cursor, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    return pl.DataFrame(cursor.sql(query, params=list(parameters) or None))


def scalar(cursor: Cursor, query: str, parameters: Sequence[object] = ()) -> Any:
    return cursor.execute(query, parameters).fetchall()[0][0]


def append(cursor: Cursor, table: str, frame: pl.DataFrame) -> None:
    """The frame's columns are in the table's order."""
    if frame.height:
        with _Stream(frame) as stream:
            cursor.from_arrow(stream).insert_into(table)


@contextmanager
def lent(cursor: Cursor, name: str, frame: pl.DataFrame) -> Iterator[None]:
    with _Stream(frame) as stream:
        cursor.register(name, stream)
        yield
        cursor.unregister(name)


def marks(cursor: Cursor) -> dict[str, int]:
    return dict(cursor.execute("SELECT name, value FROM marks").fetchall())


def set_mark(cursor: Cursor, name: str, value: int) -> None:
    cursor.execute("UPDATE marks SET value = ? WHERE name = ?", [value, name])


def among(column: str, numbers: Sequence[int]) -> str:
    return f"{column} IN ({', '.join(str(int(number)) for number in numbers) or 'NULL'})"


def literal(text: object) -> str:
    """For the few statements, such as ATTACH, that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


@contextmanager
def transaction(cursor: Cursor) -> Iterator[None]:
    cursor.begin()
    try:
        yield
        _commit(cursor)
    except BaseException:
        with suppress(duckdb.Error):
            cursor.rollback()
        raise


def _commit(cursor: Cursor) -> None:
    """If only the checkpoint after it fails, the next statement meets that trouble and reports it."""
    try:
        cursor.commit()
    except duckdb.FatalException as error:
        # Every other transaction then fails with a message that quotes this one, and is not durable.
        if "COMMIT succeeded and is durable" not in str(error) or "invalidated" in str(error):
            raise
