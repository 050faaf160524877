"""The daemon's service: it looks for findings, and hands what has changed to each destination."""

import time
from typing import Any, Protocol

from calc.core.errors import Failure
from calc.core.findings import Finding, FindingResult
from calc.core.instants import local
from gasledger.alerts.delivery import Delivery
from gasledger.alerts.outbox import Outbox, make_event
from gasledger.alerts.registry import destinations
from gasledger.alerts.tracking import Sight, Tracker
from gasledger.installation.alerts_table import Alerts
from gasledger.ledger import cold_flare
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.results import Status
from gasledger.runtime.periodic import PeriodicTask
from ingest.source import ConnectionState

YEAR_EVERY = 60.0  # s
_OVERDUE = "calibration-overdue"
_MOST_OFTEN, _LEAST_OFTEN = 0.1, 10.0  # s between two looks


class Running(Protocol):
    ledger: Ledger
    flares: PeriodicTask[cold_flare.Flares]

    def collection(self) -> Status: ...

    def troubles(self) -> list[Finding]: ...


class Alerter:
    def __init__(self, settings: Alerts, plant: str, daemon: Running) -> None:
        self._settings, self._daemon = settings, daemon
        self._destinations = destinations(settings, plant)
        rest = min(max(min(settings.after, settings.clear_after) / 2, _MOST_OFTEN), _LEAST_OFTEN)
        self._watch = PeriodicTask("the alerts", rest, self._look)
        # Apart, since totals may wait for a long rebuild, and a cold flare must not.
        self._year = PeriodicTask("this year's findings", YEAR_EVERY, self._year_so_far)

    def start(self) -> None:
        """The file is read only now, since on a reload the service before this one writes it until then."""
        self._outbox = Outbox(self._daemon.ledger.plant.file.data_dir, self._destinations)
        self._tracker = Tracker(self._settings, self._outbox.standing)
        self._deliveries = [Delivery(name, each, self._outbox) for name, each in self._destinations.items()]
        self._parts: list[Delivery | PeriodicTask[Any]] = [self._year, *self._deliveries, self._watch]
        for part in self._parts:
            part.start()

    def stop(self) -> None:
        for part in reversed(self._parts):
            part.stop()
        self._outbox.close()

    def connection_state(self) -> ConnectionState:
        return self._watch.connection_state()

    def findings(self) -> list[Finding]:
        return [each for delivery in self._deliveries for each in delivery.findings()]

    def _year_so_far(self) -> Sight:
        totals = self._daemon.ledger.so_far("this-year")
        # The year remembers overdue time after the calibration is done, and the alert must clear then.
        return Sight([each for each in (totals["findings"] if totals else []) if each["code"] != _OVERDUE])

    def _look(self) -> None:
        changes = self._tracker.update(self._sights(), time.monotonic())
        ledger = self._daemon.ledger
        now = local(ledger.store.clock(), ledger.plant.calendar.zone).isoformat(timespec="seconds")
        events = [make_event(ledger.plant.name, state, finding, now) for state, finding in changes]
        self._outbox.post(dict(self._tracker.standing), events)
        for delivery in self._deliveries:
            delivery.wake()

    def _sights(self) -> dict[str, Sight]:
        sights = {"year": year} if (year := self._year.latest) else {}
        return sights | {"now": self._present()}

    def _present(self) -> Sight:
        try:
            report = self._daemon.collection()
        except Failure:  # the store has failed, and the writer's word on that needs no store
            return Sight([each.as_json() for each in self._daemon.troubles()], lambda finding: False)
        down = {row["source"] for row in report["sources"] if row["connected"] is False}
        unheard = {row["channel"] for row in report["channels"] if row["source"] in down}
        overdue = {each["subject"] for each in report["findings"] if each["code"] == _OVERDUE}
        flares, streams = self._daemon.flares.latest, self._daemon.ledger.plant.streams

        def would_show(finding: FindingResult) -> bool:
            code, subject = finding["code"], finding["subject"]
            if code == cold_flare.CODE and subject in streams and streams[subject].is_flare:
                return flares is not None and subject in flares.sound
            if code == "calibration-due":
                return subject not in overdue
            return code != "channel-silent" or subject not in unheard

        return Sight(report["findings"], would_show)
