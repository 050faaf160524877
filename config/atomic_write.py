"""Writes a file so that, after a power cut, it is the old one or the new one."""

import os
from contextlib import suppress
from pathlib import Path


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


def replace_text(path: Path, text: str) -> None:
    """After a power cut the file is the old or the new one. The caller keeps other writers out."""
    draft = path.with_name(f"{path.name}.new")
    try:
        with draft.open("w", encoding="utf-8") as file:
            share_with_folder(draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
