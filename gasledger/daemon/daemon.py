"""The daemon: collectors, the writer, scheduled jobs and the servers, started and stopped in order."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import polars as pl

from aggregate.store.live_channels import set_live_channels, start_with_live_channels
from aggregate.store.writer import Writer
from calc.core.errors import BadInput, Failure
from calc.core.findings import Finding
from calc.core.readings import Batch, Outcome
from gasledger.daemon.jobs import Jobs
from gasledger.installation.load import Installation, load
from gasledger.ledger.cold_flare import look_at_flares
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.results import Status
from gasledger.ledger.status import write_findings
from gasledger.outputs.snapshot_cache import SnapshotCache
from gasledger.remote.server import ControlSocket
from gasledger.runtime import watchdog
from gasledger.runtime.locks import DAEMON_LOCK, STORE_LOCK, try_lock
from gasledger.runtime.periodic import PeriodicTask
from gasledger.runtime.services import Action, Plan, Services
from gasledger.runtime.watchdog import Watchdog
from gasledger.web.tokens import refuse_unguarded
from ingest.registry import make_collector
from ingest.source import ConnectionState, Source

log = logging.getLogger(__name__)

FLARES_EVERY = 15  # s


def output_plans(installation: Installation, snapshots: SnapshotCache) -> dict[str, Plan]:
    plans, site = {}, installation.site
    if modbus := installation.outputs.modbus:
        from gasledger.outputs.modbus import RegisterServer

        plans["outputs.modbus"] = Plan(modbus, lambda: RegisterServer(modbus, snapshots), modbus.listen.port)
    if mqtt := installation.outputs.mqtt:
        from gasledger.outputs.mqtt import Publisher

        plans["outputs.mqtt"] = Plan(
            (mqtt, site.name, site.timezone), lambda: Publisher(mqtt, site, snapshots)
        )
    # Last, so that its first look at health finds the collectors started.
    return plans | {"outputs.snapshots": Plan(snapshots, lambda: snapshots)}


class Daemon:
    """A context manager: it collects from entry to exit. It is also the collectors' Sink."""

    def __init__(self, plant_path: Path, *, trust_clock: bool = False) -> None:
        self._path, self._trust_clock = plant_path, trust_clock
        self._jobs = Jobs(lambda: self.ledger)
        self._stack = ExitStack()
        self._services = Services()
        self.snapshots = SnapshotCache(self)
        self.flares = PeriodicTask("the flares", FLARES_EVERY, lambda: look_at_flares(self.ledger))

    def __enter__(self) -> Self:
        installation = load(self._path)
        refuse_unguarded(installation.plant)
        folder = installation.site.data_dir
        with ExitStack() as stack:
            if not (claim := try_lock(folder, DAEMON_LOCK)):
                raise Failure(f"another gasledger daemon is already running on {folder}")
            stack.enter_context(claim)
            while not (lock := try_lock(folder, STORE_LOCK)):
                time.sleep(0.1)  # a command has the store, and will let go
            stack.enter_context(lock)
            self.ledger = Ledger.open(installation)
            stack.callback(lambda: self.ledger.close())
            if self._trust_clock:
                self.ledger.store.trust_clock()
            stack.callback(self._jobs.seal)
            self._start_collecting(stack)
            stack.callback(ControlSocket(folder, lambda: self.ledger, self.status).close)
            self._jobs.start()
            stack.callback(self._jobs.stop)
            stack.callback(Watchdog(self.writer, self._jobs.follow_clock).stop)
            self._stack = stack.pop_all()
        plant = installation.plant
        log.info("collecting for %s: %d channels, data in %s", plant.name, len(plant.channels), folder)
        watchdog.notify("READY=1")
        return self

    def __exit__(self, *_: object) -> None:
        watchdog.notify("STOPPING=1")
        self._stack.close()
        log.info("stopped")

    def _start_collecting(self, stack: ExitStack) -> None:
        store, installation = self.ledger.store, self.ledger.installation
        start_with_live_channels(store, installation.live_channels, at=store.clock())
        stack.callback(lambda: set_live_channels(store, (), at=store.clock()))
        self.writer = Writer(store)
        stack.callback(self.writer.close)
        stack.callback(self._services.stop)
        self._services.change_to(self._plans(installation))
        self.flares.start()
        stack.callback(self.flares.stop)

    def _plans(self, installation: Installation) -> dict[str, Plan]:
        site = installation.site

        def collecting(name: str, source: Source) -> Plan:
            read = {channel: site.channels[channel] for channel in source.live_channels()} or site.channels
            return Plan(
                (source, read, site.name, site.timezone), lambda: make_collector(name, source, site, self)
            )

        plans = {f"sources.{name}": collecting(name, source) for name, source in installation.sources.items()}
        if http := installation.plant.http:
            from gasledger.web.server import WebServer

            settings = http, http.tls and http.tls.changed()
            plans["http"] = Plan(settings, lambda: WebServer(http, self), http.listen.port)
        if alerts := installation.alerts:
            from gasledger.alerts.service import Alerter

            plans["alerts"] = Plan((alerts, site.name), lambda: Alerter(alerts, site.name, self))
        return plans | output_plans(installation, self.snapshots)

    def reload(self) -> None:
        """Takes up the plant file anew. If anything in it fails, the old one goes on."""
        old = self.ledger
        try:
            installation = load(self._path)
            if installation.site.data_dir != old.installation.site.data_dir:
                raise BadInput("plant.data_dir: it cannot change while the daemon runs: restart it")
            if installation.plant.http != old.plant.http:
                refuse_unguarded(installation.plant)
            self._store_what_is_queued()  # a blocked store then refuses the reload before anything stops
            self._services.change_to(
                self._plans(installation),
                switch=lambda pause: self._adopt(installation, pause),
                switch_back=lambda: self._adopt(old.installation),
            )
        except Failure as error:
            log.error("the plant file was not reloaded, and the old one goes on: %s", error)
        else:
            log.info("reloaded %s", self._path)
            self._jobs.seal()

    def _store_what_is_queued(self) -> None:
        if not self.writer.flush(10):
            raise Failure(f"readings are waiting to be stored: {self.writer.failure}")

    def _adopt(self, installation: Installation, pause_collectors: Action = lambda: None) -> None:
        store = self.ledger.store
        self.ledger.hourly.retire()  # before the pause, since it may wait for a long query
        try:
            pause_collectors()
            self._store_what_is_queued()  # it was read in the old units
            set_live_channels(store, installation.live_channels, at=store.clock())
            store.configure(installation.plant.channels)
        except Failure:
            self.ledger = Ledger(self.ledger.installation, store, self.ledger.chain)
            raise
        self.ledger = Ledger(installation, store, self.ledger.chain)

    def connection_states(self) -> dict[str, ConnectionState]:
        return {
            name.removeprefix("sources."): state
            for name, state in self._services.connection_states("sources.")
        }

    def status(self) -> Status:
        return self.ledger.status(self.connection_states(), self.troubles())

    def collection(self) -> Status:
        return self.ledger.collection(self.connection_states(), self.troubles())

    def troubles(self) -> list[Finding]:
        cold = flares.findings if (flares := self.flares.latest) else []
        return [
            *write_findings(self.writer.failure),
            *self._jobs.backups.findings(),
            *self._jobs.exports.findings(),
            *cold,
            *self._services.findings(),
        ]

    def submit(self, batch: Batch, committed: Callable[[], None] | None = None) -> None:
        self.writer.submit(batch, committed)

    def flush(self, timeout: float) -> bool:
        return self.writer.flush(timeout)

    def import_frames(self, origin: str, frames: Iterable[pl.DataFrame]) -> Outcome:
        return self.ledger.import_frames(origin, frames)
