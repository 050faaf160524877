"""The commands that put something on record, and those that show the record."""

import getpass
from pathlib import Path
from typing import Annotated, Any

import typer

from calc.core.errors import BadInput, Failure
from gasledger.cli.options import ChannelOption, FormatOption, FromOption, PeriodOption, PlantPath, ToOption
from gasledger.cli.printing import Format, print_json, print_rows
from gasledger.ledger.interface import Draft, Row
from gasledger.ledger.results import EntryResult
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.safe_text import printable

Author = Annotated[str, typer.Option(metavar="NAME", help="Who makes the entry.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the verifier.")]
Start = Annotated[str | None, typer.Option("--from", metavar="TIME", help="A date, or a date and a time.")]
End = Annotated[
    str | None,
    typer.Option("--to", metavar="TIME", help="A date, which is included, or a time, which is not."),
]
_COLUMNS = ("id", "kind", "from", "to", "channels", "value", "was", "unit", "withdraws", "withdrawn_by")


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def correct(
    plant: PlantPath,
    author: Author,
    reason: Reason,
    channel: Annotated[list[str] | None, _option("NAME", "Whose readings; may be repeated to void.")] = None,
    at: Annotated[str | None, _option("TIME", "One reading's time, in place of --from and --to.")] = None,
    start: Start = None,
    end: End = None,
    void: Annotated[bool, typer.Option("--void", help="The readings do not count.")] = False,
    value: Annotated[str | None, _option("NUMBER", "What counts in their place.")] = None,
    was: Annotated[str | None, _option("NUMBER", "Which, of several samples or tickets at one time.")] = None,
    withdraw: Annotated[int | None, _option("ID", "Withdraw this earlier entry, of any kind.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Void a span or replace a value, as a new entry. The original stays visible."""
    asked = {"void": void, "replace": value is not None, "withdrawal": withdraw is not None}
    if len(kinds := [kind for kind, wanted in asked.items() if wanted]) != 1:
        raise BadInput("give one of --void, --value and --withdraw")
    draft = {"channel": channel, "at": at, "from": start, "to": end, "value": value, "was": was}
    enter(
        plant, draft | {"kind": kinds[0], "withdraws": withdraw, "author": author, "reason": reason}, format
    )


def note(
    plant: PlantPath,
    author: Author,
    reason: Reason,
    start: Start = None,
    end: End = None,
    channel: ChannelOption = None,
    shutdown: Annotated[bool, typer.Option("--shutdown", help="Nothing flowed: zero, not a gap.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Explain a gap, or declare a shutdown."""
    draft = {"kind": "shutdown" if shutdown else "note", "channel": channel, "from": start, "to": end}
    enter(plant, draft | {"author": author, "reason": reason}, format)


def calibrate(
    plant: PlantPath,
    instrument: Annotated[str, typer.Argument(metavar="INSTRUMENT", help="Its name in [instruments].")],
    at: Annotated[str, _option("TIME", "When it was calibrated.")],
    error: Annotated[str, _option("ERROR", 'What was found, with its unit: "0.4 %", "3 K".')],
    author: Author,
    certificate: Annotated[str | None, _option("TEXT", "The certificate's number.")] = None,
    reason: Reason = "calibrated",
    format: FormatOption = Format.TABLE,
) -> None:
    """Put a calibration on record, with the error that it found."""
    draft = {"instrument": instrument, "at": at, "error": error, "certificate": certificate}
    enter(plant, draft | {"kind": "calibration", "author": author, "reason": reason}, format)


def close(
    plant: PlantPath,
    period: PeriodOption = None,
    first: FromOption = None,
    last: ToOption = None,
    author: Annotated[str | None, _option("NAME", "Who closes it. By default, your login.")] = None,
    reason: Reason = "reported",
    format: FormatOption = Format.TABLE,
) -> None:
    """Freeze a period's figures as reported. Later data then shows as a difference."""
    draft = {"kind": "closing", "period": period, "from": first, "to": last, "reason": reason}
    enter(plant, draft | {"author": author or _login()}, format)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return ""


def enter(plant: Path, draft: Draft, format: Format) -> None:
    with open_ledger(plant) as ledger:
        row = ledger.ask(operations.enter, draft)
    if format == Format.JSON:
        print_json(row)
    else:
        _print_entries([row], format)


def journal(plant: PlantPath, format: FormatOption = Format.TABLE) -> None:
    """Every correction, note, calibration and closing, withdrawn or not."""
    with open_ledger(plant) as ledger:
        _print_entries(list(ledger.ask(operations.entries)), format)


def _print_entries(entries: list[EntryResult], format: Format) -> None:
    columns = [*_COLUMNS, "details", "author", "reason", "entered"]
    rows: list[Row] = [dict(entry) for entry in entries]
    if format != Format.JSON:
        rows = [
            row | {"channels": " ".join(row["channels"]), "details": _in_words(row["details"])}
            for row in rows
        ]
    if format == Format.TABLE:
        columns = [key for key in columns if any(row[key] not in (None, "") for row in rows)]
    print_rows(rows, format, columns)


def _in_words(details: Row) -> str:
    return ", ".join(f"{key} {value}" for key, value in details.items() if not isinstance(value, dict | None))


def chain(
    plant: PlantPath,
    check: Annotated[bool, typer.Option("--check", help="Check every link and every reading.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Seal what is stored, and show the chain's head and the box's public key."""
    with open_ledger(plant) as ledger:
        head = ledger.ask(operations.seal, check)
    if format == Format.JSON:
        print_json(head)
    else:
        shown = ((key, value) for key, value in head.items() if key != "faults")
        print_rows(({"field": key, "value": printable(str(value))} for key, value in shown), format)
    if head.get("faults"):
        raise Failure("\n".join(head["faults"]))
