"""Notes kept beside the store, which must outlive damage to it."""

import os
import threading
from contextlib import suppress
from pathlib import Path

from aggregate.store.schema import FILE_NAME

_WIDTH = 20


class WriteCounter:
    """DuckDB takes some damage to its log for a write that a power cut tore, and drops all that follows.

    So writes are counted here, each after it is durable: a store that holds fewer has lost some.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / f"{FILE_NAME}.writes"
        self._backup_note = folder / "last-backup"
        self._lock = threading.Lock()
        self.writes = 0
        with suppress(OSError, ValueError):
            self.writes = int(self.path.read_bytes())

    def count_one(self) -> None:
        with self._lock:
            self.set(self.writes + 1)

    def set(self, writes: int) -> None:
        """In place and unsynced, so it is quick and needs no room. A count that lags does no harm."""
        self.writes = writes
        with suppress(OSError):
            descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o666)
            try:
                os.write(descriptor, b"%*d" % (_WIDTH, writes))
            finally:
                os.close(descriptor)

    def note_backup(self, path: Path) -> None:
        with suppress(OSError):
            self._backup_note.write_bytes(os.fsencode(path.absolute()))

    @property
    def way_back(self) -> str:
        """The sentence that ends each message about damage."""
        with suppress(OSError):
            if path := os.fsdecode(self._backup_note.read_bytes()):
                return f"The last backup is {path}: `gasledger restore` brings it back."
        return "No backup of it is known: if you have one, `gasledger restore` brings it back."
