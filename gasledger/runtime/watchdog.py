"""Tells systemd how the daemon is doing: sd_notify(3). Without systemd, nothing is sent."""

import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

from aggregate.store.writer import Writer


def notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.settimeout(1)
            sender.sendto(state.encode(), f"\0{address[1:]}" if address.startswith("@") else address)


def watchdog_seconds() -> float | None:
    """How long systemd waits for a sign of life before it restarts the daemon."""
    limit, watched = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID", str(os.getpid()))
    return int(limit) / 1e6 or None if limit.isdecimal() and watched == str(os.getpid()) else None


class Watchdog:
    """Its thread goes by the steady clock, so `on_beat` outlasts a jump of the box's own."""

    def __init__(self, writer: Writer, on_beat: Callable[[], None]) -> None:
        self._writer, self._on_beat = writer, on_beat
        self._limit = watchdog_seconds()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watchdog", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._stopping.wait(min(5, self._limit / 4) if self._limit else 5):
            # A write that fails is progress: a restart would not make room, and would drop the queue.
            if self._limit and self._writer.stuck_for < self._limit / 2:
                notify("WATCHDOG=1")
            self._on_beat()
