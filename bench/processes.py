"""Programs under measurement: each in a process of its own, judged by the CPU time of all its threads."""

import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gasledger.remote import operations
from gasledger.remote.client import open_ledger

PATIENCE = 300  # s; it only ends a hang


@dataclass(frozen=True)
class Program:
    process: subprocess.Popen[bytes]
    log: Path

    def cpu_seconds(self) -> float:
        """From Linux's clock for a process, as clock_getcpuclockid(3) numbers it: /proc rounds to 10 ms."""
        return time.clock_gettime(~self.process.pid << 3 | 2)

    def wait_until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE
        while self.process.poll() is None and time.monotonic() < deadline:
            if condition():
                return
            time.sleep(0.1)
        sys.exit(f"error: {self.log.stem} ended or hung. Its output ends:\n{self.log.read_text()[-2000:]}")


@contextmanager
def running(folder: Path, name: str, *command: str | Path) -> Iterator[Program]:
    log = folder / f"{name}.log"
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, cwd=folder)
    try:
        yield Program(process, log)
    finally:
        process.kill()
        process.wait()


@contextmanager
def daemon(folder: Path, plant: str) -> Iterator[Program]:
    (folder / "plant.toml").write_text(f'[plant]\nname = "Bench"\ntimezone = "UTC"\n{plant}')
    with running(folder, "gasledger", sys.executable, "-m", "gasledger", "run", "plant.toml") as program:
        program.wait_until(lambda: "collecting for" in program.log.read_text())
        yield program


def good_readings(folder: Path) -> int:
    """How many the daemon in `folder` has committed. Asking costs it CPU time."""
    with open_ledger(folder / "plant.toml") as ledger:
        return sum(
            row["stored"] - sum(row["bad"].values()) for row in ledger.ask(operations.status)["sources"]
        )


def find_program(name: str) -> str | None:
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
