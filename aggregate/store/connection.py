"""The open DuckDB file, which is opened anew when a failed write has made DuckDB give it up."""

import ctypes
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from aggregate.store.open_and_migrate import damaged, prepare
from aggregate.store.schema import FILE_NAME, MEMORY_LIMIT, connect
from aggregate.store.sql import Cursor, scalar
from aggregate.store.write_counter import WriteCounter
from calc.core.errors import Failure

log = logging.getLogger(__name__)

_PATIENCE = 5  # s, for other threads to let go of a store that failed
CHECKPOINT_PAUSE = 60.0  # s, after one has failed


class GivenUp(Failure):
    """A failed write, perhaps another thread's, ended this use of the store. The next opens it anew."""


class Database:
    def __init__(self, folder: Path) -> None:
        self.path, self.write_counter = folder / FILE_NAME, WriteCounter(folder)
        self._memory_limit = MEMORY_LIMIT
        self._change = threading.Condition()
        self._users = 0
        self._long_jobs: set[Cursor] = set()
        self._failed = self._closed = False
        self._paused_until: float | None = None
        try:
            prepare(self.path, self.write_counter)
            self._connection = connect(self.path)
            self._checkpoint_at = scalar(self._connection, "SELECT current_setting('checkpoint_threshold')")
        except (duckdb.Error, OSError) as error:
            raise Failure(f"the store {self.path} cannot be opened, and is left as it is: {error}") from error

    @contextmanager
    def cursor(self) -> Iterator[Cursor]:
        """One for each thread or task, held only while it works. The store's errors leave it as Failure."""
        try:
            with self._in_use(), self._connection.cursor() as cursor:
                yield cursor
        except duckdb.Error as error:
            if "Corrupt database file" in str(error):
                raise damaged(self.path, error, self.write_counter) from error
            reason = " ".join(str(error).splitlines())
            raise (GivenUp if _is_fatal(error) else Failure)(
                f"the store {self.path} failed: {reason}"
            ) from error

    @contextmanager
    def interruptible_cursor(self) -> Iterator[Cursor]:
        """For work that may take minutes, and that a stop must not wait for."""
        with self.cursor() as cursor:
            self._long_jobs.add(cursor)
            try:
                yield cursor
            finally:
                self._long_jobs.discard(cursor)

    def limit_memory(self, limit: str) -> None:
        self._memory_limit = limit
        with self.cursor() as cursor:
            cursor.execute("SET GLOBAL memory_limit = ?", [limit])

    def release_memory(self) -> None:
        # DuckDB keeps every block that it has read, up to its limit. The system's cache has them too.
        with self._change:  # so that no other thread meets the low limit
            for limit in () if self._users else ("8MB", self._memory_limit):
                with suppress(duckdb.Error):
                    self._connection.execute(f"SET memory_limit = '{limit}'")
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)

    def cut_short(self) -> None:
        for cursor in list(self._long_jobs):
            with suppress(duckdb.Error):
                cursor.interrupt()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._change:
            self._change.wait_for(lambda: not (self._failed and self._users), _PATIENCE)
            if self._failed and not self._users and not self._closed:
                self._reopen()
            self._users += 1
        try:
            if (until := self._paused_until) is not None and time.monotonic() > until:
                self._paused_until = None
                self._checkpoint_when_log_is(self._checkpoint_at)
            yield
        except duckdb.Error as error:
            self._failed |= _is_fatal(error)  # while still a user, so that it is this connection's failure
            raise
        finally:
            with self._change:
                self._users -= 1
                self._change.notify_all()

    def _reopen(self) -> None:
        """Checkpoints pause, or each commit would try one, fail, and have the whole log replayed."""
        log.warning("opening the store anew, after a failed write")
        with suppress(duckdb.Error):
            self._connection.close()
        self._connection = connect(self.path)
        self._checkpoint_when_log_is("1TB")
        self._paused_until = time.monotonic() + CHECKPOINT_PAUSE
        self._failed = False

    def _checkpoint_when_log_is(self, size: str) -> None:
        with self._connection.cursor() as cursor:
            cursor.execute("SET GLOBAL checkpoint_threshold = ?", [size])

    def close(self) -> None:
        self._closed = True
        self.cut_short()
        with suppress(duckdb.Error):  # a last checkpoint that fails loses nothing: the log stays
            self._connection.close()


def _is_fatal(error: duckdb.Error) -> bool:
    return isinstance(error, duckdb.FatalException) or "been invalidated" in str(error)
