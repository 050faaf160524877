"""Sends a plant's export to its place: only what is new, and after a cut only what did not arrive."""

import fcntl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from calc.core.errors import Failure
from gasledger.exchange.export.destination import Destination
from gasledger.exchange.export.new_files import Forked, export_name, new_files
from gasledger.exchange.export.remote_layout import RemoteLayout
from gasledger.exchange.format.folders import locked
from gasledger.exchange.format.manifest import MANIFEST, PLANT_FILE, Damaged, Listed, Manifest, read_manifest
from gasledger.ledger.interface import ExportedFile, Row
from gasledger.ledger.ledger import Ledger

NewFiles = Callable[[Row | None, Sequence[str]], Iterator[ExportedFile]]  # `new_files`, on the plant's ledger


def export(ledger: Ledger, destination: Destination, stop: threading.Event | None = None) -> Row:
    return send_files(export_name(ledger), partial(new_files, ledger), ledger.store.folder, destination, stop)


def send_files(
    plant: str,
    files: NewFiles,
    data_folder: Path,
    destination: Destination,
    stop: threading.Event | None = None,
) -> Row:
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(data_folder, fcntl.LOCK_NB))
        except BlockingIOError:
            raise Failure("another export of this plant is under way: let it finish") from None
        layout = RemoteLayout(destination, plant)
        held, lacking = _state(layout, plant)
        staged, sizes = layout.staged(), []
        for name, path in files(held.model_dump() if held else None, lacking):
            if stop and stop.is_set():
                raise Failure("the export was stopped, and the next one goes on from there")
            listed = Listed.of(path)
            key = layout.key(name) if name == MANIFEST else layout.staged_key(listed.sha256)
            if staged.get(key) != listed.size:
                destination.put(key, path)
                sizes.append(listed.size)
            if name == MANIFEST:
                manifest = read_manifest(path.read_bytes())
        layout.move_into_place(manifest)
        layout.tidy(manifest)
    return {
        "plant": plant,
        "files": len(sizes),
        "bytes": sum(sizes),
        "links": manifest.links,
        "head": manifest.head,
    }


def _state(layout: RemoteLayout, plant: str) -> tuple[Manifest | None, list[str]]:
    """The place's manifest, and which of its files are lost. It finishes an export that was cut short."""
    try:
        held = layout.manifest()
    except Damaged as damage:
        raise Forked(plant, f"the exported {damage}") from damage
    if held is None:
        if layout.sizes().keys() - {PLANT_FILE}:
            raise Forked(plant, f"the exported {MANIFEST} is lost")
        return None, []
    layout.move_into_place(held)
    sizes = layout.sizes()
    return held, [name for name, listed in held.files.items() if sizes.get(name) != listed.size]
