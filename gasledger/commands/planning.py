"""The commands that need no readings."""

from typing import Annotated

import typer

from gasledger.commands.asking import print_totals
from gasledger.commands.options import FormatOption, PlantPath
from gasledger.output import Format


def init(
    methodology: Annotated[
        str, typer.Option(help="AMS-III.H, AMS-III.G, AMS-III.F or AM0013.")
    ] = "AMS-III.H",
    version: Annotated[int | None, typer.Option(help="The version that the project registered.")] = None,
) -> None:
    """Print a commented plant file to start from."""
    from config.example_files import template

    print(template(methodology, version), end="")


def estimate(plant: PlantPath, format: FormatOption = Format.TABLE) -> None:
    """The ex ante table for the crediting period, from design values."""
    from gasledger.loading import load

    installation = load(plant)
    table = {"plant": installation.plant.name} | installation.account().estimate.table()
    print_totals(table, format, months=False)
