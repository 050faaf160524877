"""Who has the data folder. The kernel lets go of a lock when its process ends, however it ends."""

import fcntl
from pathlib import Path
from typing import IO

from calc.core.errors import Failure

STORE_LOCK = "store.lock"  # held by whoever has the store open
DAEMON_LOCK = "daemon.lock"  # held by the daemon, from before it waits for the store


def try_lock(folder: Path, name: str) -> IO[bytes] | None:
    """Closing the file lets go. None if another process has it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / name).open("ab")
    except OSError as error:
        raise Failure(
            f"the data folder {folder} cannot be used: {error.strerror}. "
            "Set [plant] data_dir or GASLEDGER_DATA_DIR to a folder that you may write to"
        ) from error
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file
