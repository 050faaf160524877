"""The store with one year and with ten: rebuilding, totals, closing an hour, storing a batch, and memory."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import duckdb

from aggregate.store.schema import FILE_NAME
from aggregate.store.sql import fetch
from bench.apart import apart, megabytes
from bench.history import END, POLL, first_day, live_batch, plant_with_history
from bench.measure import Result, at_most, medians_of_three
from bench.processes import running
from calc.core.instants import HOUR, instant
from gasledger.daemon.jobs import UPKEEP_EVERY
from gasledger.installation.load import load
from gasledger.ledger.ledger import Ledger
from gasledger.remote import operations
from gasledger.remote.client import Client, open_ledger


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _this_year(daemon: Client) -> object:
    return daemon.ask(operations.totals, {"period": "this-year"})


def _usual_ms(work: Callable[[], object]) -> float:
    return 1000 * median(_seconds(work) for _ in range(15))


def _rebuild(plant: Path) -> float:
    with closing(Ledger.open(load(plant))) as ledger:
        with ledger.store.database.cursor() as cursor:
            cursor.execute("DELETE FROM built")
        return _seconds(ledger.hourly.refresh)


def _group_by(plant: Path) -> float:
    query = f"""SELECT series, time // {HOUR}, avg(value), min(value), max(value), count(*)
                FROM archive GROUP BY ALL"""
    with duckdb.connect(plant.parent / "data" / FILE_NAME, read_only=True) as plain:
        return _seconds(lambda: fetch(plain, query))


def _rebuilds(one: Path, ten: Path) -> Iterator[Result]:
    peaks = []

    def rebuild() -> float:
        seconds, peak = apart(_rebuild, one)
        peaks.append(peak)
        return seconds

    ours, plain = medians_of_three(rebuild, lambda: apart(_group_by, one)[0])
    yield Result("rebuild a year's hours", ours, "s", at_most(10), "GROUP BY", plain)
    yield Result("peak of that rebuild", median(peaks), "MB", at_most(400))
    yield Result("peak of ten years' rebuild", apart(_rebuild, ten)[1], "MB", at_most(400))


def _fetching_ms(plant: Path) -> float:
    with duckdb.connect(plant.parent / "data" / FILE_NAME, read_only=True) as plain:
        query = f"FROM hours WHERE start >= {instant(first_day(1))}"
        return medians_of_three(lambda: _usual_ms(lambda: fetch(plain, query)))[0]


def _totals(one: Path, ten: Path) -> Iterator[Result]:
    for plant in (one, ten):  # up to the present, so that there is an hour in progress
        with closing(Ledger.open(load(plant))) as ledger:
            ledger.store.commit([live_batch(END, ledger.store.clock())])
    fetching = _fetching_ms(one)
    with ExitStack() as stack:
        trials = []
        for plant in (one, ten):
            command = (sys.executable, "-m", "gasledger", "run", plant)
            daemon = stack.enter_context(running(plant.parent, "gasledger", *command))
            daemon.wait_until(lambda: "collecting for" in daemon.log.read_text())  # noqa: B023
            remote = stack.enter_context(open_ledger(plant))
            remote.ask(operations.seal)
            trials.append(partial(_usual_ms, partial(_this_year, remote)))
        time.sleep(10)  # for the daemons' first upkeep to end
        short, long = medians_of_three(*trials)
        yield Result("a year's totals", short, "ms", at_most(1), "3 × fetching + 50 ms", 3 * fetching + 50)
        yield Result("the same, with ten years", long, "ms", at_most(1.3), "one year", short)
        time.sleep(UPKEEP_EVERY + 5)
        resident, own = (megabytes(field, daemon.process.pid) for field in ("VmRSS", "RssAnon"))
        note = f"Of the resident memory at rest, {resident - own:.0f} MB is the libraries' mapped code."
        yield Result("the daemon at rest, with ten years", resident, "MB", at_most(200), note=note)


class _Live:
    """A store that goes on from the end of its history, on a clock of its own."""

    def __init__(self, plant: Path) -> None:
        self.now = (time.time_ns() // 1000 // HOUR + 1) * HOUR
        self.ledger = Ledger.open(load(plant), lambda: self.now)
        self.ledger.store.commit([live_batch(self.now - HOUR, self.now)])
        self.ledger.hourly.refresh()

    def _commit(self, length: int) -> float:
        batch = live_batch(self.now, self.now + length)
        self.now += length
        return _seconds(lambda: self.ledger.store.commit([batch]))

    def storing_ms(self) -> float:
        return 1000 * median(self._commit(POLL) for _ in range(HOUR // POLL))

    def closing_ms(self) -> float:
        def close_one() -> float:
            self._commit(HOUR)
            return _seconds(self.ledger.hourly.refresh)

        return 1000 * median(close_one() for _ in range(9))


def _growth(one: Path, ten: Path) -> Iterator[Result]:
    young, old = _Live(one), _Live(ten)
    with closing(young.ledger), closing(old.ledger):
        short, long = medians_of_three(young.closing_ms, old.closing_ms)
        yield Result("close an hour, with ten years", long, "ms", at_most(1.3), "one year", short)
        short, long = medians_of_three(young.storing_ms, old.storing_ms)
        yield Result("store a batch, with ten years", long, "ms", at_most(1.3), "one year", short)


def run() -> Iterator[Result]:
    with TemporaryDirectory() as folder:
        one, ten = (apart(plant_with_history, Path(folder, f"{years}"), years)[0] for years in (1, 10))
        for measure in (_rebuilds, _totals, _growth):
            yield from measure(one, ten)
