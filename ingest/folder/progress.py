"""How far each file has been read. Without this, files are read again and the repeats are dropped."""

import hashlib
from pathlib import Path
from typing import Self

from pydantic import BaseModel

from config.atomic_write import atomic_write
from ingest.files.core.bookmark import Bookmark
from ingest.folder.listing import FileVersion

_SAMPLED = 64 << 10


def fingerprint(path: Path, length: int) -> str:
    """Of both ends of the file's first `length` bytes, which only a rewrite changes."""
    with path.open("rb") as file:
        start = file.read(min(length, _SAMPLED))
        file.seek(max(length - _SAMPLED, 0))
        return hashlib.sha256(start + file.read(min(length, _SAMPLED))).hexdigest()


class FileProgress(BaseModel):
    version: FileVersion  # the one that was last read or refused
    bookmark: Bookmark = Bookmark()
    fingerprint: str = ""  # up to the bookmark
    problem: str = ""
    warning: str = ""

    def continues_in(self, path: Path) -> bool:
        return self.bookmark.offset > 0 and fingerprint(path, self.bookmark.offset) == self.fingerprint


class ReadProgress(BaseModel):
    rules: str  # a digest of all that decides how a file is read
    files: dict[str, FileProgress] = {}

    @classmethod
    def load(cls, path: Path, rules: str) -> Self:
        try:
            progress = cls.model_validate_json(path.read_bytes())
        except (OSError, ValueError):
            return cls(rules=rules)
        return progress if progress.rules == rules else cls(rules=rules)

    def keep_only(self, files: dict[str, FileProgress]) -> None:
        self.files = files

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as draft:
            draft.write_text(self.model_dump_json(exclude_defaults=True), encoding="utf-8")
