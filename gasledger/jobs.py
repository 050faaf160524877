"""The daemon's scheduled jobs. Each finds what is due from stored state, so a missed run loses nothing."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

from aggregate.hourly.refresh import Retired
from aggregate.store.connection import give_back
from calc.core.errors import Failure
from gasledger.export.schedule import ExportSchedule
from gasledger.ledger import Ledger
from gasledger.safekeeping import BackupSchedule

log = logging.getLogger(__name__)

UPKEEP_EVERY = 60  # s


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
        self._ledger().store.database.cut_short()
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
            with suppress(Retired):
                ledger.hourly.refresh()
            ledger.store.archive()
            ledger.chain.seal_if_due(ledger.plant.file)
        except Failure as error:
            log.error("cannot bring the hourly records and the chain up to date: %s", error)
        give_back(ledger.store.database)

    def _export(self) -> None:
        self.exports.start_if_due(self._ledger())

    def _back_up(self) -> None:
        ledger = self._ledger()
        self.backups.run_if_due(ledger.plant, ledger.store)
