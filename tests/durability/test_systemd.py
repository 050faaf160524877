"""What systemd hears, on a real datagram socket."""

import os
import socket
import threading

import pytest

from aggregate.store.writer import Writer
from calc.core.readings import Batch
from gasledger.runtime import watchdog
from gasledger.runtime.watchdog import Watchdog
from tests.support.daemons import RunningDaemon
from tests.support.environment import wait_for

LOGGER = '[plant]\nname = "Logger"\ntimezone = "UTC"\n[channels]\nflow = { unit = "m3/h" }\n'


@pytest.fixture
def manager(monkeypatch):
    name = f"gasledger-test-{os.urandom(8).hex()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    monkeypatch.setenv("WATCHDOG_USEC", "200000")
    monkeypatch.delenv("WATCHDOG_PID", raising=False)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        listener.settimeout(60)
        yield listener


def test_the_daemon_says_when_it_is_ready_alive_and_stopping(tmp_path, manager):
    with RunningDaemon(tmp_path, LOGGER) as daemon:
        for state in (b"READY=1", b"WATCHDOG=1"):
            wait_for(lambda state=state: manager.recv(100) == state)
        assert daemon.status()["running"]
        daemon.process.terminate()
        wait_for(lambda: manager.recv(100) == b"STOPPING=1")
        assert daemon.process.wait(60) == 0


def test_the_watchdog_goes_unfed_while_a_write_hangs(open_plant, manager):
    store, beats = open_plant(LOGGER).ledger.store, threading.Semaphore(0)
    writer = Writer(store)
    with store._committing:
        writer.submit(Batch("test", ["flow"], [1_740_000_000_000_000], [1.0], [0]))
        wait_for(lambda: writer.stuck_for > 0.1)
        pulse = Watchdog(writer, beats.release)
        assert all(beats.acquire(timeout=60) for _ in range(3))
        watchdog.notify("nothing came before this")
        assert manager.recv(100) == b"nothing came before this"
    assert manager.recv(100) == b"WATCHDOG=1"
    pulse.stop()
    writer.close()


@pytest.mark.parametrize(
    ("name", "value"), [("WATCHDOG_PID", "1"), ("WATCHDOG_USEC", "0"), ("WATCHDOG_USEC", "x")]
)
def test_a_watchdog_that_is_off_or_anothers_is_not_fed(manager, monkeypatch, name, value):
    assert watchdog.watchdog_seconds() == 0.2
    monkeypatch.setenv(name, value)
    assert watchdog.watchdog_seconds() is None
