"""The types of a ledger's arguments and answers. It loads none of the store's libraries."""

from pathlib import Path
from typing import Any, TypedDict

Row = dict[str, Any]
ExportedFile = tuple[str, Path]  # a file's name in a package or an export, and where it is for now
Draft = dict[str, Any]  # an entry as it was typed: see gasledger.ledger.entry_parsing


class Dates(TypedDict, total=False):
    """`--period`, `--from` and `--to`, as they were typed."""

    period: str | None
    first: str | None
    last: str | None
