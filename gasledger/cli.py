"""The `gasledger` command."""

import os
import sys
from typing import Annotated

import typer

from calc.core.errors import Failure
from gasledger.commands import (
    asking,
    checking,
    demonstrating,
    entering,
    explaining,
    importing,
    investing,
    keeping,
    planning,
    pooling,
    reporting,
    running,
    tokens,
)
from gasledger.output import printable

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(demonstrating.demo)
app.command()(planning.init)
app.command()(checking.check)
app.command()(running.run)
app.command("import")(importing.import_files)
app.command()(asking.totals)
app.command()(asking.records)
app.command()(asking.readings)
app.command()(asking.status)
app.command()(planning.estimate)
app.command()(explaining.explain)
app.command()(reporting.report)
app.command()(reporting.verify)
app.command()(pooling.export)
app.command()(pooling.programme)
app.command()(entering.correct)
app.command()(entering.note)
app.command()(entering.calibrate)
app.command()(entering.close)
app.command()(entering.journal)
app.command()(entering.chain)
app.add_typer(tokens.app, name="token")
app.command()(keeping.backup)
app.command()(keeping.restore)
app.command()(investing.invest)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gasledger {version('gasledger')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Methane monitoring for carbon credits: from the plant's instruments to tonnes that can be checked."""


def main() -> None:
    try:
        app(prog_name="gasledger")
    except (Failure, OSError) as error:
        for line in str(error).splitlines():
            print(f"error: {printable(line)}", file=sys.stderr)
        if isinstance(error, OSError):  # standard output may be what failed, and would again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(error.exit_status if isinstance(error, Failure) else 1)
