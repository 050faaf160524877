"""What can be asked of a plant's data, whether the daemon answers or the store itself."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypedDict

from calc.core.readings import Outcome

if TYPE_CHECKING:
    import polars as pl

Row = dict[str, Any]
ExportedFile = tuple[str, Path]  # a file's name in a package or an export, and where it is for now
Draft = dict[str, Any]  # an entry as it was typed: see gasledger.drafting


class Dates(TypedDict, total=False):
    """`--period`, `--from` and `--to`, as they were typed."""

    period: str | None
    first: str | None
    last: str | None


class Queries(Protocol):
    def totals(self, dates: Dates, current: bool = False, corrected: bool = True) -> Row: ...

    def enter(self, draft: Draft) -> Row: ...

    def entries(self) -> list[Row]: ...

    def seal(self, check: bool = False) -> Row: ...

    def backup(self, target: Path | None) -> Path: ...

    def write_package(self, dates: Dates, folder: Path) -> Row: ...

    def export_name(self) -> str: ...

    def consignment(self, held: Row | None, lacking: Sequence[str]) -> Iterator[ExportedFile]: ...

    def explain(self, dates: Dates, term: str, depth: int | None) -> Row: ...

    def status(self) -> Row: ...

    def records(self, dates: Dates, by: str, channels: Sequence[str]) -> Iterator[list[Row]]: ...

    def readings(self, dates: Dates, channels: Sequence[str], aside: bool) -> Iterator[list[Row]]: ...

    def import_frames(self, origin: str, frames: Iterable["pl.DataFrame"]) -> Outcome: ...
