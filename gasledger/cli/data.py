"""The commands that list a plant's records, readings and status."""

from enum import StrEnum
from itertools import chain
from typing import Annotated

import typer

from gasledger.cli.options import ChannelOption, FormatOption, FromOption, PeriodOption, PlantPath, ToOption
from gasledger.cli.printing import Format, print_findings, print_json, print_rows
from gasledger.ledger.interface import Dates
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.safe_text import printable


class Step(StrEnum):
    HOUR = "hour"
    DAY = "day"
    MONTH = "month"
    YEAR = "year"


def records(
    plant: PlantPath,
    period: PeriodOption = None,
    first: FromOption = None,
    last: ToOption = None,
    by: Annotated[Step, typer.Option(help="The length of a record.")] = Step.HOUR,
    channel: ChannelOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Monitored amounts and means, with the share of time that they cover."""
    columns = (
        "channel",
        "start",
        "value",
        "unit",
        "coverage",
        "minimum",
        "maximum",
        "count",
        "efficiency",
        "reason",
        "substituted",
    )
    with open_ledger(plant) as ledger:
        pages = ledger.ask(
            operations.records, Dates(period=period, first=first, last=last), by.value, channel or []
        )
        print_rows(chain.from_iterable(pages), format, columns)


def readings(
    plant: PlantPath,
    period: PeriodOption = None,
    first: FromOption = None,
    last: ToOption = None,
    channel: ChannelOption = None,
    aside: Annotated[
        bool, typer.Option("--aside", help="Those that were set aside, with the reason.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Raw readings, each with its quality."""
    columns = ("time", "channel", "value", "quality", *(("unit", "origin") if aside else ()))
    with open_ledger(plant) as ledger:
        pages = ledger.ask(
            operations.readings, Dates(period=period, first=first, last=last), channel or [], aside
        )
        print_rows(chain.from_iterable(pages), format, columns)


def status(plant: PlantPath, format: FormatOption = Format.TABLE) -> None:
    """Sources, latest values and this year's findings."""
    with open_ledger(plant) as ledger:
        report = ledger.ask(operations.status)
    if format == Format.JSON:
        print_json(report)
        return
    latest = ("channel", "value", "unit", "quality", "time", "source")
    if format == Format.CSV:
        print_rows(report["channels"], format, latest)
        return
    print(
        printable(f"{report['plant']}: the daemon is {'running' if report['running'] else 'not running'}"),
        "\n",
    )
    if report["sources"]:
        counts = (
            "source",
            "type",
            "connected",
            "received",
            "stored",
            "repeated",
            "set_aside",
            "bad",
            "detail",
        )
        print_rows(report["sources"], format, counts)
        print()
    print_rows(report["channels"], format, latest)
    print_findings(report["findings"])
