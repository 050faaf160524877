"""Folders that others may have filled, scratch folders, and a folder that is put in place whole."""

import fcntl
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from calc.core.errors import BadInput, Failure
from config.atomic_write import sync
from gasledger.exchange.format.manifest import MANIFEST, Damaged

CHUNK = 1 << 20  # bytes
_SCRATCH = "gasledger-scratch-"

_DRAFT = ".gasledger-draft-"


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


@contextmanager
def drafted_folder(folder: Path) -> Iterator[Path]:
    """What is written to the draft appears as `folder` if the block ends well."""
    try:
        _refuse_unless_free(folder)
        folder.parent.mkdir(parents=True, exist_ok=True)
        # An empty folder may be a mount point, or where the user stands: it is filled, and not replaced.
        fills = folder.is_dir()
        with scratch(folder if fills else folder.parent, _DRAFT) as beside:
            (draft := beside / "draft").mkdir()
            yield draft
            for path in (*draft.rglob("*"), draft):
                sync(path)
            _refuse_unless_free(folder)
            if fills:
                for path in sorted(draft.iterdir(), key=lambda path: path.name == MANIFEST):
                    path.rename(folder / path.name)
            else:
                draft.rename(folder)
            sync(folder if fills else folder.parent)
    except OSError as error:
        raise Failure(f"{folder} cannot be written: {error.strerror or error}") from error


def _refuse_unless_free(folder: Path) -> None:
    if folder.is_dir():
        if any(not path.name.startswith(_DRAFT) for path in folder.iterdir()):
            raise BadInput(f"{folder} is not empty, and is left as it is: name a new folder")
    elif folder.exists() or folder.is_symlink():
        raise BadInput(f"{folder} is a file, and is left as it is: name a new folder")
