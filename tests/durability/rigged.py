"""The real daemon, with its rare work made frequent and visible: `python -m tests.durability.rigged PLANT`.

Its settings are JSON in the variable RIG. It notes in `trace`, beside the plant file, where each phase begins
and ends, so that a kill can be aimed at one and shown to have hit it.
"""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from datetime import datetime
from functools import partialmethod, wraps
from pathlib import Path

# It rewrites a whole table, as a real step may.
MIGRATION = """CREATE TABLE rewritten AS FROM archive; DELETE FROM archive;
               INSERT INTO archive FROM rewritten; DROP TABLE rewritten"""


def _traced(function, phase, note):
    @wraps(function)
    def traced(*arguments, **options):
        note(f"begin {phase}")
        try:
            return function(*arguments, **options)
        finally:
            note(f"end {phase}")

    return traced


def _hurry(note):
    from aggregate.hourly import refresh
    from aggregate.store import backups, open_and_migrate
    from aggregate.store.store import Store
    from calc.core.errors import Failure
    from gasledger.daemon import jobs

    jobs.UPKEEP_EVERY = 0.3
    Store.archive = partialmethod(Store.archive, at_least=500)
    for owner, name, phase in (
        (Store, "import_frames", "import"),
        (Store, "_move", "archive"),
        (refresh.HourlyRecords, "_rebuild", "rebuild"),
        (backups, "_copy_tables", "backup"),
        (open_and_migrate, "_migrate", "migration"),
    ):
        setattr(owner, name, _traced(getattr(owner, name), phase, note))

    def keep_checkpointing(database):
        while True:
            time.sleep(0.7)
            with suppress(Failure), database.cursor() as cursor:
                note(f"store {database.path.stat().st_mtime_ns}")
                _traced(cursor.execute, "checkpoint", note)("CHECKPOINT")

    def start(self, start=jobs.Jobs.start):
        start(self)
        database = self._ledger().store.database
        threading.Thread(target=keep_checkpointing, args=(database,), daemon=True).start()

    jobs.Jobs.start = start


def _note_waits(note):
    from aggregate.store.store import Store

    def commit(self, batches, commit=Store.commit):
        commit(self, batches)
        if polled := [min(batch.times) for batch in batches if batch.origin == "plc" and batch.times]:
            note(f"waited {time.time() - min(polled) / 1e6}")

    Store.commit = commit


def _shift_clock(shift):
    from apscheduler.schedulers import base

    from gasledger.daemon import jobs

    class Shifted(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.fromtimestamp(time.time_ns() / 1e9, zone)

    true_time = time.time_ns
    time.time_ns = lambda: true_time() + int(float(shift.read_text()) * 1e9)
    base.datetime = jobs.datetime = Shifted


def main():
    from gasledger.cli import app  # isort: skip  # first, since the package sets up the allocators
    from aggregate.store import schema

    plant, rig = Path(sys.argv[1]), json.loads(os.environ["RIG"])
    trace = os.open(plant.with_name("trace"), os.O_WRONLY | os.O_APPEND)

    def note(line):
        with suppress(OSError):
            os.write(trace, f"{line}\n".encode())

    schema.STEPS += [MIGRATION] * rig.get("migrations", 0)
    if "checkpoint_at" in rig:
        schema._SETTINGS["checkpoint_threshold"] = rig["checkpoint_at"]
    if rig.get("hurried"):
        _hurry(note)
    if rig.get("waits"):
        _note_waits(note)
    if (shift := plant.with_name("shift")).exists():
        _shift_clock(shift)
    sys.argv[1:] = ["run", str(plant)]
    app.main()


if __name__ == "__main__":
    main()
