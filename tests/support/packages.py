"""A small plant for packages and exports, and ways to tamper with the files that it hands out."""

import json
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from aggregate.chain.link import SigningKey
from calc.core.instants import instant
from gasledger.exchange.export.destination import Address, Folder
from gasledger.exchange.export.remote_layout import plants_in
from gasledger.exchange.export.send import export
from gasledger.exchange.format.manifest import Listed, read_manifest
from gasledger.exchange.programme.plant_totals import Question
from gasledger.exchange.programme.programme_totals import statement
from gasledger.exchange.programme.workers import on_this_machine
from tests.support.example_plants import example_text, fill
from tests.support.plants import RunningPlant

WHO = {"author": "analyst", "reason": "the meter was out"}
HALF_HOURLY = timedelta(minutes=30)


def works(folder, until, start="2025-01-20", example="ams-iii-h-v19", name=None, zone=None):
    """By default the sewage works, in Asia/Kolkata. The caller closes it."""
    lines = example_text(example, start).splitlines()
    for key, value in (("name", name), ("timezone", zone)):
        if value:
            first = next(n for n, line in enumerate(lines) if line.startswith(f"{key} = "))
            lines[first] = f"{key} = {json.dumps(value)}"
    folder.mkdir(parents=True, exist_ok=True)
    return fill(RunningPlant(folder, "\n".join(lines), now=until), HALF_HOURLY)


def enter(plant, kind, start=None, end=None, **fields):
    return plant.ledger.enter({"kind": kind, "from": start, "to": end, **WHO, **fields})


@contextmanager
def without_workbook_and_pdf():
    """They take most of a small package's time, so tests about its other files make and check it without."""
    with pytest.MonkeyPatch.context() as patch:
        for writer in ("write_workbook", "write_monitoring_report"):
            patch.setattr(f"gasledger.exchange.package.write.{writer}", lambda *_: None)
        yield


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def sign_again(package, key_folder, **changes):
    """As someone with that folder's key would, after changing, adding or removing files."""
    path = package / "manifest.json"
    files = {name: Listed.of(package / name) for name in contents(package) if name != path.name}
    manifest = read_manifest(path.read_bytes()).model_copy(update={"files": files} | changes)
    manifest.signed_by(SigningKey(key_folder)).write(path)


def edit_table(path, change):
    change(pl.read_parquet(path, hive_partitioning=False)).write_parquet(path)


def edit_json(path, change):
    fields = json.loads(path.read_text())
    change(fields)
    path.write_text(json.dumps(fields))


def send(plant, place):
    """`place` is a Destination, or a folder."""
    return export(plant.ledger, Folder(place) if isinstance(place, Path) else place)


def totalled(place, now="2025-03-01T00:00Z", verify=False, keys=None, **dates):
    """What `programme` answers at that time, worked out in this process."""
    address = place if isinstance(place, Address) else Address(str(place))
    question = Question(address, dates, instant(datetime.fromisoformat(now)), verify)
    return statement(on_this_machine(plants_in(address.open()), question, 1), keys)
