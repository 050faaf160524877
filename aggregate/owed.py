"""Writes that a full disk must not be able to refuse for good, such as those that follow a crash."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from calc.core.errors import Failure


class Owed:
    """They wait, so that the store still opens, and come before any later commit or hourly record."""

    def __init__(self) -> None:
        self._writes: deque[Callable[[], None]] = deque()
        self._lock = threading.RLock()
        self._paying = False  # an owed write may itself commit

    def write_when_possible(self, write: Callable[[], None]) -> None:
        self._writes.append(write)
        with suppress(Failure):
            self.pay()

    def pay(self) -> None:
        with self._lock:
            if self._paying:
                return
            self._paying = True
            try:
                while self._writes:
                    self._writes[0]()
                    self._writes.popleft()
            finally:
                self._paying = False
