"""Remembers the filters of a persistent session, since a broker cannot be asked for them.

One that the plant file has dropped would go on filling the queue that the broker keeps for us.
"""

import logging
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from config.atomic_write import atomic_write

log = logging.getLogger(__name__)


class KnownFilters:
    def __init__(self, file: Path) -> None:
        self._file = file
        self.filters: set[str] = set()
        with suppress(OSError, ValueError):
            lines = file.read_text(encoding="utf-8").splitlines()
            self.filters = {line for line in lines if line and line.isprintable()}

    def replace(self, filters: Iterable[str]) -> None:
        if (wanted := set(filters)) == self.filters:
            return
        self.filters = wanted
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._file) as draft:
                draft.write_text("".join(f"{topic}\n" for topic in sorted(wanted)), encoding="utf-8")
        except OSError as error:
            log.warning("the list of MQTT subscriptions cannot be kept in %s: %s", self._file, error.strerror)
