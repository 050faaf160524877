"""Keeps the snapshot that all outputs share. Each part has its own thread, so a slow one delays no other."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, Protocol

from aggregate.hourly.refresh import Superseded
from aggregate.store.writer import Writer
from calc.core.errors import Failure
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.live_figures import PERIODS, Dated, Figures, Gas, Snapshot, live_gas, reductions
from gasledger.ledger.results import Status
from ingest.source import ConnectionState

log = logging.getLogger(__name__)


class Pace(NamedTuple):
    rest: float  # s between two workings
    stale_after: float  # s


HEALTH_PACE = Pace(5, 60)
GAS_PACE = Pace(10, 60)
REDUCTIONS_PACE = Pace(60, 300)  # totals move by whole minutes
_LOOK_EVERY = 0.5  # s, for a reloaded plant file


class Running(Protocol):
    ledger: Ledger
    writer: Writer

    def collection(self) -> Status: ...


class _Part(Generic[Figures]):
    def __init__(self, name: str, pace: Pace, work_out: Callable[[Ledger], Figures], blank: Figures) -> None:
        self.name, self._pace, self._work_out, self._blank = name, pace, work_out, blank
        self._latest: tuple[Figures, int, float] | None = None  # with its clock time and monotonic time
        self._failing = False
        self.tried = threading.Event()

    def dated(self) -> Dated[Figures]:
        if self._latest is None:
            return Dated(self._blank)
        figures, at, began = self._latest
        age = time.monotonic() - began
        return Dated(figures, at, age, stale=age > self._pace.stale_after)

    def keep_current(self, daemon: Running, stopping: threading.Event) -> None:
        ledger, due = None, 0.0
        while not stopping.is_set():
            if daemon.ledger is not ledger or time.monotonic() >= due:
                ledger = daemon.ledger
                self._refresh(ledger)
                self.tried.set()
                due = time.monotonic() + self._pace.rest
            stopping.wait(min(_LOOK_EVERY, self._pace.rest))

    def _refresh(self, ledger: Ledger) -> None:
        at, began = ledger.store.clock(), time.monotonic()
        try:
            self._latest = self._work_out(ledger), at, began
        except Superseded:
            pass
        except Exception as error:  # the last figures stay, and go stale
            if not self._failing:
                unforeseen = not isinstance(error, Failure)
                log.error("outputs: cannot work out the %s: %s", self.name, error, exc_info=unforeseen)
            self._failing = True
        else:
            self._failing = False


class SnapshotCache:
    """A service that outlasts reloads. It works nothing out until an output first asks."""

    def __init__(self, daemon: Running) -> None:
        self._daemon = daemon
        nothing_yet = Status(
            plant="", time="", running=True, sources=[], channels=[], chain=None, findings=[]
        )
        self._collection = _Part[Status]("health", HEALTH_PACE, lambda _: daemon.collection(), nothing_yet)
        self._gas = _Part[Gas]("methane flow", GAS_PACE, live_gas, Gas())
        self._reductions = _Part[Mapping[str, float | None]](
            "reductions", REDUCTIONS_PACE, reductions, dict.fromkeys(PERIODS)
        )
        self._parts = (self._collection, self._gas, self._reductions)
        self._threads: list[threading.Thread] = []
        self._wanted = self._started = False
        self._lock, self._stopping = threading.Lock(), threading.Event()

    def snapshot(self, patience: float = 0) -> Snapshot:
        """Returns at once, except that it waits `patience` seconds for the very first figures."""
        self._wanted = True
        self._set_to_work()
        deadline = time.monotonic() + patience
        for part in self._parts:
            part.tried.wait(max(deadline - time.monotonic(), 0))
        return Snapshot(
            self._daemon.ledger.store.clock(),
            self._collection.dated(),
            self._gas.dated(),
            self._reductions.dated(),
            self._daemon.writer.queued,
        )

    def start(self) -> None:
        self._started = True
        self._set_to_work()

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
        for thread in self._threads:
            thread.join()  # the daemon has cut any rebuild short, and is about to close the store

    def connection_state(self) -> ConnectionState:
        return ConnectionState(self._started)

    def _set_to_work(self) -> None:
        with self._lock:
            if self._threads or self._stopping.is_set() or not (self._wanted and self._started):
                return
            for part in self._parts:
                arguments = (self._daemon, self._stopping)
                thread = threading.Thread(
                    target=part.keep_current, args=arguments, name=part.name, daemon=True
                )
                thread.start()
                self._threads.append(thread)
