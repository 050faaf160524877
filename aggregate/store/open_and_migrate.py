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
from aggregate.store.write_counter import Witness
from calc.core.errors import Failure
from config.atomic_write import sync

log = logging.getLogger(__name__)

BACKUPS = "backups"  # in the data folder


def prepare(path: Path, witness: Witness) -> None:
    if not path.exists():
        if witness.writes or logs_of(path):
            raise Failure(
                f"the store {path} is missing. {witness.way_back} To start anew, move {path.parent} away."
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
        raise damaged(path, error, witness) from error
    if writes < witness.writes:
        lost = f"it lacks its latest {witness.writes - writes:,} write(s)"
        raise Failure(f"{damaged(path, lost, witness)} To go on without them, delete {witness.path}.")
    witness.set(writes)
    if version < len(schema.STEPS):
        _migrate(path, version, witness)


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


def damaged(path: Path, cause: object, witness: Witness) -> Failure:
    reason = str(cause).partition("\n")[0]
    return Failure(f"the store {path} is damaged, and its files are kept: {reason}\n{witness.way_back}")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A file is written under another name, so that a crash never leaves it half made."""
    draft = path.with_name(f"{path.name}.part")

    def clear() -> None:
        for each in (*logs_of(draft), draft):
            each.unlink(missing_ok=True)

    clear()
    try:
        yield draft
        if logs_of(draft):  # DuckDB hides a checkpoint that fails as it closes
            raise OSError(f"{draft} could not be written whole: is the disk full?")
        sync(draft)
        draft.rename(path)
        sync(path.parent)
    finally:
        clear()


def _migrate(path: Path, version: int, witness: Witness) -> None:
    """On a copy, which takes the store's place in one step."""
    backup = path.parent / BACKUPS / f"format-{version}.duckdb"
    log.info("migrating the store from format %d, after a backup to %s", version, backup)
    with connect(path) as cursor:
        cursor.execute("CHECKPOINT")
    backup.parent.mkdir(exist_ok=True)
    with drafted(backup) as draft:
        shutil.copyfile(path, draft)
    witness.note_backup(backup)
    with drafted(path) as draft:
        shutil.copy(path, draft)
        with connect(draft) as cursor:
            schema.upgrade(cursor, version)
