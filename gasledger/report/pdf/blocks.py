"""What a report is made of, before it is laid out. All text is plain: nothing in it is markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from calc.accounting.results import TotalResult, YearResult
from calc.engine.notation import figure

Tone = Literal["plain", "strong", "quiet", "caution", "alarm"]


@dataclass(frozen=True)
class Text:
    words: str
    tone: Tone = "plain"


Cell = str | Text
NO_FIGURE = Text("no figure", "alarm")


@dataclass(frozen=True)
class Heading:
    words: str
    level: Literal[0, 1, 2, 3] = 2  # the title, a section, a part of one, a table's caption


@dataclass(frozen=True)
class Banner:
    title: str
    words: str
    tone: Literal["caution", "alarm"] = "caution"


@dataclass(frozen=True)
class Tiles:
    figures: Sequence[tuple[str, Cell, Cell]]  # each has a label above it, and a remark below


@dataclass(frozen=True)
class Formula:
    words: str
    citation: str
    rows_below: int = 0  # of the table of its values, which stays with it


@dataclass(frozen=True)
class Column:
    title: str
    width: float = 1  # as a share of the table's
    is_number: bool = False


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Iterable[Sequence[Cell]]


@dataclass(frozen=True)
class Chart:
    """Bars, side by side or stacked. A place where no series has a value is marked as having none."""

    title: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float | None]]
    is_stacked: bool = False
    level: tuple[str, Sequence[float | None]] | None = None  # its name, and a line across each place
    provisional: Sequence[bool] = ()


@dataclass(frozen=True)
class Contents:
    titles: Sequence[str]


Block = Text | Heading | Banner | Tiles | Formula | Table | Chart | Contents


def numbers(*titles: str, width: float = 1) -> list[Column]:
    return [Column(title, width, is_number=True) for title in titles]


def strong(cells: Iterable[Cell]) -> list[Cell]:
    return [Text(cell, "strong") if isinstance(cell, str) else cell for cell in cells]


def settled(value: float) -> float:
    """Without the last digits, which depend on the order of a sum: `verify` must write the same bytes."""
    return float(f"{value:.11g}") if abs(value) > 1e-10 else 0.0


def fixed(value: float | None, style: str = ",.1f") -> Cell:
    return NO_FIGURE if value is None else format(settled(value), f"z{style}")


def measure(value: float | None) -> Cell:
    """To six digits, for a value of any size."""
    return Text("no data", "alarm") if value is None else figure(settled(value))


def words_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell.words


def left_out(count: int, what: str, where: str) -> Iterator[Block]:
    if count > 0:
        yield Text(f"{count:,} more {what} are not listed here. All are in {where}.", "caution")


def standing_of(result: YearResult | TotalResult) -> Cell:
    return standing(result["ER"], provisional=result["provisional"])


def standing(reduction: float | None, *, provisional: bool) -> Cell:
    if reduction is None:
        return NO_FIGURE
    return Text("PROVISIONAL", "alarm") if provisional else "complete"
