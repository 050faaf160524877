"""The types of a derivation, as JSON gives it. The HTTP API's schemas come from them."""

from typing import Literal

from typing_extensions import TypedDict

from calc.core.periods import DaysCovered

Kind = Literal["equation", "parameter", "schedule", "records"]

_RecordDays = TypedDict("_RecordDays", {"from": str | None, "to": str})


class RecordsUsed(_RecordDays):
    """The records that a statistic rests on. Without `from`, it rests on all up to `to`."""

    query: Literal["records", "readings"]
    channel: str
    command: str
    """The command that lists them."""


class Bounds(TypedDict):
    low: float | None
    best: float | None
    high: float | None


class Node(Bounds):
    """A term, with the terms that it is worked out from."""

    term: str
    """The name by which to ask for it."""
    kind: Kind
    """A schedule depends on the date alone."""
    unit: str
    value: float | None
    """At the bound that is taken. Null if both are, or if there is no data."""
    over: Literal["sum", "mean", "constant"]
    """How its months are combined."""
    bound: str
    """The one that the claim takes: low, best, high, both, exact or unused."""
    why: str
    equation: str | None
    citation: str | None
    notes: list[str]
    records: RecordsUsed | None
    inputs: list["Node"]
    more: bool
    """It has inputs that are not given here: ask for its `term`."""
    repeated: bool
    """It is given in full earlier in the tree."""


class MonthBounds(Bounds):
    month: str


class Derivation(DaysCovered):
    methodology: str
    left_out: list[int]
    """The years that have no figure."""
    months: list[MonthBounds]
    tree: Node
