"""Findings: how the product speaks of trouble."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from typing_extensions import TypedDict

from calc.core.finding_codes import Code

Severity = Literal["info", "warning", "error"]


class FindingResult(TypedDict):
    """A finding, as JSON gives it."""

    code: Code
    """It stays the same from release to release."""
    subject: str
    """A channel, a gas stream, a source or a figure."""
    severity: Severity
    message: str
    """What is wrong, and what to do."""
    evidence: dict[str, float | None]


@dataclass(frozen=True)
class Finding:
    code: Code
    subject: str
    severity: Severity
    message: str  # one plain sentence that says what to do
    evidence: Mapping[str, float | None] = field(default_factory=dict)
    provisional: bool = False  # a verifier would not accept the year as it stands
    cause: str = ""  # for unburnt gas, the reason of its hours. Otherwise the catalogue has the cause
    channels: tuple[str, ...] = ()  # through which it costs them, if its subject is an instrument

    def as_json(self) -> FindingResult:
        return {
            "code": self.code,
            "subject": self.subject,
            "severity": self.severity,
            "message": self.message,
            "evidence": dict(self.evidence),
        }
