"""Importing a large CSV, and the room that polled readings take on disk."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import polars as pl

from bench.apart import apart
from bench.history import END, POLL, POLLED, live_batch, polls, write_plant
from bench.measure import Result, at_most, medians_of_three
from calc.core.instants import DAY, HOUR
from gasledger.installation.load import load
from gasledger.ledger.ledger import Ledger

DAYS = 200  # 35 million readings, in 380 MB
_READ_CSV = """import duckdb, sys
duckdb.connect(sys.argv[1]).execute("CREATE TABLE plain AS FROM read_csv(?)", [sys.argv[2]]).close()"""


def _write_csv(path: Path, days: int) -> None:
    stamp = pl.col("time").cast(pl.Datetime("us")).dt.strftime("%Y-%m-%d %H:%M:%S")
    with path.open("wb") as file:
        for start in range(END - days * DAY, END, 10 * DAY):
            polls(start, start + 10 * DAY).with_columns(stamp).write_csv(file, include_header=not file.tell())
            file.flush()


def _command(*arguments: str | Path) -> tuple[float, float]:
    """Seconds from start to exit, and the peak in MB."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"error: this failed: {process.args!r}")
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6


def _imports(folder: Path) -> Iterator[Result]:
    plant, csv, peaks = write_plant(folder, 10), folder / "scada.csv", []

    def ours() -> float:
        shutil.rmtree(folder / "data", ignore_errors=True)
        seconds, peak = _command("-m", "gasledger", "import", plant, csv)
        peaks.append(peak)
        return seconds

    def plain() -> float:
        (folder / "plain.duckdb").unlink(missing_ok=True)
        return _command("-c", _READ_CSV, folder / "plain.duckdb", csv)[0]

    apart(_write_csv, csv, DAYS)
    seconds, peer = medians_of_three(ours, plain)
    yield Result(
        f"import a CSV of {csv.stat().st_size / 1e6:.0f} MB", seconds, "s", at_most(5), "read_csv", peer
    )
    yield Result("peak of that import", median(peaks), "MB", at_most(400))
    apart(_write_csv, csv, 10 * DAYS)
    ours()
    yield Result("peak of ten times that import", peaks[-1], "MB", at_most(400))


def _bytes_a_reading(folder: Path) -> float:
    """Two months go in as live readings do. The file also holds their hours, chain and free space."""
    now = start = END - 60 * DAY
    with closing(Ledger.open(load(write_plant(folder, 1)), lambda: now)) as ledger:
        while now < END:
            now += 6 * HOUR
            ledger.store.commit([live_batch(now - 6 * HOUR, now)])
            ledger.hourly.refresh()
            ledger.store.archive()
            ledger.seal()
        ledger.store.archive(at_least=1)
    return ledger.store.database.path.stat().st_size / ((END - start) // POLL * len(POLLED))


def run() -> Iterator[Result]:
    with TemporaryDirectory() as folder:
        yield from _imports(Path(folder, "imported"))
        yield Result(
            "disk, for noisy polled data", apart(_bytes_a_reading, Path(folder))[0], "B a reading", at_most(6)
        )
