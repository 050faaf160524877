"""Starts the daemon of rigged.py, which is a module apart so that the daemon does not load pytest."""

import json
import os
import subprocess
import sys
import time

from tests.support.daemons import RunningDaemon
from tests.support.environment import ROOT, wait_for


def eventually(condition):
    """As `wait_for`, at a pace that suits questions which cost the daemon some work."""
    return wait_for(lambda: condition() or time.sleep(0.25), 120)


class RiggedDaemon(RunningDaemon):
    """`rig` may hold `hurried`, `checkpoint_at`, `migrations` and `waits`: see rigged.main."""

    def __init__(self, folder, toml, environment=None, **rig):
        super().__init__(folder, toml, environment)
        self.rig = rig
        self.trace, self.data = folder / "trace", folder / "data"

    def launch(self):
        self.trace.write_text("")
        command = [sys.executable, "-m", "tests.durability.rigged", self.path]
        environment = os.environ | self._environment | {"RIG": json.dumps(self.rig)}
        with self._log.open("a") as log:
            self.process = subprocess.Popen(command, stderr=log, cwd=ROOT, env=environment)

    def start(self):
        self.launch()
        wait_for(self.health, 120)
        return self

    __enter__ = start

    def health(self):
        """None until it listens."""
        assert self.process.poll() is None, self.log
        return self.get("/api/health")[1]

    def findings(self):
        return {each["code"]: each["message"] for each in self.status()["findings"]}

    def shift_clock(self, seconds):
        """From the true time. The first call must come before the start."""
        (draft := self.path.with_name("shift.new")).write_text(str(seconds))
        draft.replace(self.path.with_name("shift"))
