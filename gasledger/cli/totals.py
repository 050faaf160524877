"""The commands that give a period's totals, and the estimate."""

import sys
from typing import Annotated

import typer

from gasledger.cli.options import FormatOption, FromOption, PeriodOption, PlantPath, ToOption
from gasledger.cli.printing import Format, print_findings, print_json, print_rows
from gasledger.ledger.interface import Dates, Row
from gasledger.ledger.results import Totals
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.safe_text import printable, tonnes

_FIGURES = ("BE", "PE", "LE", "MD", "ER")


def totals(
    plant: PlantPath,
    period: PeriodOption = None,
    first: FromOption = None,
    last: ToOption = None,
    current: Annotated[
        bool, typer.Option("--current", help="For a closed period: what the data gives now.")
    ] = False,
    uncorrected: Annotated[
        bool, typer.Option("--uncorrected", help="As if no correction or shutdown had been entered.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """BE, PE, LE, MD and ER in t CO2e, by month and year."""
    with open_ledger(plant) as ledger:
        dates = Dates(period=period, first=first, last=last)
        print_totals(ledger.ask(operations.totals, dates, current, corrected=not uncorrected), format)


def print_totals(result: Totals, format: Format, *, months: bool = True) -> None:
    if format == Format.JSON:
        print_json(result)
        return
    rows: list[Row] = []
    for year in result["years"]:
        rows += [{**month, "period": month["month"]} for month in year["months"] if months]
        rows.append({**year, "period": str(year["year"])})
    rows.append({**result["total"], "period": "total"})
    columns = ("period", *_FIGURES, "ER_best", "binding", "credits", "provisional")
    if format == Format.CSV:
        print_rows(rows, format, columns)
        for finding in result["findings"]:
            print(printable(f"{finding['severity']}: {finding['message']}"), file=sys.stderr)
        return
    print(
        printable(f"{result['plant']}, {result['methodology']}, {result['from']} to {result['to']}, t CO2e"),
        "\n",
    )
    in_tonnes = (*_FIGURES, "ER_best")
    print_rows(
        ({key: tonnes(x) if key in in_tonnes else x for key, x in row.items()} for row in rows),
        format,
        columns,
    )
    _print_lost(result)
    print_findings(result["findings"])


def _print_lost(result: Totals) -> None:
    periods = [(str(year["year"]), year["lost"]) for year in result["years"]]
    if len(periods) > 1:
        periods.append(("total", result["total"]["lost"]))
    rows = [
        {**loss, "period": period, "tonnes": tonnes(loss["tonnes"])}
        for period, lost in periods
        for loss in lost
    ]
    if rows:
        print("\nLost credits")
        print_rows(rows, Format.TABLE, ("period", "cause", "subject", "tonnes", "action"))


def estimate(plant: PlantPath, format: FormatOption = Format.TABLE) -> None:
    """The ex ante table for the crediting period, from design values."""
    from gasledger.installation.load import load

    installation = load(plant)
    table: Totals = {"plant": installation.plant.name, **installation.account().estimate.table()}
    print_totals(table, format, months=False)
