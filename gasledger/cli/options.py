"""Arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from gasledger.cli.printing import Format

__all__ = ["ChannelOption", "Format", "FormatOption", "FromOption", "PeriodOption", "PlantPath", "ToOption"]

PlantPath = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.", show_default=False)]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the data.")]
PeriodOption = Annotated[
    str | None, typer.Option("--period", help="2025, 2025-03, 2025-03-09, today, this-month or this-year.")
]
FromOption = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="The first day, in plant time.")
]
ToOption = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day, included.")]
ChannelOption = Annotated[list[str] | None, typer.Option("--channel", help="Only this one; may be repeated.")]
