"""Watches a folder by polling, which also works on the network shares that SCADAs write to."""

import hashlib
import logging
import threading
import time
from collections.abc import Iterator
from urllib.parse import quote

import polars as pl

from calc.core.errors import BadInput, Failure
from calc.core.readings import Batch, Reject
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import NoRows, ReadFromStart
from ingest.files.formats.signatures import is_text
from ingest.files.options import FileOptions
from ingest.files.reader import FileReader
from ingest.folder.listing import FileVersion, FolderFile, list_files
from ingest.folder.progress import FileProgress, ReadProgress, fingerprint
from ingest.folder.settings import FolderSource
from ingest.source import ConnectionState, Sink, Site

log = logging.getLogger(__name__)

_MOST_SHOWN = 3


class _Interrupted(BadInput):
    """The file was rewritten as it was read, or the daemon is stopping. Nothing of it is stored."""


class FolderCollector:
    def __init__(self, name: str, source: FolderSource, site: Site, sink: Sink) -> None:
        self._name, self._source, self._site, self._sink = name, source, site, sink
        self._progress_path = site.data_dir / "folders" / f"{quote(name, safe='')}.json"
        self._progress = ReadProgress.load(self._progress_path, _rules(source, site))
        self._unsaved = False
        self._unchanged_since: dict[str, tuple[FileVersion, float]] = {}
        self._failing_since: dict[str, float] = {}
        self._passing_problems: dict[str, str] = {}  # which a later try may cure: the file's or the store's
        self._connection_state = ConnectionState(False, "not looked at yet")
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"folder-{name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(5)  # a dead network share can block a read for minutes

    def connection_state(self) -> ConnectionState:
        return self._connection_state

    def _run(self) -> None:
        while not self._stopping.is_set():
            self.look(time.monotonic())
            self._stopping.wait(self._source.poll)

    def look(self, now: float) -> None:
        """Imports whatever is new."""
        try:
            files = list_files(self._source)
        except OSError as error:
            self._connection_state = ConnectionState(
                False, f"{error.filename} cannot be read: {error.strerror}. Check `path`."
            )
            return
        self._connection_state = ConnectionState(
            True, self._connection_state.detail if self._connection_state.connected else ""
        )
        self._follow_renames(files)
        for file in files:
            if self._stopping.is_set():
                break
            if file.matches or file.name in self._progress.files:
                self._visit(file, now)
        present = {file.name for file in files}
        for name in self._unchanged_since.keys() - present:
            for by_name in (self._unchanged_since, self._failing_since, self._passing_problems):
                by_name.pop(name, None)
        self._connection_state = ConnectionState(True, self._detail(now, self._save()))

    def _follow_renames(self, files: list[FolderFile]) -> None:
        """A rotated file keeps its bookmark, so its last rows are read whatever its new name."""
        if not files:  # as a share looks while it is not mounted
            return
        known = self._progress.files
        by_inode = {entry.version.inode: entry for entry in known.values()}
        kept = {}
        for file in files:
            entry = known.get(file.name)
            if entry is None or entry.version.inode != file.version.inode:
                moved = by_inode.get(file.version.inode)
                if moved and _continues(moved, file):
                    entry = moved
                elif not file.matches:
                    entry = None
            if entry:
                kept[file.name] = entry
        self._unsaved |= kept.keys() != known.keys()
        self._progress.keep_only(kept)

    def _visit(self, file: FolderFile, now: float) -> None:
        version, since = self._unchanged_since.get(file.name, (None, now))
        if version != file.version:
            since = now
        self._unchanged_since[file.name] = file.version, since
        entry = self._progress.files.get(file.name)
        if entry and entry.version == file.version:
            return
        failing = self._failing_since.get(file.name)
        if failing is not None and now - failing < self._source.settle:
            return
        growing = not self._source.whole_files
        try:
            growing = growing and is_text(file.path)
            if not growing and now - since < self._source.settle:
                return
            self._record(file, self._import(file, entry, growing))
            self._failing_since.pop(file.name, None)
        except _Interrupted:
            return
        except NoRows:
            self._record(file, FileProgress(version=file.version))
        except BadInput as refusal:
            # What is wrong with a file that is being written may be right a moment later.
            self._failing_since[file.name] = now
            if isinstance(refusal.__context__, OSError):
                self._passing_problem(file, str(refusal))
            elif failing is not None or not growing:
                self._refuse(file, entry, str(refusal))
        except Exception as error:  # the other files, and later tries, go on
            self._failing_since[file.name] = now
            if not isinstance(error, OSError | Failure) and file.name not in self._passing_problems:
                log.exception("%s: %s could not be imported", self._name, file.name)
            self._passing_problem(file, f"not imported yet: {getattr(error, 'strerror', None) or error}")

    def _import(self, file: FolderFile, entry: FileProgress | None, growing: bool) -> FileProgress:
        # A file that changed and did not grow was edited, maybe where the fingerprint does not look.
        if entry and growing and file.version.size > entry.version.size and entry.continues_in(file.path):
            try:
                return self._import_from(file, entry.bookmark, growing)
            except ReadFromStart:
                pass
        return self._import_from(file, Bookmark(), growing)

    def _import_from(self, file: FolderFile, bookmark: Bookmark, growing: bool) -> FileProgress:
        before = fingerprint(file.path, file.version.size)
        reader = FileReader(file.path, self._site, self._source, bookmark, growing)
        entry = FileProgress(version=file.version)

        def frames() -> Iterator[pl.DataFrame]:
            for frame in reader.frames():
                if self._stopping.is_set():
                    raise _Interrupted("the daemon is stopping")
                yield frame
            entry.bookmark, entry.fingerprint = (
                reader.bookmark,
                fingerprint(file.path, reader.bookmark.offset),
            )
            if not _is_intact(file, before, growing):
                raise _Interrupted("the file changed as it was read")

        self._sink.import_frames(f"{self._name}:{file.name}", frames())
        for note in reader.remarks.notes:
            log.info("%s: %s: %s", self._name, file.name, note)
        if growing and _has_text_after(file, entry.bookmark.offset):
            entry.warning = (
                "its last line has no line end, so it is not read. If files here are complete when they "
                "stop changing, set whole_files = true"
            )
        elif not reader.feeds and not bookmark.offset:
            entry.warning = 'no tag matches a channel. Give a channel column = "its tag"'
        return entry

    def _record(self, file: FolderFile, entry: FileProgress) -> None:
        self._progress.files[file.name], self._unsaved = entry, True
        self._passing_problems.pop(file.name, None)

    def _refuse(self, file: FolderFile, entry: FileProgress | None, problem: str) -> None:
        if entry is None or entry.problem != problem:
            self._reject(file, problem)
        refused = entry or FileProgress(version=file.version)
        self._record(file, refused.model_copy(update={"version": file.version, "problem": problem}))

    def _passing_problem(self, file: FolderFile, problem: str) -> None:
        if file.name not in self._passing_problems:
            self._reject(file, problem)
        self._passing_problems[file.name] = problem

    def _reject(self, file: FolderFile, problem: str) -> None:
        log.warning("%s: %s: %s", self._name, file.name, problem)
        self._sink.submit(Batch(self._name, rejects=[Reject("bad-file", f"{file.name}: {problem}")]))

    def _save(self) -> list[str]:
        try:
            if self._unsaved:
                self._progress.save(self._progress_path)
        except OSError as error:
            return [f"{self._progress_path} cannot be written: {error.strerror}"]
        self._unsaved = False
        return []

    def _detail(self, now: float, others: list[str]) -> str:
        entries = {
            name: entry for name, entry in self._progress.files.items() if name in self._unchanged_since
        }
        problems = {name: entry.problem for name, entry in entries.items() if entry.problem}
        problems |= self._passing_problems
        lines = [*others, *(f"{name}: {problem}" for name, problem in problems.items())]
        lines += [
            f"{name}: {entry.warning}"
            for name, entry in entries.items()
            if entry.warning and now - self._unchanged_since[name][1] >= self._source.settle
        ]
        more = [f"and {len(lines) - _MOST_SHOWN} more"] if len(lines) > _MOST_SHOWN else []
        return " | ".join([*lines[:_MOST_SHOWN], *more])


def _continues(entry: FileProgress, file: FolderFile) -> bool:
    try:
        return entry.version == file.version or entry.continues_in(file.path)
    except OSError:
        return False


def _is_intact(file: FolderFile, before: str, growing: bool) -> bool:
    now = FileVersion.of(file.path.stat())
    if now == file.version:
        return True
    grew = growing and now.inode == file.version.inode and now.size > file.version.size
    return grew and fingerprint(file.path, file.version.size) == before


def _has_text_after(file: FolderFile, offset: int) -> bool:
    with file.path.open("rb") as opened:
        opened.seek(offset)
        return bool(opened.read(max(min(file.version.size - offset, 4096), 0)).strip(b"\0\x1a \t"))


def _rules(source: FolderSource, site: Site) -> str:
    """When any of this changes, as when a channel is added, every file is read again."""
    options = [str(getattr(source, key)) for key in (*FileOptions.model_fields, "whole_files")]
    channels = [(name, c.column, c.kind, c.mislabelled) for name, c in sorted(site.channels.items())]
    units = [channel.unit.text for _, channel in sorted(site.channels.items())]
    return hashlib.sha256(ascii((options, channels, units, str(site.timezone))).encode()).hexdigest()
