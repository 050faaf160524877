"""Keeps the log short: a trouble is told once, however often it recurs."""

import logging
import time

from calc.core.readings import Reject
from ingest.source import SETTLED, ConnectionState

log = logging.getLogger(__name__)


class SourceLog:
    """One for all of a source's connections."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._told: set[ConnectionState] = set()
        self._connected_since: float | None = None
        self._faults: set[type[Exception]] = set()

    def report(self, state: ConnectionState, address: object, fault: Exception | None = None) -> None:
        if (
            not state.connected
            and self._connected_since
            and time.monotonic() - self._connected_since > SETTLED
        ):
            self._told.clear()
        self._connected_since = time.monotonic() if state.connected else None
        # A recovery is news even in a short trouble, but only its first one.
        if not state.connected and all(known.connected for known in self._told):
            self._told.clear()
        if state not in self._told:
            self._told.add(state)
            level = logging.WARNING if state.detail else logging.INFO
            message = state.detail or f"connected to the broker at {address}"
            log.log(level, "%s: %s", self._source, message, exc_info=fault)

    def fault(self, fault: Exception) -> Reject:
        """Left to rise, a fault in handling a message would have the broker resend it for ever."""
        if type(fault) not in self._faults:
            self._faults.add(type(fault))
            log.error("%s: unexpected error; collection goes on", self._source, exc_info=fault)
        return Reject("internal-error", f"a message raised {type(fault).__name__}: see the log")
