"""`gasledger explain`."""

import shlex
import shutil
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from calc.engine.notation import figure
from calc.explain.results import Node
from gasledger.cli.options import FormatOption, FromOption, PeriodOption, PlantPath, ToOption
from gasledger.cli.printing import Format, print_json, print_rows
from gasledger.ledger.interface import Dates, Row
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.safe_text import printable

_COLUMNS = (
    "depth", "parent", "term", "value", "unit", "low", "best", "high", "over", "bound", "why", "equation",
    "citation", "notes", "command",
)  # fmt: skip


def explain(
    plant: PlantPath,
    term: Annotated[str, typer.Argument(help="BE, PE, credits, or any name that a tree shows.")] = "ER",
    period: PeriodOption = None,
    first: FromOption = None,
    last: ToOption = None,
    depth: Annotated[int | None, typer.Option(min=0, help="Levels to show; without it, all.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """How a figure comes about: its equation, inputs and bounds, down to the records."""
    with open_ledger(plant) as ledger:
        result = ledger.ask(operations.explain, Dates(period=period, first=first, last=last), term, depth)
    if format == Format.JSON:
        print_json(result)
    elif format == Format.CSV:
        print_rows(_rows(result["tree"], plant), format, _COLUMNS)
    else:
        print(printable(f"{result['plant']}, {result['methodology']}, {result['from']} to {result['to']}"))
        if result["left_out"]:
            print(f"Left out for lack of data: {', '.join(map(str, result['left_out']))}")
        print("", *map(printable, _lines(result["tree"], plant, "", "")), sep="\n")


def _command(node: Node, plant: Path) -> str | None:
    records = node["records"]
    return records["command"].replace("PLANT", shlex.quote(str(plant)), 1) if records else None


def _rows(node: Node, plant: Path, depth: int = 0, parent: str = "") -> Iterator[Row]:
    notes = "; ".join(node["notes"])
    yield {**node, "depth": depth, "parent": parent, "notes": notes, "command": _command(node, plant)}
    for each in node["inputs"]:
        yield from _rows(each, plant, depth + 1, node["term"])


def _heading(node: Node) -> str:
    value = f"{figure(node['low'])} or {figure(node['high'])}" if node["bound"] == "both" else None
    unit = "" if node["unit"] in ("", "1") or node["best"] is None else f" {node['unit']}"
    remarks = {
        "mean of its months": node["over"] == "mean",
        "not taken": node["bound"] == "unused",
        "see above": node["repeated"],
        "…": node["more"] and not node["repeated"],
    }
    said = ", ".join(text for text, holds in remarks.items() if holds)
    return (
        f"{node['term']} = {value or figure(node['value'])}{unit}"
        + (f" ({said})" if said else "")
        + (f"  [{node['citation']}]" if node["citation"] and not node["repeated"] else "")
    )


def _details(node: Node) -> Iterator[str]:
    if node["equation"]:
        yield f"= {node['equation']}"
    if node["low"] != node["high"]:
        bounds = ", ".join(f"{bound} {figure(node[bound])}" for bound in ("low", "best", "high"))
        taken = f"{node['bound']} is taken, as " if node["bound"] in ("low", "best", "high") else ""
        yield f"{bounds}: {taken}{node['why']}"
    yield from node["notes"]


def _lines(node: Node, plant: Path, branch: str, trunk: str) -> Iterator[str]:
    yield branch + _heading(node)
    margin = trunk + ("│ " if node["inputs"] else "  ")
    width = max(shutil.get_terminal_size((140, 0)).columns - len(margin), 60)
    for detail in () if node["repeated"] else _details(node):
        lines = textwrap.wrap(detail, width, subsequent_indent="  ", break_on_hyphens=False)
        yield from (margin + line for line in lines)
    if not node["repeated"] and (command := _command(node, plant)):
        yield f"{margin}$ {command}"
    for place, each in enumerate(node["inputs"], start=1):
        is_last = place == len(node["inputs"])
        yield from _lines(
            each, plant, trunk + ("└ " if is_last else "├ "), trunk + ("  " if is_last else "│ ")
        )
