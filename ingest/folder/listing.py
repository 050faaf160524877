"""The files in a watched folder."""

import os
import stat
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ingest.folder.settings import FolderSource


class FileVersion(NamedTuple):
    """Changes whenever the file does."""

    inode: int
    size: int
    modified: int

    @classmethod
    def of(cls, status: os.stat_result) -> "FileVersion":
        return cls(status.st_ino, status.st_size, status.st_mtime_ns)


class FolderFile(NamedTuple):
    name: str  # within the folder, and safe to print
    path: Path
    version: FileVersion
    matches: bool


def list_files(source: FolderSource) -> list[FolderFile]:
    """Oldest first. Raises OSError if the folder cannot be read."""
    found, folders = [], [source.path]
    while folders:
        for path in folders.pop().iterdir():
            if path.name.startswith((".", "~")):  # copies in progress, and a spreadsheet's locks
                continue
            try:
                status = path.stat()
            except OSError:  # gone since the listing, or a dead link
                continue
            if stat.S_ISREG(status.st_mode):
                name = os.fsencode(path.relative_to(source.path)).decode(errors="backslashreplace")
                matches = any(fnmatchcase(path.name.lower(), pattern.lower()) for pattern in source.pattern)
                found.append(FolderFile(name, path, FileVersion.of(status), matches))
            elif source.subfolders and stat.S_ISDIR(status.st_mode) and not path.is_symlink():
                folders += [path] if os.access(path, os.R_OK | os.X_OK) else []
    return sorted(found, key=lambda file: (file.version.modified, file.name))
