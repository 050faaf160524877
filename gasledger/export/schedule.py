"""The daemon's exports."""

import logging
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from aggregate.hourly.refresh import Retired
from calc.core.errors import Failure
from calc.core.findings import Finding
from calc.core.instants import MINUTE
from config.tables.export import Export
from gasledger.ledger import Ledger

log = logging.getLogger(__name__)

RETRY_AFTER = 10 * MINUTE
_LAST_EXPORT = "exported"  # in the data folder: when, and to where
_PATIENCE = 10  # s, at a stop. An export that is cut short is resumed.


class ExportSchedule:
    """It goes by the last export on record, so restarts neither skip one nor add one."""

    def __init__(self) -> None:
        self._failed: tuple[Export, int, str] | None = None  # under which settings, when and why
        self._stop = threading.Event()
        self._sending: threading.Thread | None = None

    def start_if_due(self, ledger: Ledger) -> None:
        """In a thread of its own, which a stop need not wait for: a link can hang for minutes."""
        if not (self._sending and self._sending.is_alive()) and self._is_due(ledger):
            self._sending = threading.Thread(target=self._send, args=(ledger,), name="export", daemon=True)
            self._sending.start()

    def stop(self) -> None:
        self._stop.set()
        if self._sending:
            self._sending.join(_PATIENCE)

    def _is_due(self, ledger: Ledger) -> bool:
        if (settings := ledger.plant.export) is None:
            self._failed = None
            return False
        now, every = ledger.store.clock(), round(settings.every * 1e6)
        if self._failed:
            return self._failed[0] != settings or not 0 <= now - self._failed[1] < min(every, RETRY_AFTER)
        with suppress(OSError, ValueError):
            at, _, place = _record(ledger).read_text(encoding="utf-8").partition(" ")
            return place != settings.to or not 0 <= now - int(at) < every
        return True

    def _send(self, ledger: Ledger) -> None:
        from gasledger.export.places import Address
        from gasledger.export.sending import export

        settings, started = ledger.plant.export, ledger.store.clock()
        assert settings is not None
        try:
            sent = export(ledger, _record(ledger).parent, Address.configured(settings).open(), self._stop)
            _record(ledger).write_text(f"{started} {settings.to}", encoding="utf-8")
        except Exception as error:
            if not isinstance(error, Retired) and not self._stop.is_set():
                unforeseen = not isinstance(error, Failure | OSError)
                log.error("the scheduled export failed: %s", error, exc_info=unforeseen)
                self._failed = settings, ledger.store.clock(), str(error)
        else:
            self._failed = None
            log.info("exported %d file(s), %d bytes, to %s", sent["files"], sent["bytes"], settings.to)

    def findings(self) -> Iterator[Finding]:
        if failed := self._failed:
            message = f"The scheduled export failed, and is tried again until it works: {failed[2]}."
            yield Finding("export-failed", "export", "warning", message)


def _record(ledger: Ledger) -> Path:
    return ledger.store.database.path.with_name(_LAST_EXPORT)
