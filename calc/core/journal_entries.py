"""What people put on record: corrections, notes, shutdowns, calibrations and closed periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["void", "replace", "shutdown", "note", "calibration", "closing", "withdrawal"]
CORRECTIONS: tuple[Kind, ...] = ("void", "replace", "shutdown")  # those that change a channel's values


@dataclass(frozen=True)
class Entry:
    """Never changed or deleted: a later entry withdraws it. Its fields are stored, so only add to them."""

    kind: Kind
    author: str
    reason: str
    start: int = 0  # microseconds since 1970, UTC
    end: int = 0  # not included
    channels: tuple[str, ...] = ()
    unit: str | None = None  # of `value` and `was`
    value: float | None = None
    was: float | None = None  # picks one of the samples or tickets that share an instant
    withdraws: int | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # of a calibration or a closing
    id: int = 0  # its link's number in the chain
    entered: int = 0

    def overlaps(self, start: int, end: int) -> bool:
        return self.start < end and start < self.end


def standing(entries: Iterable[Entry], *kinds: Kind) -> list[Entry]:
    """Those of these kinds, or of any, that were not withdrawn."""
    entries = list(entries)
    withdrawn = {entry.withdraws for entry in entries}
    wanted = (entry for entry in entries if entry.kind in kinds or not kinds)
    return [entry for entry in wanted if entry.kind != "withdrawal" and entry.id not in withdrawn]
