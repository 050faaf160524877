"""Sets the simulated mill up in a folder, and runs the real daemon on it."""

import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import environ
from pathlib import Path

from aggregate.store.clock import system_clock
from calc.core.errors import Failure
from gasledger.daemon.daemon import Daemon
from gasledger.demo.mill import SimulatedMill
from gasledger.demo.servers import LOOPBACK, running_instruments
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.periodic import PeriodicTask

USUAL_PORT = 8470
_LABORATORY_EVERY = 1  # s
_PATIENCE = 30  # s, for the first live readings


def _free_ports(*wishes: int) -> list[int]:
    with ExitStack() as stack:
        ports = []
        for wish in wishes:
            try:
                listener = socket.create_server((LOOPBACK, wish))
            except OSError:
                listener = socket.create_server((LOOPBACK, 0))
            ports.append(stack.enter_context(listener).getsockname()[1])
        return ports


@contextmanager
def running_demo(http_port: int | None) -> Iterator[Daemon]:
    # Simulated readings must never land in a real plant's store.
    environ.pop("GASLEDGER_DATA_DIR", None)
    usual, modbus_port, mqtt_port = _free_ports(USUAL_PORT, 0, 0)
    mill = SimulatedMill(system_clock)
    with (
        tempfile.TemporaryDirectory(prefix="gasledger-demo-") as folder,
        running_instruments(modbus_port, mqtt_port),
    ):
        path = Path(folder) / "plant.toml"
        path.write_text(mill.plant_file(http_port or usual, modbus_port, mqtt_port), encoding="utf-8")
        with open_ledger(path) as ledger:
            ledger.ask(operations.import_frames, "import:simulated history", mill.past())
        with Daemon(path) as daemon, _running_laboratory(mill, daemon):
            _wait_for_live_readings(daemon)
            yield daemon


@contextmanager
def _running_laboratory(mill: SimulatedMill, daemon: Daemon) -> Iterator[None]:
    """Without it, a year that begins while the demo runs would have no samples, and so no figure."""

    def report() -> None:
        if samples := mill.new_samples():
            daemon.import_frames("import:simulated laboratory", samples)

    laboratory = PeriodicTask("the laboratory", _LABORATORY_EVERY, report)
    laboratory.start()
    try:
        yield
    finally:
        laboratory.stop()


def _wait_for_live_readings(daemon: Daemon) -> None:
    deadline = time.monotonic() + _PATIENCE
    while silent := [row["source"] for row in daemon.collection()["sources"] if not row["stored"]]:
        if time.monotonic() > deadline:
            raise Failure(f"the demo got no reading from {' or '.join(silent)}")
        time.sleep(0.2)
