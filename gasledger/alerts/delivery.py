"""Delivers one destination's events, in order. Each has its own thread, so a dead one delays no other."""

import logging
import threading
from collections.abc import Iterator

from calc.core.backoff import Backoff
from calc.core.errors import Failure
from calc.core.findings import Finding
from gasledger.alerts.destination import Destination
from gasledger.alerts.outbox import UNDELIVERED, Outbox

log = logging.getLogger(__name__)

RETRY = Backoff(2.0, 120.0)
_GOODBYE_WAIT = 2.0  # s


class Delivery:
    def __init__(self, name: str, destination: Destination, outbox: Outbox) -> None:
        self._name, self._destination, self._outbox = name, destination, outbox
        self._trouble = ""
        self._news, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"alerts.{name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._news.set()

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        self._thread.join(_GOODBYE_WAIT)

    def findings(self) -> Iterator[Finding]:
        if trouble := self._trouble:
            count = len(self._outbox.owed(self._name))
            message = f"{count:,} alert(s) wait for alerts.{self._name}, since {trouble}."
            yield Finding(UNDELIVERED, self._name, "warning", message, {"count": count})

    def _run(self) -> None:
        failures = 0
        while not self._stopping.is_set():
            if not (events := self._outbox.owed(self._name)[: self._destination.AT_ONCE]):
                self._news.wait()
                self._news.clear()
                continue
            try:
                self._destination.send(events)
            except Exception as error:
                if str(error) != self._trouble:
                    unforeseen = not isinstance(error, Failure)
                    log.warning(
                        "alerts.%s: will keep trying, since %s", self._name, error, exc_info=unforeseen
                    )
                self._trouble = str(error)
                failures += 1
                self._stopping.wait(RETRY.delay(failures))
            else:
                self._outbox.delivered(self._name, events)
                self._trouble, failures = "", 0
