"""The types of a ledger's answers, as JSON gives them. The HTTP API's schemas come from them."""

from typing import Any, Literal

from typing_extensions import TypedDict

from aggregate.chain.head import Head
from calc.accounting.results import COLUMNS, Column, PeriodResult, Tonnes
from calc.core.findings import FindingResult
from calc.core.journal_entries import Kind
from calc.core.periods import DaysCovered
from calc.explain.results import Derivation

CLAIMED: tuple[Literal[Column, "credits"], ...] = (*COLUMNS, "credits")

_Times = TypedDict("_Times", {"from": str, "to": str | None})


class EntryResult(_Times):
    """An entry of the journal. `to` is null if it is about one instant."""

    id: int
    """Its link in the chain."""
    kind: Kind
    channels: list[str]
    value: float | None
    was: float | None
    unit: str | None
    author: str
    reason: str
    entered: str
    withdraws: int | None
    withdrawn_by: int | None
    details: dict[str, Any]
    """Of a calibration or a closing."""


class ClaimedFigures(Tonnes):
    credits: int | None


class ClosedPeriod(DaysCovered):
    """What was reported for a period, beside what the data gives now."""

    entry: int
    author: str
    reported: ClaimedFigures
    current: ClaimedFigures
    difference: dict[str, float]
    """Current less reported, for each figure."""
    frozen: bool
    """These totals are the reported ones."""


class Totals(PeriodResult):
    """A period's totals. `from` and `to` are its first and last day within the crediting period."""

    plant: str


class AnnotatedTotals(Totals):
    """Totals with what the journal says of their period. Only uncorrected totals lack that."""

    closed: list[ClosedPeriod]
    """Those that overlap it."""
    entries: list[EntryResult]
    """The corrections, shutdowns and notes that overlap it."""


class Explanation(Derivation):
    """A figure's derivation, from its equation down to the records."""

    plant: str


class Rejected(TypedDict):
    count: int
    latest: str
    """The latest such input."""
    time: str


class SourceStatus(TypedDict):
    source: str
    type: str | None
    """Null for imports, and for a source that has left the plant file."""
    connected: bool | None
    """Null if the daemon does not read it."""
    detail: str
    received: int
    """`stored`, `repeated` and the counts in `set_aside`, together."""
    stored: int
    repeated: int
    set_aside: dict[str, int]
    """By reason."""
    bad: dict[str, int]
    """The stored readings that are not good, by reason."""
    rejected: dict[str, Rejected]
    """Inputs that gave no reading, by reason."""


class ChannelStatus(TypedDict):
    """A channel's latest reading."""

    channel: str
    value: float | None
    unit: str
    quality: str | None
    time: str | None
    seconds_since_good: float | None
    source: str | None


class Status(TypedDict):
    """How collection is going."""

    plant: str
    time: str
    running: bool
    """Whether the daemon answered."""
    sources: list[SourceStatus]
    channels: list[ChannelStatus]
    chain: Head | None
    findings: list[FindingResult]
