"""The `gasledger` command."""

import os
import sys
from typing import Annotated

import typer

from calc.core.errors import Failure
from gasledger.cli import (
    backup,
    data,
    explain,
    import_files,
    invest,
    journal,
    package,
    plant_file,
    programme,
    run,
    token,
    totals,
)
from gasledger.runtime.safe_text import printable

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(run.demo)
app.command()(plant_file.init)
app.command()(plant_file.check)
app.command()(run.run)
app.command("import")(import_files.import_files)
app.command()(totals.totals)
app.command()(data.records)
app.command()(data.readings)
app.command()(data.status)
app.command()(totals.estimate)
app.command()(explain.explain)
app.command()(package.report)
app.command()(package.verify)
app.command()(programme.export)
app.command()(programme.programme)
app.command()(journal.correct)
app.command()(journal.note)
app.command()(journal.calibrate)
app.command()(journal.close)
app.command()(journal.journal)
app.command()(journal.chain)
app.add_typer(token.app, name="token")
app.command()(backup.backup)
app.command()(backup.restore)
app.command()(invest.invest)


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
