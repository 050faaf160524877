"""Backups while the daemon runs and on a schedule, and bringing them back."""

import shutil
import threading
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from aggregate.store import backups
from aggregate.store.schema import FILE_NAME, log_of
from calc.core.errors import BadInput, Failure
from gasledger.cli.backup import backup as backup_command
from gasledger.cli.backup import restore
from gasledger.daemon.jobs import BackupSchedule
from tests.soak import audit
from tests.support.commands import gasledger
from tests.support.daemons import RunningDaemon
from tests.support.mill import mill, troubled_readings
from tests.support.plants import RunningPlant, load_text

LOGGER = '[plant]\nname = "Logger"\ntimezone = "UTC"\n[channels]\nflow = { unit = "m3/h" }\n'
PERIOD = {"first": "2024-12-29", "last": "2024-12-31"}


def test_a_backup_of_a_running_daemon_restores_to_the_same_totals(tmp_path, capsys, monkeypatch):
    daemon = RunningDaemon(tmp_path / "old", mill())
    with closing(RunningPlant(daemon.path.parent, daemon.path.read_text(), now="2025-02-01")) as plant:
        rows = troubled_readings(1, "2024-12-29", 3)
        for channel in {name for name, _, _ in rows}:
            plant.add(channel, [(time, value) for name, time, value in rows if name == channel])
    with daemon:
        _, totals = daemon.get("/api/totals?from={first}&to={last}".format(**PERIOD))
        target = tmp_path / "it's a new folder" / "copy?.db"
        assert gasledger("backup", daemon.path, target).stdout == f"{target}\n"
        with pytest.raises(BadInput, match="exists already"):
            backup_command(daemon.path, target)
        monkeypatch.chdir(daemon.path.parent)
        for place, folder in ((None, "data/backups"), (Path("data"), "data")):
            backup_command(daemon.path, place)
            made = Path(capsys.readouterr().out.strip())
            assert made.is_file() and made.parent.samefile(folder)
        assert not list(Path("data").glob("to-carry*"))
        with pytest.raises(Failure, match="stop it first"):
            restore(daemon.path, target)

    (new := tmp_path / "new").mkdir()
    restore(shutil.copy(daemon.path, new / "plant.toml"), target)
    with closing(RunningPlant(new, mill())) as plant:
        assert plant.totals(**PERIOD) == totals and totals["total"]["ER"] > 0


def test_a_backup_among_commits_and_archiving_is_of_one_moment(open_plant):
    plant, enough = open_plant(LOGGER), threading.Event()

    def write():
        for second in range(10**6):
            plant.add("flow", {(1_700_000_000 + second) * 10**6: second})
            plant.ledger.store.archive(at_least=3)
            if enough.is_set():
                return

    plant.steady("2020-01-01", "2022-01-01", flow=-1)
    (writer := threading.Thread(target=write)).start()
    made = [plant.ledger.backup(plant.folder / f"{number}.duckdb") for number in range(3)]
    enough.set()
    writer.join()
    for backup in made:
        plant.close()
        backups.restore(backup, plant.folder / "data", [])
        plant.reopen()
        live = [value for _, value in audit.good_rows(plant, "flow") if value >= 0]
        assert live == list(range(len(live)))
        audit.check_counts_match_the_tables(plant)
    assert live
    assert len(list(plant.folder.glob("data/replaced-*"))) == 3


def test_the_schedule_keeps_the_newest_and_a_restart_adds_none(open_plant):
    plant = open_plant(LOGGER + '[backup]\nfolder = "usb"\nevery = "1 d"\nkeep = 2')
    (usb := plant.folder / "usb").mkdir()
    (usb / "gasledger-audit.duckdb").write_text("not ours")
    for plant.now in ("2025-03-01", "2025-03-01 23:59", "2025-03-02", "2025-03-09", "2025-03-09 12:00"):
        BackupSchedule().run_if_due(plant.ledger.plant, plant.ledger.store)
    names = ["20250302T000000Z", "20250309T000000Z", "audit"]
    assert sorted(path.name for path in usb.iterdir()) == [f"gasledger-{name}.duckdb" for name in names]


def test_a_scheduled_backup_without_room_is_a_finding_and_keeps_the_old_one(tmp_path, disk):
    (folder := tmp_path / "plant").mkdir()
    schedule = BackupSchedule()

    def after_run(now):
        plant.now = now
        schedule.run_if_due(plant.ledger.plant, plant.ledger.store)
        days = [path.name[10:18] for path in disk.folder.glob("gasledger*")]
        return days, [finding.code for finding in schedule.findings()]

    with closing(RunningPlant(folder, f'{LOGGER}[backup]\nfolder = "{disk.folder}"\nkeep = 1')) as plant:
        assert after_run("2025-03-01") == (["20250301"], [])
        disk.fill(leaving=50_000_000)
        assert after_run("2025-03-02") == (["20250301"], ["backup-failed"])
        disk.make_room()
        assert after_run("2025-03-02 01:00") == (["20250302"], [])


@pytest.mark.parametrize("room", [0, 300_000])
def test_a_backup_whose_disk_fills_midway_leaves_no_file_and_stops_nothing(
    open_plant, disk, monkeypatch, room
):
    plant = open_plant(LOGGER)
    plant.steady("2020-01-01", "2024-01-01", flow=1)
    monkeypatch.setattr(backups, "SPARE_ROOM", -(10**9))
    disk.fill(leaving=room)
    with pytest.raises(Failure, match=r"the backup .* cannot be written"):
        plant.ledger.backup(disk.folder / "backup")
    assert not list(disk.folder.glob("backup*"))
    plant.add("flow", {"2025-01-01": 2})
    disk.make_room()
    assert plant.ledger.backup(disk.folder / "backup").is_file()


def spoil_last_block(path):
    content = bytearray(path.read_bytes())
    content[-256 * 1024 + 100] ^= 1
    path.write_bytes(content)


def run_on(path, statement):
    with duckdb.connect(path) as connection:
        connection.execute(statement)


BAD_BACKUPS = {
    "no such backup": Path.unlink,
    "not a valid DuckDB": lambda path: path.write_text("time,flow\n" * 2000),
    "exists, but it is not": lambda path: path.write_bytes(b""),
    "Could not read": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "checksum": spoil_last_block,
    "marks does not exist": lambda path: run_on(path, "DROP TABLE marks"),
    "from a newer release": lambda path: run_on(path, "UPDATE marks SET value = 999 WHERE name = 'format'"),
    "a store in use": lambda path: log_of(path).write_bytes(b"x"),
}


def test_a_bad_backup_is_refused_and_nothing_changes(open_plant):
    plant = open_plant(LOGGER)
    plant.steady("2025-01-01", "2025-01-02", flow=1)
    good, data = plant.ledger.backup(plant.folder / "good"), plant.folder / "data"
    plant.close()
    before = {path: path.read_bytes() for path in data.iterdir()}
    for number, (cause, spoil) in enumerate(BAD_BACKUPS.items()):
        spoil(bad := shutil.copy(good, plant.folder / f"bad{number}"))
        with pytest.raises(BadInput, match=cause):
            backups.restore(bad, data, [])
    with pytest.raises(BadInput, match="is the store itself"):
        backups.restore(data / FILE_NAME, data, [])
    assert {path: path.read_bytes() for path in data.iterdir()} == before


@pytest.mark.parametrize("line", ["keep = 0", "keep = 1.5", 'every = "0 s"', 'every = "3 kg"', 'dir = "x"'])
def test_a_bad_schedule_is_refused_by_its_key(tmp_path, line):
    with pytest.raises(BadInput, match=f"backup.{line.split()[0]}"):
        load_text(tmp_path, f"{LOGGER}[backup]\n{line}")
