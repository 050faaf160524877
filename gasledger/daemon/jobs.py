"""The daemon's scheduled jobs. Each finds what is due from stored state, so a missed run loses nothing."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

from aggregate.hourly.refresh import Superseded
from aggregate.store.backups import dated_backups
from aggregate.store.store import Store
from calc.core.errors import Failure
from calc.core.findings import Finding
from calc.core.instants import HOUR, MINUTE
from config.atomic_write import atomic_write
from config.plant import Plant
from config.tables.export import Export
from gasledger.ledger.backups import backup_folder, take_backup
from gasledger.ledger.ledger import Ledger

log = logging.getLogger(__name__)

RETRY_AFTER = 10 * MINUTE
_LAST_EXPORT = "exported"  # in the data folder: when, and to where
_PATIENCE = 10  # s, at a stop. An export that is cut short is resumed.

UPKEEP_EVERY = 60  # s


class BackupSchedule:
    """It goes by the backups that exist, so restarts neither skip one nor add one."""

    def __init__(self) -> None:
        self.failure: str | None = None
        self._not_before = 0

    def run_if_due(self, plant: Plant, store: Store) -> None:
        if plant.backup is None:
            self.failure = None
            return
        now, every = store.clock(), round(plant.backup.every * 1e6)
        try:
            past = [(at, path) for at, path in dated_backups(backup_folder(plant)) if at <= now]
            if now < self._not_before or (past and now < past[-1][0] + every):
                return
            log.info("backed up to %s", take_backup(plant, store))
            for _, path in past[: max(len(past) + 1 - plant.backup.keep, 0)]:
                path.unlink(missing_ok=True)
            self.failure = None
        except (Failure, OSError) as error:
            log.error("the scheduled backup failed: %s", error)
            self.failure, self._not_before = str(error), now + min(every, HOUR)

    def findings(self) -> Iterator[Finding]:
        if self.failure:
            message = f"The scheduled backup failed ({self.failure}): mend that, and it is tried again."
            yield Finding("backup-failed", "store", "error", message)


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
            at, _, destination = _record(ledger).read_text(encoding="utf-8").partition(" ")
            return destination != settings.to or not 0 <= now - int(at) < every
        return True

    def _send(self, ledger: Ledger) -> None:
        from gasledger.exchange.export.destination import Address
        from gasledger.exchange.export.send import export

        settings, started = ledger.plant.export, ledger.store.clock()
        assert settings is not None
        try:
            sent = export(ledger, Address.configured(settings).open(), self._stop)
            with atomic_write(_record(ledger)) as draft:
                draft.write_text(f"{started} {settings.to}", encoding="utf-8")
        except Exception as error:
            if not isinstance(error, Superseded) and not self._stop.is_set():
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
    return ledger.store.folder / _LAST_EXPORT


class _FromNow(IntervalTrigger):  # type: ignore[misc]
    """The scheduler lists every missed run: 29 million of them when the clock is put right from 1970."""

    interval: timedelta

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self.interval


class Jobs:
    def __init__(self, ledger: Callable[[], Ledger]) -> None:
        self._ledger = ledger
        self.backups, self.exports = BackupSchedule(), ExportSchedule()
        # In UTC, and run however late: the local clock jumps, and a late job is dropped by default.
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            job_defaults={"misfire_grace_time": None, "coalesce": True},
            executors={"default": ThreadPoolExecutor(3)},
        )
        self._looked = datetime.now(UTC)

    def start(self) -> None:
        backup = self._ledger().plant.backup
        self._every(UPKEEP_EVERY, self._upkeep)
        self._every(min(UPKEEP_EVERY, backup.every) if backup else UPKEEP_EVERY, self._back_up)
        export = self._ledger().plant.export
        self._every(min(UPKEEP_EVERY, export.every) if export else UPKEEP_EVERY, self._export)
        self._scheduler.start()

    def stop(self) -> None:
        self._ledger().hourly.retire()
        self._ledger().store.cut_short()
        self._scheduler.shutdown()
        self.exports.stop()

    def seal(self) -> None:
        try:
            self._ledger().seal()
        except Failure as error:  # nothing is lost: the next seal takes it in
            log.error("cannot add to the chain: %s", error)

    def follow_clock(self) -> None:
        """Called often. After the clock is set back, the scheduler would wait for it to catch up."""
        now = datetime.now(UTC)
        if now < self._looked:
            for job in self._scheduler.get_jobs():
                job.modify(next_run_time=now)
        self._looked = now

    def _every(self, seconds: float, job: Callable[[], None]) -> None:
        self._scheduler.add_job(job, _FromNow(seconds=seconds, timezone=UTC), next_run_time=datetime.now(UTC))

    def _upkeep(self) -> None:
        ledger = self._ledger()
        try:
            with suppress(Superseded):
                ledger.hourly.refresh()
            ledger.store.archive()
            ledger.chain.seal_if_due(ledger.plant.file)
        except Failure as error:
            log.error("cannot bring the hourly records and the chain up to date: %s", error)
        ledger.store.release_memory()

    def _export(self) -> None:
        self.exports.start_if_due(self._ledger())

    def _back_up(self) -> None:
        ledger = self._ledger()
        self.backups.run_if_due(ledger.plant, ledger.store)
