"""Prints data as a table, JSON or CSV. Users' text stays text in each."""

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from itertools import chain, islice
from typing import Any

from calc.core.findings import FindingResult
from gasledger.runtime.safe_text import Shown, printable

_MEASURED_ROWS = 2000  # a table's widths come from these, so that a long one can stream


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_rows(rows: Iterable[Mapping[str, Any]], format: Format, columns: Sequence[str] = ()) -> None:
    """`columns` picks and orders those of a table or CSV; JSON has them all."""
    rows = iter(rows)
    first = list(islice(rows, _MEASURED_ROWS))
    columns = columns or list(first[0] if first else ())
    if format == Format.JSON:
        sys.stdout.write("[")
        for number, row in enumerate(chain(first, rows)):
            sys.stdout.write(f"{',' if number else ''}\n  {json.dumps(row, allow_nan=False)}")
        print("\n]" if first else "]")
    elif format == Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_spreadsheet_cell(row.get(key)) for key in columns] for row in chain(first, rows))
    elif first:
        _print_table(first, rows, columns)
    else:
        print("nothing to show", file=sys.stderr)


def _spreadsheet_cell(value: object) -> object:
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def _table_cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1e5 else f"{value:,.7g}"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, dict):
        return printable(", ".join(f"{key} {_table_cell(each)}" for key, each in value.items()))
    if isinstance(value, list):
        return ", ".join(map(_table_cell, value))
    return "" if value is None else printable(str(value))


def _print_table(
    first: list[Mapping[str, Any]], rest: Iterable[Mapping[str, Any]], columns: Sequence[str]
) -> None:
    def layout(key: str) -> str:
        values = [row.get(key) for row in first]
        numeric = any(type(value) in (int, float, Shown) for value in values)
        return f"{'>' if numeric else '<'}{max(len(key), *(len(_table_cell(value)) for value in values))}"

    layouts = [layout(key) for key in columns]
    for cells in chain(
        [columns], ([_table_cell(row.get(key)) for key in columns] for row in chain(first, rest))
    ):
        print("  ".join(map(format, cells, layouts)).rstrip())


def print_findings(findings: Sequence[FindingResult]) -> None:
    if findings:
        print("\nFindings")
    for finding in findings:
        print(printable(f"  {finding['severity']} [{finding['code']}] {finding['message']}"))
