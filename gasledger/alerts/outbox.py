"""The alerts that stand, and the events that each destination has still to get.

One file holds both, so that a crash can neither lose an event nor announce a finding twice.
"""

import json
import logging
import threading
import uuid
from collections.abc import Collection
from pathlib import Path
from typing import Literal

from calc.core.finding_codes import Code
from calc.core.findings import FindingResult
from config.atomic_write import atomic_write
from gasledger.ledger.interface import Row

log = logging.getLogger(__name__)

FILE_NAME = "alerts.json"
UNDELIVERED: Code = "alerts-undelivered"
MOST_OWED = 5000  # events for each destination


def make_event(
    plant: str, state: Literal["started", "cleared", "test"], finding: FindingResult, time: str
) -> Row:
    """`id` stays the same in every retry, so that a receiver can drop a double."""
    head = f"{plant}: {headline({**finding, 'state': state})}"
    text = f"{head}. It was: {finding['message']}" if state == "cleared" else f"{head}. {finding['message']}"
    return {**finding, "id": uuid.uuid4().hex, "plant": plant, "state": state, "time": time, "text": text}


def headline(event: Row) -> str:
    state = event["severity"] if event["state"] == "started" else event["state"]
    return f"{state.upper()} {event['code']} ({event['subject']})"


class Outbox:
    def __init__(self, folder: Path, destinations: Collection[str]) -> None:
        self._path, self._lock = folder / FILE_NAME, threading.Lock()
        self._unsaved = self._closed = False
        self.standing: dict[str, Row] = {}
        self._owed: dict[str, list[Row]] = {name: [] for name in destinations}
        try:
            saved = json.loads(self._path.read_bytes())
            self._owed = {name: list(saved["owed"].get(name, [])) for name in destinations}
            self.standing = dict(saved["standing"])
        except FileNotFoundError:
            pass
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            log.error("alerts: %s cannot be read, so what stands is announced anew: %s", self._path, error)

    def post(self, standing: dict[str, Row], events: list[Row]) -> None:
        with self._lock:
            self.standing = standing
            for name, owed in self._owed.items():
                # That a destination was away is no news to it, once it is back.
                owed += (each for each in events if (each["code"], each["subject"]) != (UNDELIVERED, name))
                if (excess := len(owed) - MOST_OWED) > 0:
                    log.error("alerts.%s: the oldest %d unsent alert(s) make way for new ones", name, excess)
                    del owed[:excess]
            if events or self._unsaved:
                self._save()

    def owed(self, destination: str) -> list[Row]:
        with self._lock:
            return list(self._owed[destination])

    def delivered(self, destination: str, events: list[Row]) -> None:
        with self._lock:
            ids = {event["id"] for event in events}
            self._owed[destination] = [event for event in self._owed[destination] if event["id"] not in ids]
            self._save()

    def close(self) -> None:
        """A delivery that ends later must not write over what a newer Outbox has saved."""
        with self._lock:
            self._closed = True

    def _save(self) -> None:
        if self._closed:
            return
        try:
            with atomic_write(self._path, access="shared") as draft:
                draft.write_text(
                    json.dumps({"standing": self.standing, "owed": self._owed}), encoding="utf-8"
                )
        except OSError as error:  # a full disk is just when an alert must still go out
            if not self._unsaved:
                log.error("alerts: %s cannot be written, so they are kept in memory: %s", self._path, error)
            self._unsaved = True
        else:
            self._unsaved = False
