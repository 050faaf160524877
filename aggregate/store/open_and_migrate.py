"""Makes a store ready to open: creates it, refuses it if it is damaged or too new, or migrates it."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from aggregate.store import schema
from aggregate.store.schema import connect, log_of
from aggregate.store.sql import marks
from aggregate.store.write_counter import WriteCounter
from calc.core.errors import Failure
from config.atomic_write import atomic_write

log = logging.getLogger(__name__)

BACKUPS = "backups"  # in the data folder


def prepare(path: Path, write_counter: WriteCounter) -> None:
    if not path.exists():
        if write_counter.writes or logs_of(path):
            raise Failure(
                f"the store {path} is missing. {write_counter.way_back} "
                f"To start anew, move {path.parent} away."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        with drafted(path) as draft, connect(draft) as cursor:
            schema.upgrade(cursor, 0)
        return
    try:
        version, writes = inspect(path)
    except duckdb.Error as error:
        if not os.access(path, os.R_OK) or "lock on file" in str(error):
            raise
        raise damaged(path, error, write_counter) from error
    if writes < write_counter.writes:
        lost = f"it lacks its latest {write_counter.writes - writes:,} write(s)"
        raise Failure(
            f"{damaged(path, lost, write_counter)} To go on without them, delete {write_counter.path}."
        )
    write_counter.set(writes)
    if version < len(schema.STEPS):
        _migrate(path, version, write_counter)


def logs_of(path: Path) -> list[Path]:
    """Those that exist. DuckDB keeps a second log during a checkpoint, and a third while it joins the two."""
    logs = (path.with_name(log_of(path).name + ending) for ending in ("", ".checkpoint", ".recovery"))
    return [each for each in logs if each.exists()]


def inspect(path: Path) -> tuple[int, int]:
    """Its format and its writes. Read-only, so that DuckDB repairs nothing by throwing it away."""
    with connect(path, read_only=True) as cursor:
        if (version := marks(cursor).get("format", 0)) > len(schema.STEPS):
            raise Failure(
                f"the store {path} has format {version}, from a newer release than this one, which reads "
                f"format {len(schema.STEPS)}: upgrade gasledger"
            )
        return version, schema.writes_held(cursor)


def damaged(path: Path, cause: object, write_counter: WriteCounter) -> Failure:
    reason = str(cause).partition("\n")[0]
    return Failure(f"the store {path} is damaged, and its files are kept: {reason}\n{write_counter.way_back}")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """An atomic write of a file that DuckDB opens, and so may leave logs beside."""
    with atomic_write(path) as draft:
        _remove_logs(draft)
        try:
            yield draft
            if logs_of(draft):  # DuckDB hides a checkpoint that fails as it closes
                raise OSError(f"{draft} could not be written whole: is the disk full?")
        finally:
            _remove_logs(draft)


def _remove_logs(path: Path) -> None:
    for each in logs_of(path):
        each.unlink(missing_ok=True)


def _migrate(path: Path, version: int, write_counter: WriteCounter) -> None:
    """On a copy, which takes the store's place in one step."""
    backup = path.parent / BACKUPS / f"format-{version}.duckdb"
    log.info("migrating the store from format %d, after a backup to %s", version, backup)
    with connect(path) as cursor:
        cursor.execute("CHECKPOINT")
    backup.parent.mkdir(exist_ok=True)
    with atomic_write(backup) as draft:
        shutil.copyfile(path, draft)
    write_counter.note_backup(backup)
    with drafted(path) as draft:
        shutil.copy(path, draft)
        with connect(draft) as cursor:
            schema.upgrade(cursor, version)
