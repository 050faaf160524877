"""Backups on demand and on a schedule, and findings on whatever threatens the store."""

import logging
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from aggregate.store.backups import back_up, backup_name, dated_backups, store_size
from aggregate.store.clock import MOST_AHEAD
from aggregate.store.open_and_migrate import BACKUPS
from aggregate.store.store import Store
from calc.core.errors import Failure
from calc.core.findings import Finding
from calc.core.instants import HOUR, local
from config.plant import Plant

log = logging.getLogger(__name__)

_LEAST_ROOM, _AMPLE_ROOM = 500e6, 5e9  # bytes
_LONGEST_CARRY = 600  # s; once the command has opened the file, it no longer needs the name


def backup_folder(plant: Plant) -> Path:
    return (plant.backup and plant.backup.folder) or plant.file.data_dir / BACKUPS


def take_backup(plant: Plant, store: Store, target: Path | None = None) -> Path:
    target = target or backup_folder(plant) / backup_name(store.clock())
    back_up(store.database, target)
    store.database.witness.note_backup(target)
    return target


def backup_to_carry(plant: Plant, store: Store) -> Path:
    """In the data folder, for the command to take elsewhere."""
    folder = plant.file.data_dir
    for leftover in folder.glob("to-carry-*"):  # of a command that was killed
        with suppress(OSError):
            if abs(time.time() - leftover.stat().st_mtime) > _LONGEST_CARRY:
                leftover.unlink()
    back_up(store.database, target := folder / f"to-carry-{secrets.token_hex(8)}.duckdb")
    return target


class BackupSchedule:
    """It goes by the backups that exist, so restarts neither skip one nor add one."""

    def __init__(self) -> None:
        self.failure: str | None = None
        self._not_before = 0

    def run_if_due(self, plant: Plant, store: Store) -> None:
        if plant.backup is None:
            self.failure = None
            return
        now, every = store.clock(), round(plant.backup.every * 1e6)
        try:
            past = [(at, path) for at, path in dated_backups(backup_folder(plant)) if at <= now]
            if now < self._not_before or (past and now < past[-1][0] + every):
                return
            log.info("backed up to %s", take_backup(plant, store))
            for _, path in past[: max(len(past) + 1 - plant.backup.keep, 0)]:
                path.unlink(missing_ok=True)
            self.failure = None
        except (Failure, OSError) as error:
            log.error("the scheduled backup failed: %s", error)
            self.failure, self._not_before = str(error), now + min(every, HOUR)

    def findings(self) -> Iterator[Finding]:
        if self.failure:
            message = f"The scheduled backup failed ({self.failure}): mend that, and it is tried again."
            yield Finding("backup-failed", "store", "error", message)


def write_findings(failure: str | None) -> Iterator[Finding]:
    if failure:
        message = f"Readings cannot be stored ({failure}): make room on the disk, or replace it."
        yield Finding("write-failed", "store", "error", message)


def box_findings(plant: Plant, store: Store) -> Iterator[Finding]:
    with suppress(OSError):
        disk, size = shutil.disk_usage(store.database.path.parent), store_size(store.database.path)
        # A migration needs room for two copies of the store.
        if disk.free < (wanted := max(_LEAST_ROOM, min(disk.total / 10, _AMPLE_ROOM), 2 * size)):
            message = (
                f"The store's disk has {disk.free / 1e6:,.0f} MB free, and should have "
                f"{wanted / 1e6:,.0f} MB: make room before it fills."
            )
            yield Finding("disk-low", "store", "warning", message, {"free": disk.free, "wanted": wanted})
    if (shown := store.clock.wrong_time) is not None:
        behind, zone = store.clock() - shown, plant.calendar.zone
        message = (
            f"The box's clock shows {local(shown, zone):%Y-%m-%d %H:%M:%S}, which is before "
            f"{local(store.clock(), zone):%Y-%m-%d %H:%M:%S}, so the readings that it stamps are set aside: "
            "set the clock or, if it is right, start `gasledger run` once with --trust-clock."
        )
        yield Finding("clock-behind", "clock", "error", message, {"seconds": behind / 1e6})
    elif (latest := max([0, *store.catalogue.latest.values()])) > (now := store.clock()) + 2 * MOST_AHEAD:
        message = (
            f"Readings are stamped up to {local(latest, plant.calendar.zone):%Y-%m-%d %H:%M:%S}, by a clock "
            "that was ahead and has been set back: they count once that time comes, so tell the verifier."
        )
        yield Finding("clock-was-ahead", "clock", "warning", message, {"seconds": (latest - now) / 1e6})
