"""What `verify` says of a package."""

from dataclasses import dataclass, field
from typing import Literal

from gasledger.exchange.package.claim import Figure
from gasledger.exchange.package.results import PackageTotals


@dataclass
class Verdict:
    faults: list[str] = field(default_factory=list)  # any of them fails the package
    cautions: list[str] = field(default_factory=list)  # what a pass does not show
    totals: PackageTotals | None = None  # as the raw readings give them
    key: str | None = None
    head: str | None = None
    release: str | None = None  # that made the package
    # These three are only for another release's package.
    reasons: list[str] = field(default_factory=list)  # why this release cannot confirm the figures
    figures: list[Figure] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    @property
    def outcome(self) -> Literal["verified", "other-rules", "failed"]:
        return "failed" if self.faults else "other-rules" if self.reasons else "verified"
