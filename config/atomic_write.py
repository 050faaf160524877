"""Writes a file so that, after a kill or a power cut, it is the old one or the new one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

Access = Literal["usual", "shared", "private"]  # by the umask; as `share_with_folder`; the owner's alone


@contextmanager
def atomic_write(path: Path, *, access: Access = "usual", hidden: bool = False) -> Iterator[Path]:
    """Gives the path of a draft to write, which takes the place of `path` if the block ends well.

    The draft is NAME.part, or .NAME.part if `hidden`. The name is fixed, so that the next write clears what
    a killed one left, and so the caller must keep other writers out. With usual access the draft does not
    exist yet. Otherwise it is empty, and has its mode before it has any content.
    """
    draft = path.with_name(f"{'.' if hidden else ''}{path.name}.part")
    draft.unlink(missing_ok=True)
    try:
        if access != "usual":
            draft.touch(mode=0o600, exist_ok=False)
        if access == "shared":
            share_with_folder(draft)
        yield draft
        sync(draft)
        draft.replace(path)
    except BaseException:
        with suppress(OSError):  # the first error is the one to tell
            draft.unlink()
        raise
    sync(path.parent)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def share_with_folder(path: Path) -> None:
    """Whoever makes the file, the daemon must be able to read it, and strangers must not."""
    folder = path.parent.stat()
    with suppress(PermissionError):
        os.chown(path, folder.st_uid if os.geteuid() == 0 else -1, folder.st_gid)
    with suppress(PermissionError):
        path.chmod(0o660)
