"""A file is the old one or the new one, whatever becomes of its writer."""

import os
import resource
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from config.atomic_write import atomic_write


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "note.txt").write_text("old")
    return path


def contents(folder):
    return {each.name: each.read_text() for each in folder.iterdir()}


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize(("hidden", "name"), [(False, "note.txt.part"), (True, ".note.txt.part")])
def test_the_old_file_stands_until_the_block_ends(path, hidden, name):
    with atomic_write(path, hidden=hidden) as draft:
        assert not draft.exists()  # DuckDB refuses an empty file
        draft.write_text("new")
        assert contents(path.parent) == {"note.txt": "old", name: "new"}
    assert contents(path.parent) == {"note.txt": "new"}


def test_the_draft_is_synced_before_the_rename_and_the_folder_after_it(path, monkeypatch):
    synced = []

    def fsync(descriptor, fsync=os.fsync):
        synced.append((os.fstat(descriptor).st_ino, path.read_text()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    with atomic_write(path) as draft:
        draft.write_text("new")
    assert synced == [(path.stat().st_ino, "old"), (path.parent.stat().st_ino, "new")]


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(path):
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as draft:
        draft.write_text("ne")
        raise KeyboardInterrupt
    assert contents(path.parent) == {"note.txt": "old"}


@pytest.mark.parametrize("access", ["usual", "shared", "private"])
def test_a_write_that_finds_no_room_says_so_and_leaves_the_old_file(path, access):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match="File too large"), atomic_write(path, access=access) as draft:
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, before[1]))
        try:
            draft.write_text("more than ten bytes")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert contents(path.parent) == {"note.txt": "old"}


def test_drafts_of_killed_writers_do_not_pile_up_and_the_next_write_clears_them(path):
    program = """if True:
        import os, pathlib, signal, sys
        from config.atomic_write import atomic_write
        with atomic_write(pathlib.Path(sys.argv[1])) as draft:
            draft.write_text("half")
            os.kill(os.getpid(), signal.SIGKILL)"""
    for _ in range(2):
        killed = subprocess.run([sys.executable, "-c", program, path], cwd=Path(__file__).parents[2])
        assert killed.returncode == -signal.SIGKILL
    assert contents(path.parent) == {"note.txt": "old", "note.txt.part": "half"}
    with atomic_write(path) as draft, draft.open("a") as file:
        file.write("new")
    assert contents(path.parent) == {"note.txt": "new"}


def test_a_link_in_the_drafts_place_is_not_written_through(path):
    (other := path.with_name("other")).write_text("another's")
    path.with_name("note.txt.part").symlink_to(other)
    with atomic_write(path) as draft:
        draft.write_text("new")
    assert contents(path.parent) == {"note.txt": "new", "other": "another's"}


@pytest.mark.parametrize(
    ("access", "umask", "expected"),
    [("usual", 0o027, 0o640), ("private", 0, 0o600), ("shared", 0, 0o660), ("shared", 0o077, 0o660)],
)
def test_the_draft_has_the_files_mode_before_it_has_content(path, access, umask, expected):
    (leftover := path.with_name("note.txt.part")).touch()
    leftover.chmod(0o666)
    before = os.umask(umask)
    try:
        with atomic_write(path, access=access) as draft, draft.open("w") as file:
            assert mode(draft) == expected
            file.write("new")
    finally:
        os.umask(before)
    assert mode(path) == expected
