"""Kills the daemon again and again under traffic, each time in a chosen phase of its work."""

import os
import random
import signal
import time
from collections import Counter

from aggregate.store.open_and_migrate import logs_of
from aggregate.store.schema import FILE_NAME
from tests.durability.rig import RiggedDaemon, eventually
from tests.soak import audit
from tests.soak.traffic import Importer, Sender, message, plant_file

# Seconds after its beginning within which a kill is aimed. A miss halves the delay.
PHASES = {
    "import": 0.2,
    "rebuild": 0.05,
    "checkpoint": 0.03,
    "backup": 0.1,
    "archive": 0.02,
    "migration": 0.4,
}
AIMS = [*PHASES, "start-up", "any moment", "any moment", "any moment"]
_BACKUPS = '[backup]\nevery = "1 s"\nkeep = 2'


class Killer:
    def __init__(self, daemon, chance):
        self._daemon, self._chance = daemon, chance
        self.importer = Importer(daemon.path)

    def start_and_kill(self, aim):
        """Returns once a kill has landed there."""
        delay = self._chance.uniform(0, PHASES.get(aim, 1.5))
        running = self._daemon.process.poll() is None
        if running and aim in ("migration", "start-up"):
            self._daemon.stop(signal.SIGKILL)
        if aim == "migration":
            self._kill_in_a_migration(delay)
        elif aim == "start-up":
            self._daemon.launch()
            time.sleep(delay)
        else:
            if not running:
                self._daemon.start()
            if aim in PHASES:
                self._freeze_in(aim, delay)
            else:
                self.importer.keep_one_going()
                time.sleep(delay)
        assert self._daemon.stop(signal.SIGKILL) == -signal.SIGKILL, self._daemon.log
        self.importer.wait()

    def _kill_in_a_migration(self, delay):
        """A miss is killed too, just after the migration, and the next start has one more step to take."""
        rig = self._daemon.rig
        while True:
            rig["migrations"] = rig.get("migrations", 0) + 1
            self._daemon.launch()
            if self._frozen_after_beginning("migration", 0, delay):
                return
            self._daemon.stop(signal.SIGKILL)
            delay /= 2

    def _freeze_in(self, phase, delay):
        while not self._frozen_after_beginning(phase, self._trace().count(f"begin {phase}"), delay):
            self._daemon.process.send_signal(signal.SIGCONT)
            delay /= 2

    def _frozen_after_beginning(self, phase, begun, delay):
        """SIGSTOP holds it still, so the evidence is of the very moment at which it then dies."""
        process, deadline = self._daemon.process, time.monotonic() + 120
        while self._trace().count(f"begin {phase}") == begun:
            assert process.poll() is None and time.monotonic() < deadline, f"no {phase}: {self._daemon.log}"
            if phase == "import":
                self.importer.keep_one_going()
            time.sleep(0.003)
        time.sleep(delay)
        while self._is_within(phase) and not self._shows_on_disk(phase):
            time.sleep(0.0002)
        process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        return self._is_within(phase) and self._shows_on_disk(phase)

    def _is_within(self, phase):
        lines = self._trace()
        return lines.count(f"begin {phase}") > lines.count(f"end {phase}")

    def _shows_on_disk(self, phase):
        data = self._daemon.data
        if phase == "checkpoint":  # it has written to the store, and has not yet dropped the log
            before = [line for line in self._trace() if line.startswith("store ")][-1]
            return before != f"store {(data / FILE_NAME).stat().st_mtime_ns}" and bool(
                logs_of(data / FILE_NAME)
            )
        drafts = {"backup": ["backups/gasledger-*.part"], "migration": ["*.part", "backups/format-*.part"]}
        return phase not in drafts or any(any(data.glob(pattern)) for pattern in drafts[phase])

    def _trace(self):
        return self._daemon.trace.read_text().splitlines()


def subscribe(daemon, broker):
    """The broker keeps nothing for a session that it has not yet seen."""
    eventually(lambda: daemon.health()["sources"]["scada"])
    broker.publish("soak", message(0))
    eventually(lambda: daemon.readings("flow"))


def survive_kills(folder, broker, plc, aims, seed, rebuild_every=1, progress=lambda text: None):
    """Raises AssertionError if a promise is broken. Returns what was done."""
    daemon = RiggedDaemon(folder, plant_file(broker, plc, _BACKUPS), hurried=True, checkpoint_at="1MB")
    killer = Killer(daemon, random.Random(seed))
    with daemon:
        subscribe(daemon, broker)
        with Sender(broker, seed, rate=100) as sender:
            for number, aim in enumerate(aims, 1):
                progress(f"kill {number}: {aim}")
                killer.start_and_kill(aim)
                with audit.opened_copy(daemon) as plant:
                    audit.check_nothing_is_there_twice(plant)
                    audit.check_files_are_whole(plant, killer.importer.acknowledged)
                    audit.check_counts_match_the_tables(plant)
                    if number % rebuild_every == 0:
                        audit.check_hours_equal_a_clean_rebuild(plant)
                        audit.check_the_chain_holds(plant)
        daemon.start()
        broker.publish("soak", "the end")  # refused, and counted after all that came before it
        eventually(lambda: daemon.source("scada")["rejected"])
        counts = daemon.source("scada")
        daemon.stop(signal.SIGKILL)
    with audit.opened_copy(daemon) as plant:
        audit.check_each_message_is_there_once(plant, sender.sent)
        audit.check_hours_equal_a_clean_rebuild(plant)
        audit.check_the_chain_holds(plant)
    return {
        "kills": Counter(aims),
        "messages": sender.sent,
        "readings that came again": counts["repeated"],
        "files acknowledged": len(killer.importer.acknowledged),
        "files cut short": killer.importer.begun - len(killer.importer.acknowledged),
    }
