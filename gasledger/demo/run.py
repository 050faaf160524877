"""Sets the simulated mill up in a folder, and runs the real daemon on it."""

import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from importlib.resources import files
from os import environ
from pathlib import Path
from string import Template

from calc.core.errors import Failure
from calc.core.instants import midnight
from gasledger.daemon.daemon import Daemon
from gasledger.demo.servers import LOOPBACK, running_instruments
from gasledger.demo.simulation import history
from gasledger.installation.load import load
from gasledger.remote import operations
from gasledger.remote.client import open_ledger

USUAL_PORT = 8470
_DUE_IN = 20  # days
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


def _calibrations(start: date) -> str:
    """One a year from before the start, timed so that the next is coming due."""
    ages = range(365 - _DUE_IN, (date.today() - start).days + 365, 365)
    days = sorted(date.today() - timedelta(days=age) for age in ages)
    return ", ".join(f'{{ date = {day}, error = "0.4 %" }}' for day in days)


@contextmanager
def running_demo(http_port: int | None) -> Iterator[Daemon]:
    # Simulated readings must never land in a real plant's store.
    environ.pop("GASLEDGER_DATA_DIR", None)
    usual, modbus_port, mqtt_port = _free_ports(USUAL_PORT, 0, 0)
    start = date(date.today().year - 1, 1, 1)
    if (date.today() - start).days < 400:
        start = date(start.year - 1, 10, 1)
    text = Template((files("gasledger.demo") / "plant.toml").read_text(encoding="utf-8")).substitute(
        start=start,
        http_port=http_port or usual,
        modbus_port=modbus_port,
        mqtt_port=mqtt_port,
        calibrations=_calibrations(start),
    )
    with (
        tempfile.TemporaryDirectory(prefix="gasledger-demo-") as folder,
        running_instruments(modbus_port, mqtt_port),
    ):
        path = Path(folder) / "plant.toml"
        path.write_text(text, encoding="utf-8")
        with open_ledger(path) as ledger:
            past = history(midnight(start, load(path).site.timezone), time.time_ns() // 1000)
            ledger.ask(operations.import_frames, "import:simulated history", past)
        with Daemon(path) as daemon:
            _wait_for_live_readings(daemon)
            yield daemon


def _wait_for_live_readings(daemon: Daemon) -> None:
    deadline = time.monotonic() + _PATIENCE
    while silent := [row["source"] for row in daemon.collection()["sources"] if not row["stored"]]:
        if time.monotonic() > deadline:
            raise Failure(f"the demo got no reading from {' or '.join(silent)}")
        time.sleep(0.2)
