"""The store's format: its tables, and the steps from each version to the next.

A released step never changes. A new one is added at the end, with a fixture in tests/aggregate/stores.
Try it on ten years of readings: ADD COLUMN holds the whole new column in memory.
"""

from pathlib import Path
from typing import Any

import duckdb

from aggregate.store.sql import Cursor, marks, scalar, set_mark, transaction

FILE_NAME = "gasledger.duckdb"
MEMORY_LIMIT = "64MB"

_SETTINGS: dict[str, Any] = {
    "memory_limit": MEMORY_LIMIT,
    "threads": 2,  # each needs memory of its own, and the collectors need a core
    "checkpoint_threshold": "4MB",  # what is only in the log is also held in memory
    "write_buffer_row_group_count": 1,
    "allocator_flush_threshold": "8MB",
    "allocator_bulk_deallocation_flush_threshold": "16MB",
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "storage_compatibility_version": "v1.4.0",
}

# No indexes or keys: DuckDB's log has had replay bugs with them. Times are microseconds since 1970, UTC.
_READING = "series INTEGER, time BIGINT, value DOUBLE, quality UTINYINT, place INTEGER, origin INTEGER"
STEPS = [
    f"""
    CREATE TABLE marks (name VARCHAR, value BIGINT);
    CREATE TABLE series (id INTEGER, channel VARCHAR, unit VARCHAR);
    CREATE TABLE origins (id INTEGER, name VARCHAR);
    CREATE TABLE inbox ({_READING}, commit BIGINT, committed BIGINT, lot INTEGER);
    CREATE TABLE archive ({_READING}, lot INTEGER);
    CREATE TABLE aside ({_READING}, reason VARCHAR);
    CREATE VIEW readings AS FROM archive UNION ALL SELECT * EXCLUDE (commit, committed) FROM inbox;
    CREATE TABLE extents (
        series INTEGER, earliest BIGINT, latest BIGINT, value DOUBLE, quality UTINYINT, latest_good BIGINT
    );
    CREATE TABLE tallies (
        origin INTEGER, outcome VARCHAR, reason VARCHAR, count BIGINT, detail VARCHAR, time BIGINT
    );
    CREATE TABLE changes (id UUID DEFAULT uuid(), channel VARCHAR, earliest BIGINT, latest BIGINT);
    CREATE TABLE live (channel VARCHAR);
    CREATE TABLE built (subject VARCHAR, fingerprint VARCHAR);
    CREATE TABLE hours (
        subject VARCHAR, start BIGINT, value DOUBLE, minimum DOUBLE, maximum DOUBLE, count INTEGER,
        covered DOUBLE, glitches INTEGER, destroyed DOUBLE, efficiency DOUBLE, reason VARCHAR
    );
    INSERT INTO marks
        SELECT unnest(['format', 'noted', 'closed', 'imports', 'reached', 'leapt_from', 'leapt_to']), 0;
    """,
    """
    CREATE TABLE chain (number INTEGER, kind VARCHAR, body VARCHAR, signature VARCHAR);
    CREATE TABLE applied (entry INTEGER, channel VARCHAR, earliest BIGINT, latest BIGINT);
    INSERT INTO marks SELECT unnest(['sealed', 'links']), 0;
    """,
]


def connect(path: Path, *, read_only: bool = False) -> Cursor:
    return duckdb.connect(path, read_only, _SETTINGS)


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def upgrade(cursor: Cursor, version: int) -> None:
    """From `version`, which is 0 for an empty file, to the newest."""
    for number, step in enumerate(STEPS[version:], version + 1):
        with transaction(cursor):
            cursor.execute(step)
            set_mark(cursor, "format", number)
        cursor.execute("CHECKPOINT")


def last_commit(cursor: Cursor) -> int:
    """Live commits are numbered from 1."""
    return max(int(scalar(cursor, "SELECT coalesce(max(commit), 0) FROM inbox")), marks(cursor)["noted"])


def writes_held(cursor: Cursor) -> int:
    """Live commits, imports and links: the count that a WriteCounter keeps outside the store."""
    saved = marks(cursor)
    return last_commit(cursor) + saved["imports"] + saved.get("links", 0)
