"""The command that runs a simulated plant."""

import logging
import math
import shlex
import sys
from typing import Annotated

import typer

from calc.core.errors import BadInput
from calc.core.units import parse_quantity
from gasledger.commands.asking import print_totals
from gasledger.commands.running import Signals
from gasledger.logs import start_logging
from gasledger.output import Format, print_rows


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
    from gasledger.demo.mill import FAULTS
    from gasledger.demo.staging import running_demo
    from gasledger.tokens import Role, Tokens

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
