"""Backups of the store. Each is one DuckDB file, which is itself a whole store."""

import secrets
import shutil
import threading
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from aggregate.store.connection import Database
from aggregate.store.open_and_migrate import BACKUPS, drafted, inspect, logs_of
from aggregate.store.schema import FILE_NAME, connect, log_of
from aggregate.store.sql import literal, scalar, transaction
from aggregate.store.store import Store
from aggregate.store.write_counter import WriteCounter
from calc.core.errors import BadInput, Failure

SPARE_ROOM = 100_000_000  # bytes that a backup leaves free, so that it never stops collection
_STAMP = "%Y%m%dT%H%M%SZ"
_NAME = f"gasledger-{_STAMP}.duckdb"
_one_at_a_time = threading.Lock()


def default_folder(data_folder: Path) -> Path:
    return data_folder / BACKUPS


def backup_name(now: int) -> str:
    return datetime.fromtimestamp(now // 1_000_000, UTC).strftime(_NAME)


def dated_backups(folder: Path) -> list[tuple[int, Path]]:
    """Those that bear our name, with the time of each, oldest first."""
    found = []
    for path in folder.glob("gasledger-*Z.duckdb"):
        try:
            found.append(
                (int(datetime.strptime(path.name, _NAME).replace(tzinfo=UTC).timestamp()) * 10**6, path)
            )
        except ValueError:
            continue
    return sorted(found)


def store_size(store: Store) -> int:
    size, path = 0, store.database.path
    for each in (path, log_of(path)):
        try:
            size += each.stat().st_size
        except FileNotFoundError:
            continue
    return size


def back_up(store: Store, target: Path) -> None:
    """One moment's state, while writes go on. It reads every block, so damage shows and is not copied."""
    target = target.absolute()
    try:
        with _one_at_a_time:
            target.parent.mkdir(parents=True, exist_ok=True)
            _refuse_without_room(store_size(store) + SPARE_ROOM, target.parent)
            for leftover in target.parent.glob("gasledger-*Z.duckdb.part*"):  # of one that was killed
                leftover.unlink()
            with drafted(target) as draft:
                _copy_tables(store.database, draft)
    except OSError as error:
        raise Failure(f"the backup {target} cannot be written: {error}") from error


def note_backup(folder: Path, backup: Path) -> None:
    """So that a message about damage to the store in that folder can name it."""
    WriteCounter(folder).note_backup(backup)


def _copy_tables(database: Database, draft: Path) -> None:
    with database.interruptible_cursor() as cursor:
        store = scalar(cursor, "SELECT current_database()")
        cursor.execute("DETACH DATABASE IF EXISTS backup")  # of one that could not let go
        try:
            cursor.execute(f"ATTACH {literal(draft)} AS backup (TYPE duckdb, STORAGE_VERSION 'v1.4.0')")
            try:
                with transaction(cursor):
                    cursor.execute(f"COPY FROM DATABASE {store} TO backup")
            finally:
                cursor.execute("DETACH backup")
        except duckdb.Error as error:
            if str(draft) not in str(error):
                raise
            raise OSError(str(error).partition("\n")[0]) from error  # the store is not to blame


def _refuse_without_room(needed: int, folder: Path) -> None:
    if (free := shutil.disk_usage(folder).free) < needed:
        raise OSError(f"it needs {needed / 1e6:,.0f} MB, and {folder} has {free / 1e6:,.0f} MB free")


def restore(backup: Path, folder: Path, derived: list[Path]) -> Path | None:
    """The caller holds the folder's lock. Returns where the old store and `derived` went, if anywhere."""
    path = folder / FILE_NAME
    if not backup.is_file():
        raise BadInput(f"{backup}: there is no such backup file")
    if path.exists() and backup.samefile(path):
        raise BadInput(f"{backup} is the store itself: name a backup")
    if logs := logs_of(backup):
        raise BadInput(f"{backup} is no backup: it is a store in use, and a part of it is in {logs[0]}")
    try:
        with drafted(path) as draft:
            shutil.copyfile(backup, draft)
            writes = _read_through(draft, backup)
            kept = _set_aside([*logs_of(path), path, *derived], folder)
    except OSError as error:
        raise Failure(f"{backup} cannot be restored to {folder}: {error}") from error
    write_counter = WriteCounter(folder)
    write_counter.set(writes)
    write_counter.note_backup(backup)
    return kept


def _read_through(draft: Path, backup: Path) -> int:
    """DuckDB checks each block as it reads it."""
    try:
        _, writes = inspect(draft)
        with connect(draft, read_only=True) as cursor:
            for (table,) in cursor.execute("SELECT table_name FROM duckdb_tables()").fetchall():
                cursor.execute(
                    f"SELECT bit_xor(hash(COLUMNS(*))) FROM query_table({literal(table)})"
                ).fetchall()
    except (duckdb.Error, Failure, KeyError) as error:
        reason = str(error).partition("\n")[0].replace(str(draft), str(backup))
        raise BadInput(
            f"{backup} is not a backup that can be used, and nothing was changed: {reason}"
        ) from error
    return writes


def _set_aside(paths: list[Path], folder: Path) -> Path | None:
    if not (present := [path for path in paths if path.exists()]):
        return None
    kept = folder / datetime.now(UTC).strftime(f"replaced-{_STAMP}-{secrets.token_hex(3)}")
    kept.mkdir()
    for path in present:
        path.rename(kept / path.name)
    return kept
