"""The one thread that commits live readings: a bounded queue, and group commits."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable

from aggregate.store.store import Store
from calc.core.errors import Failure
from calc.core.readings import Batch

log = logging.getLogger(__name__)

QUEUE_LIMIT = 100_000  # readings
# A batch that nobody waits for lingers this long, so that many polls share one write to flash.
LINGER = 0.25
# One that is to be acknowledged waits twice this long, if that brings more of them. A broker whose window
# is full sends none, and then each is committed at once for a while.
GATHER, GATHER_AGAIN_AFTER = 0.05, 2.0
RETRY_AFTER = 1.0

Committed = Callable[[], None]


class Writer:
    def __init__(self, store: Store, queue_limit: int = QUEUE_LIMIT) -> None:
        self._store, self._limit = store, queue_limit
        self._queue: deque[tuple[Batch, Committed | None]] = deque()
        self._waiting = 0  # readings queued or being written
        self._urgent = self._awaited = self._closing = False
        self._gather_from = 0.0
        lock = threading.Lock()
        self._work, self._room = threading.Condition(lock), threading.Condition(lock)
        self._given_up = threading.Event()
        self.failure: str | None = None  # why the latest write failed
        self._busy_since: float | None = None
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    @property
    def queued(self) -> int:
        return self._waiting

    @property
    def stuck_for(self) -> float:
        """Seconds that the write in hand has taken."""
        return 0 if (since := self._busy_since) is None else time.monotonic() - since

    def submit(self, batch: Batch, committed: Committed | None = None) -> None:
        with self._room:
            self._room.wait_for(lambda: self._waiting < self._limit or self._given_up.is_set())
            self._queue.append((batch, committed))
            self._waiting += _weight(batch)
            self._urgent |= self._waiting >= self._limit // 2
            first_awaited = committed is not None and not self._awaited
            self._awaited |= first_awaited
            if self._urgent or first_awaited or len(self._queue) == 1:
                self._work.notify()

    def flush(self, timeout: float) -> bool:
        done = threading.Event()
        with self._work:
            if not self._waiting:
                return True
            marker = Batch("")
            self._queue.append((marker, done.set))
            self._waiting += _weight(marker)
            self._urgent = True
            self._work.notify()
        return done.wait(timeout)

    def close(self, timeout: float = 10) -> None:
        """Raises Failure if readings could not be written in that time."""
        with self._work:
            self._closing = self._urgent = True
            self._work.notify()
        self._thread.join(timeout)
        self._given_up.set()
        with self._room:
            self._room.notify_all()
        self._thread.join()
        if self._waiting:
            raise Failure(f"{self._waiting} readings could not be stored before stopping: {self.failure}")

    def _run(self) -> None:
        while group := self._next_group():
            batches = [batch for batch, _ in group if batch.times or batch.rejects]
            if batches and not self._commit(batches):
                return
            for _, committed in group:
                try:
                    if committed:
                        committed()
                except Exception:
                    log.exception("a source failed to acknowledge what was stored")
            self._busy_since = None
            with self._room:
                self._waiting -= sum(_weight(batch) for batch, _ in group)
                self._room.notify_all()

    def _next_group(self) -> list[tuple[Batch, Committed | None]]:
        with self._work:
            self._work.wait_for(lambda: self._queue or self._closing)
            self._work.wait_for(lambda: self._urgent or self._awaited, LINGER)
            if self._awaited and time.monotonic() >= self._gather_from:
                self._gather()
            group = list(self._queue)
            self._queue.clear()
            self._urgent, self._awaited = self._closing, False
            return group

    def _gather(self) -> None:
        def awaited() -> int:
            return sum(committed is not None for _, committed in self._queue)

        for _ in range(2):
            before = awaited()
            if self._work.wait_for(lambda: self._urgent, GATHER):
                return
            if awaited() == before:
                self._gather_from = time.monotonic() + GATHER_AGAIN_AFTER
                return

    def _commit(self, batches: list[Batch]) -> bool:
        """Tries until it works: nothing is acknowledged or dropped meanwhile."""
        while True:
            self._busy_since = time.monotonic()
            try:
                self._store.commit(batches)
            except Exception as error:
                if self.failure is None:
                    log.error("cannot store readings, and will keep trying: %s", error)
                self.failure = str(error)
                if self._given_up.wait(RETRY_AFTER):
                    return False
            else:
                if self.failure is not None:
                    log.info("storing readings again")
                self.failure = None
                return True


def _weight(batch: Batch) -> int:
    return max(len(batch) + len(batch.rejects), 1)
