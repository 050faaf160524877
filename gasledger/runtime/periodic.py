"""Works something out again and again on a thread of its own, so that nobody who asks waits for it."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from aggregate.hourly.refresh import Superseded
from calc.core.errors import Failure
from ingest.source import ConnectionState

log = logging.getLogger(__name__)

Seen = TypeVar("Seen")

_STALE_AFTER = 300  # s


class PeriodicTask(Generic[Seen]):
    def __init__(self, name: str, rest: float, look: Callable[[], Seen]) -> None:
        self._name, self._rest, self._look = name, rest, look
        self._seen: tuple[Seen, float] | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def latest(self) -> Seen | None:
        """None before the first look, and when the last one that worked is long ago."""
        seen = self._seen
        return seen[0] if seen and time.monotonic() - seen[1] < self._rest + _STALE_AFTER else None

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def connection_state(self) -> ConnectionState:
        return ConnectionState(self._thread.is_alive())

    def _run(self) -> None:
        failing = False
        while not self._stopping.is_set():
            try:
                self._seen, failing = (self._look(), time.monotonic()), False
            except Superseded:
                pass
            except Exception as error:
                if not failing and not self._stopping.is_set():
                    log.error(
                        "cannot look at %s: %s", self._name, error, exc_info=not isinstance(error, Failure)
                    )
                failing = True
            self._stopping.wait(self._rest)
