"""Takes a backup of a plant's store."""

import secrets
import time
from contextlib import suppress
from pathlib import Path

from aggregate.store.backups import back_up, backup_name, default_folder, note_backup
from aggregate.store.store import Store
from config.plant import Plant

_LONGEST_CARRY = 600  # s; once the command has opened the file, it no longer needs the name


def backup_folder(plant: Plant) -> Path:
    return (plant.backup and plant.backup.folder) or default_folder(plant.file.data_dir)


def take_backup(plant: Plant, store: Store, target: Path | None = None) -> Path:
    target = target or backup_folder(plant) / backup_name(store.clock())
    back_up(store, target)
    note_backup(store.folder, target)
    return target


def backup_to_carry(plant: Plant, store: Store) -> Path:
    """In the data folder, for the command to take elsewhere."""
    folder = plant.file.data_dir
    for leftover in folder.glob("to-carry-*"):  # of a command that was killed
        with suppress(OSError):
            if abs(time.time() - leftover.stat().st_mtime) > _LONGEST_CARRY:
                leftover.unlink()
    back_up(store, target := folder / f"to-carry-{secrets.token_hex(8)}.duckdb")
    return target
