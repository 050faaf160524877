"""The commands of a programme: each plant exports, and the coordinator adds them up."""

import os
import re
import sys
from datetime import UTC, date
from pathlib import Path
from typing import Annotated

import typer

from calc.core.errors import BadInput, Failure
from calc.core.periods import Calendar
from gasledger.cli.options import FormatOption, FromOption, PeriodOption, PlantPath, ToOption
from gasledger.cli.printing import Format, print_findings, print_json, print_rows
from gasledger.ledger.interface import Dates, Row
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.safe_text import printable, tonnes

_MOST_WORKERS = 3  # unless more are asked for: each takes up to 400 MB
_TONNES = ("BE", "PE", "LE", "MD", "ER", "ER_best")
_PLACE = "A folder, or s3://BUCKET/PREFIX."
EndpointOption = Annotated[
    str | None, typer.Option(metavar="URL", help="The S3-compatible store, if it is not Amazon's.")
]


def export(
    plant: PlantPath,
    to_folder: Annotated[
        str | None, typer.Option(metavar="PLACE", help=f"{_PLACE} By default, `to` in [export].")
    ] = None,
    endpoint: EndpointOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Send what is new of the readings, hourly records, entries and chain to a programme's place."""
    from gasledger.exchange.export import send
    from gasledger.exchange.export.destination import Address
    from gasledger.installation.load import load

    own = load(plant).plant
    address = None if to_folder is None else Address.typed(to_folder, endpoint)
    if own.export and not endpoint and (address is None or address.destination == own.export.to):
        address = Address.configured(own.export)
    if address is None:
        raise BadInput("say where to: give --to-folder PLACE, or add an [export] table to the plant file")
    destination = address.open()
    with open_ledger(plant) as ledger:
        sent = send.send_files(
            ledger.ask(operations.export_name),
            lambda held, lacking: ledger.ask(operations.export_files, held, lacking),
            own.file.data_dir,
            destination,
        )
    if format == Format.JSON:
        print_json(sent)
    else:
        print_rows([sent], format)


def programme(
    destination: Annotated[
        str, typer.Argument(metavar="PLACE", help=f"Where the plants export to. {_PLACE}")
    ],
    period: PeriodOption = None,
    first: FromOption = None,
    last: ToOption = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Work every plant out from its raw readings.")
    ] = False,
    keys: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plants' public keys, one to a line.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="How many local processes to run on.")] = None,
    endpoint: EndpointOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Each plant's totals, ranked by lost credits, and their sum by vintage, in t CO2e."""
    if scheduler and workers:
        raise BadInput("give either --scheduler or --workers, but not both")
    Calendar(UTC).period(period, first, last, date.today())  # refuses a mistyped one, once and not per plant
    known = _read_keys(keys) if keys else None
    from aggregate.store.clock import system_clock
    from gasledger.exchange.export.destination import Address
    from gasledger.exchange.export.remote_layout import plants_in
    from gasledger.exchange.programme.plant_totals import Question
    from gasledger.exchange.programme.programme_totals import statement
    from gasledger.exchange.programme.workers import on_dask, on_this_machine

    address = Address.typed(destination, endpoint)
    if not (plants := plants_in(address.open())):
        raise BadInput(f"{destination} holds no plant: name the place that `gasledger export` writes to")
    question = Question(address, Dates(period=period, first=first, last=last), system_clock(), verify)
    if scheduler:
        assessed = on_dask(plants, question, scheduler)
    else:
        assessed = on_this_machine(plants, question, workers or min(os.cpu_count() or 1, _MOST_WORKERS))
    members = []
    for member in assessed:
        members.append(member)
        if sys.stderr.isatty():
            print(f"{len(members):,} of {len(plants):,} plants", end="\r", file=sys.stderr)
    result = {"verified": verify} | statement(members, known)
    _print(result, format)
    if result["left_out"]:
        raise Failure(f"{result['left_out']:,} plant(s) are left out of the sum: the findings name them")


def _read_keys(path: Path) -> set[str]:
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise BadInput(f"--keys: {path} cannot be read: {error.strerror}") from error
    keys = set()
    for number, line in enumerate(lines, 1):
        if key := line.partition("#")[0].strip().lower():
            if not re.fullmatch(r"[0-9a-f]{64}", key):
                cure = "give the 64 hex digits that `gasledger chain` shows as the key"
                raise BadInput(f"--keys: line {number} of {path} is no key: {cure}")
            keys.add(key)
    return keys


def _print(result: Row, format: Format) -> None:
    if format == Format.JSON:
        print_json(result)
        return
    sums = [*result["years"], result["total"] | {"year": "total"}]
    figures = (*_TONNES, "credits", "provisional")
    if format == Format.CSV:
        rows = [
            row | year
            for row in result["plants"]
            for year in [*row["years"], (row["total"] or {}) | {"year": "total"}]
        ]
        columns = ("id", "plant", "methodology", "status", "year", *figures)
        print_rows([*rows, *(each | {"id": "total"} for each in sums)], format, columns)
        for finding in result["findings"]:
            print(printable(f"{finding['severity']}: {finding['message']}"), file=sys.stderr)
        return

    def shown(row: Row) -> Row:
        return row | {key: tonnes(row.get(key)) for key in _TONNES}

    plants = (shown(row | (row["total"] or {})) | {"lost": tonnes(row["lost"])} for row in result["plants"])
    print_rows(plants, format, ("plant", "methodology", "status", "ER", "credits", "lost", "provisional"))
    print()
    print_rows(
        (shown(row) | {"year": str(row["year"])} for row in sums), format, ("year", "plants", *figures)
    )
    if vintages := [shown(row) | {"vintage": str(row["vintage"])} for row in result["vintages"]]:
        print()
        print_rows(vintages, format, ("vintage", "ER", "credits"))
    print_findings(result["findings"])
