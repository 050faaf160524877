"""The commands that run the daemon, on a real plant or a simulated one."""

import logging
import math
import queue
import shlex
import signal
import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from calc.core.errors import BadInput
from calc.core.units import parse_quantity
from gasledger.cli.options import PlantPath
from gasledger.cli.printing import Format, print_rows
from gasledger.cli.totals import print_totals
from gasledger.runtime.logs import start_logging


class Signals:
    """Caught from the start, so that one that comes during start-up is not fatal, and not lost."""

    def __init__(self) -> None:
        self._caught: queue.SimpleQueue[int] = queue.SimpleQueue()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda caught, _: self._caught.put(caught))

    def wait(self, seconds: float = math.inf) -> int | None:
        """The next signal, or None when the time is up."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            # A signal that lands on another thread does not wake this one, so it looks again soon.
            with suppress(queue.Empty):
                return self._caught.get(timeout=min(left, 0.25))
        return None


def run(
    plant: PlantPath,
    trust_clock: Annotated[
        bool, typer.Option("--trust-clock", help="The clock is right, though the store has later writes.")
    ] = False,
) -> None:
    """Collect, store and serve until SIGTERM. SIGHUP reloads the plant file."""
    signals = Signals()
    start_logging()
    from gasledger.daemon.daemon import Daemon

    with Daemon(plant, trust_clock=trust_clock) as daemon:
        while signals.wait() == signal.SIGHUP:
            daemon.reload()


def _seconds(written: str) -> float:
    try:
        quantity = parse_quantity(written)
        if (seconds := quantity.value if quantity.unit.fits("1") else quantity.to("s")) >= 0:
            return seconds
    except ValueError:
        pass
    raise BadInput(f"--for: {written!r} is not a length of time, such as 20s or 5min")


def demo(
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="TIME", help="Stop this long after the totals, such as 20s."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="For HTTP. By default 8470, or any that is free.")
    ] = None,
) -> None:
    """Run a simulated plant, live, with over a year of history behind it."""
    seconds = math.inf if duration is None else _seconds(duration)
    signals = Signals()
    start_logging(logging.WARNING)
    from gasledger.demo.run import running_demo
    from gasledger.demo.simulation import FAULTS
    from gasledger.web.tokens import Role, Tokens

    print(f"Setting up a SIMULATED mill. Its past holds {FAULTS}.\n", file=sys.stderr)
    with running_demo(port) as daemon:
        plant = daemon.ledger.plant
        assert plant.http is not None
        print_totals(daemon.ledger.totals({}), Format.TABLE)
        print("\nLive, from a Modbus server and an MQTT broker on loopback\n")
        live = (row for row in daemon.collection()["channels"] if row["source"])
        print_rows(live, Format.TABLE, ("channel", "value", "unit", "source"))
        command, path = shlex.quote(sys.argv[0]), shlex.quote(str(plant.file.path))
        command = command if command.endswith("gasledger") else "gasledger"
        token = Tokens(plant.file.data_dir).create("Demo operator", Role.OPERATOR)
        print(
            f"\nThe plant's page:  http://{plant.http.listen}/\n"
            f"To try its forms, sign in with this operator's token:  {token}\n"
            f"\nWhile it runs, try:\n  curl http://{plant.http.listen}/api/totals\n"
            f"  {command} status {path}\n"
            f"  {command} records {path} --period today --channel flare.destroyed\n\n"
            + ("Ctrl-C stops it" if duration is None else f"It stops in {duration}")
            + ", and its simulated data is deleted.",
            flush=True,
        )
        signals.wait(seconds)
