"""A thread that goes by the steady clock, for the duties that must outlast a jump of the box's own."""

import threading
from collections.abc import Callable

from aggregate.store.writer import Writer
from gasledger import systemd


class Pulse:
    def __init__(self, writer: Writer, on_beat: Callable[[], None]) -> None:
        self._writer, self._on_beat = writer, on_beat
        self._limit = systemd.watchdog_seconds()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="pulse", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._stopping.wait(min(5, self._limit / 4) if self._limit else 5):
            # A write that fails is progress: a restart would not make room, and would drop the queue.
            if self._limit and self._writer.stuck_for < self._limit / 2:
                systemd.notify("WATCHDOG=1")
            self._on_beat()
