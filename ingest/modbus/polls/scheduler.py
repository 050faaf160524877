"""One thread for each line, on which the devices of every source that names it take turns."""

import threading
import time
from operator import attrgetter

from ingest.modbus.polls.poller import Poller
from ingest.modbus.transport.addresses import LineSettings
from ingest.modbus.transport.line import Line

_CLOSING_WAIT = 0.2  # s. A thread that is waiting for a silent device closes its line when that times out.

_schedulers: dict[str, "LineScheduler"] = {}
_membership = threading.Lock()


class LineScheduler:
    def __init__(self, settings: LineSettings) -> None:
        self._name = settings.line_name
        self._line = Line(settings)
        self._pollers: list[Poller] = []  # replaced and never changed, so that the thread needs no lock
        self._changed = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"modbus {self._name}", daemon=True)

    @classmethod
    def join(cls, settings: LineSettings, pollers: list[Poller]) -> "LineScheduler":
        with _membership:
            scheduler = _schedulers.get(settings.line_name) or cls(settings)
            scheduler._pollers = [*scheduler._pollers, *pollers]
            scheduler._changed.set()
            if scheduler._name not in _schedulers:
                scheduler._thread.start()
                _schedulers[scheduler._name] = scheduler
        return scheduler

    def leave(self, pollers: list[Poller]) -> None:
        with _membership:
            self._pollers = [poller for poller in self._pollers if poller not in pollers]
            self._changed.set()
        if not self._pollers:
            self._thread.join(_CLOSING_WAIT)

    def _run(self) -> None:
        while (pollers := self._pollers) or not self._retire():
            now = time.monotonic()
            if due := [poller for poller in pollers if poller.due <= now]:
                min(due, key=attrgetter("rank")).poll(self._line, line_is_shared=len(pollers) > 1)
            elif pollers and self._changed.wait(min(poller.due for poller in pollers) - now):
                self._changed.clear()

    def _retire(self) -> bool:
        """False if a source has just joined, as after a reload."""
        with _membership:
            if self._pollers:
                return False
            self._line.close()
            del _schedulers[self._name]
            return True
