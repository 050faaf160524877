"""Folders that others may have filled, and scratch folders of our own."""

import fcntl
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from calc.core.errors import Failure
from gasledger.exchange.manifest import Damaged

CHUNK = 1 << 20  # bytes
_SCRATCH = "gasledger-scratch-"


def plain_chunks(root: Path, name: str) -> Iterator[bytes]:
    """It follows no symbolic link below `root`, and reads no pipe or device."""
    path = root
    for part in name.split("/"):
        if (path := path / part).is_symlink():
            raise Damaged(f"{path.relative_to(root)} is a symbolic link, where the file itself should be")
    try:
        if not stat.S_ISREG(path.lstat().st_mode):
            raise Damaged(f"{name} is not a plain file")
        with os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
            yield from iter(lambda: file.read(CHUNK), b"")
    except (FileNotFoundError, NotADirectoryError):
        raise FileNotFoundError(name) from None
    except OSError as error:
        raise Damaged(f"{name} cannot be read: {error.strerror}") from error


def sizes_below(root: Path, below: str = "") -> dict[str, int]:
    """Of all but folders, by path from `root`. A link to a folder is listed, and not followed."""
    sizes, waiting = {}, [root / below]
    while waiting:
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(waiting.pop()) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    waiting.append(Path(entry.path))
                else:
                    with suppress(FileNotFoundError):
                        size = entry.stat(follow_symlinks=False).st_size
                        sizes[Path(entry.path).relative_to(root).as_posix()] = size
    return sizes


@contextmanager
def scratch(within: Path | None = None, prefix: str = _SCRATCH) -> Iterator[Path]:
    """It is locked while in use, so what a killed process left can be told apart, and is cleared here."""
    within = within or Path(tempfile.gettempdir())
    for leftover in within.glob(f"{prefix}*"):
        with suppress(OSError), locked(leftover, fcntl.LOCK_NB):
            if any(leftover.iterdir()):  # an empty one may be another's, a moment before its lock
                shutil.rmtree(leftover)
    try:
        folder = Path(tempfile.mkdtemp(prefix=prefix, dir=within))
    except OSError as error:
        raise Failure(f"{within} cannot be written: {error.strerror}") from error
    with locked(folder, 0):
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def locked(folder: Path, flags: int) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)
