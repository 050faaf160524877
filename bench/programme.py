"""Totals 100 and 1,000 plant-years from their exports, and works one out from its raw readings."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from aggregate.chain.link import SigningKey
from bench.history import plant_with_history
from bench.measure import Result, at_most
from gasledger.exchange.format.manifest import MANIFEST, read_manifest

FEW, MANY, WORKERS = 100, 1000, 2
_NOTE = (
    "A programme's times are CPU seconds, of all its processes. Its plants are copies of one export of 20 "
    "channels, each under a name and a key of its own. Its memory is the largest process's peak, times the "
    f"{WORKERS + 1} processes."
)


class Cost(NamedTuple):
    answer: Any
    seconds: float  # of CPU
    megabytes: float  # the peak of its largest process


def cost_of(*arguments: object) -> Cost:
    command = [sys.executable, "-m", "gasledger", *map(str, arguments), "--format", "json"]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output)
        _, status, used = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"gasledger {arguments[0]} failed")
        output.seek(0)
        return Cost(json.load(output), used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)


def multiply(source: Path, place: Path, count: int) -> None:
    """`source` holds one plant. The copies are hard links, so that they need no room."""
    (original,) = (source / "plants").iterdir()
    manifest = read_manifest((original / MANIFEST).read_bytes())
    for number in range(count):
        for top in source.iterdir():
            shutil.copytree(top / original.name, place / top.name / f"plant=p{number}", copy_function=os.link)
        (own := place / "plants" / f"plant=p{number}" / MANIFEST).unlink()
        with tempfile.TemporaryDirectory() as keys:
            copy = manifest.model_copy(update={"plant": f"Plant {number}", "first_link": f"{number:064x}"})
            copy.signed_by(SigningKey(Path(keys))).write(own)


def totalled(source: Path, place: Path, count: int, each: float) -> Cost:
    multiply(source, place, count)
    cost = cost_of("programme", place, "--workers", WORKERS)
    if abs(cost.answer["total"]["ER"] / (count * each) - 1) > 1e-9:
        raise RuntimeError(f"the sum is not {count} times the one plant's ER")
    return cost


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost_of("export", plant_with_history(folder / "box", 1), "--to-folder", one := folder / "one")
        verified = cost_of("programme", one, "--verify")
        each = verified.answer["total"]["ER"]
        few, many = (totalled(one, folder / str(count), count, each) for count in (FEW, MANY))
    work = f"{MANY:,} plant-years from hourly records"
    yield Result(work, many.seconds, "s", at_most(12), f"{FEW} plant-years", few.seconds, _NOTE)
    yield Result(f"{work}: memory", many.megabytes * (WORKERS + 1), "MB", at_most(1000), note=_NOTE)
    work = f"a plant-year at 10 s from raw readings, in {verified.seconds:.0f} s: memory"
    yield Result(work, verified.megabytes, "MB", at_most(400), note=_NOTE)
