"""Decides when a finding has started and when it has cleared. It has no clock of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from calc.core.findings import FindingResult
from gasledger.installation.alerts_table import Alerts
from gasledger.ledger.interface import Row

Change = tuple[Literal["started", "cleared"], FindingResult]


@dataclass(frozen=True)
class Sight:
    """What one look found. Not seeing a finding is not the same as seeing that it is gone."""

    findings: list[FindingResult]
    would_show: Callable[[FindingResult], bool] = lambda finding: True


class Tracker:
    def __init__(self, settings: Alerts, standing: Mapping[str, Row]) -> None:
        self._settings = settings
        self.standing = {key: alert for key, alert in standing.items() if self._matters(alert["finding"])}
        self._first_seen: dict[str, float] = {}
        self._first_missed: dict[str, float] = {}

    def update(self, sights: Mapping[str, Sight], now: float) -> list[Change]:
        """`sights` lacks each kind of look that failed or has not been made yet."""
        present: dict[str, Row] = {
            f"{finding['code']} {finding['subject']}": {"seen_in": kind, "finding": finding}
            for kind, sight in sights.items()
            for finding in sight.findings
            if self._matters(finding)
        }
        new = [key for key in present if key not in self.standing]
        gone = [
            key
            for key, alert in self.standing.items()
            if key not in present
            and (sight := sights.get(alert["seen_in"]))
            and sight.would_show(alert["finding"])
        ]
        self._first_seen = {key: self._first_seen.get(key, now) for key in new}
        self._first_missed = {key: self._first_missed.get(key, now) for key in gone}
        changes: list[Change] = []
        for key in new:
            if now - self._first_seen[key] >= self._settings.after:
                self.standing[key] = present[key]
                changes.append(("started", present[key]["finding"]))
        for key in gone:
            if now - self._first_missed[key] >= self._settings.clear_after:
                changes.append(("cleared", self.standing.pop(key)["finding"]))
        self._first_seen = {key: at for key, at in self._first_seen.items() if key not in self.standing}
        self._first_missed = {key: at for key, at in self._first_missed.items() if key in self.standing}
        return changes

    def _matters(self, finding: FindingResult) -> bool:
        return finding["severity"] != "info" and finding["code"] not in self._settings.ignore
