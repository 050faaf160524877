"""The commands that back a store up and bring it back."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from calc.core.errors import BadInput, Failure
from config.atomic_write import atomic_write
from config.plant_file import read_plant_file
from gasledger.cli.options import PlantPath
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.locks import DAEMON_LOCK, STORE_LOCK, try_lock
from gasledger.runtime.safe_text import printable


def backup(
    plant: PlantPath,
    place: Annotated[
        Path | None,
        typer.Argument(help="A new file, or a folder. By default, the plant's folder for backups."),
    ] = None,
) -> None:
    """Copy the store to one file, while the daemon runs or not, and print that file's path."""
    from aggregate.store.backups import backup_name
    from aggregate.store.clock import system_clock

    target = place / backup_name(system_clock()) if place and place.is_dir() else place
    if target and target.exists():
        raise BadInput(f"{target} exists already: name a new file, or a folder")
    with open_ledger(plant) as ledger:
        made = ledger.ask(operations.backup, target)
    # The daemon writes only in its own folders: under systemd it sees no others.
    if target and made != target:
        _carry(made, target)
    print(printable(str(target or made)))


def _carry(made: Path, target: Path) -> None:
    from aggregate.store.backups import note_backup

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(target) as draft:
            shutil.copyfile(made, draft)
    except OSError as error:
        raise Failure(f"the backup {target} cannot be written: {error}") from error
    finally:
        made.unlink(missing_ok=True)
    note_backup(made.parent, target)


def restore(
    plant: PlantPath, backup: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")]
) -> None:
    """Put a backup in the store's place. The store that was there is kept beside it."""
    from aggregate.store import backups

    folder = read_plant_file(plant).data_dir
    if not (claim := try_lock(folder, DAEMON_LOCK)):
        raise Failure(f"a gasledger daemon is running on {folder}: stop it first")
    with claim:
        if not (lock := try_lock(folder, STORE_LOCK)):
            raise Failure(f"another gasledger command is using {folder}: let it finish")
        with lock:
            # Without their journals, watched folders are read anew, and what the backup lacks comes back.
            kept = backups.restore(backup, folder, derived=[folder / "folders"])
    also = f", and what was there is kept in {kept}" if kept else ""
    print(printable(f"{backup} is restored{also}"), file=sys.stderr)
