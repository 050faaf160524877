"""Writes that fail for real: a full disk, and a limit on the size of files."""

import random
import signal
from contextlib import closing, suppress

import pytest

from aggregate.store import connection, schema
from aggregate.store.schema import FILE_NAME, log_of
from calc.core.errors import Failure
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from tests.durability.disks import no_file_beyond
from tests.durability.rig import RiggedDaemon, eventually
from tests.soak import audit
from tests.soak.kills import subscribe
from tests.soak.traffic import FIRST, Importer, flow, message, plant_file
from tests.support.brokers import needs_mosquitto, running_broker
from tests.support.plants import RunningPlant

pytestmark = pytest.mark.long

LOGGER = '[plant]\nname = "Logger"\ntimezone = "UTC"\n[channels]\nflow = { unit = "m3/h" }'


def send(broker, numbers):
    for number in numbers:
        broker.publish("soak", message(number))


def wait_until_failing(daemon, cause):
    eventually(lambda: daemon.health()["status"] == "failing")
    assert daemon.get("/api/health")[0] == 503
    assert cause in daemon.findings()["write-failed"]


def wait_until_healed(daemon, sent):
    eventually(lambda: len(daemon.good("flow")) >= sent and daemon.health()["status"] != "failing")
    assert daemon.good("flow") == [flow(number) for number in range(sent)]
    assert "write-failed" not in daemon.findings()


@needs_mosquitto
def test_on_a_full_disk_nothing_is_acknowledged_and_a_daemon_still_starts_and_heals(tmp_path, disk):
    with running_broker() as broker, RiggedDaemon(tmp_path, plant_file(broker)) as daemon:
        subscribe(daemon, broker)
        assert daemon.health()["status"] == "degraded"
        assert "should have 500 MB" in daemon.findings()["disk-low"]
        disk.fill()
        send(broker, range(1, 100))
        wait_until_failing(daemon, "No space left")
        assert 1 <= len(daemon.good("flow")) < 100
        with open_ledger(daemon.path) as ledger:
            for attempt in (
                lambda: ledger.ask(operations.backup, None),
                lambda: Importer(daemon.path).send(0),
            ):
                with pytest.raises(Failure, match=r"No space left|0 MB free"):
                    attempt()

        daemon.stop(signal.SIGKILL)  # so that whatever was acknowledged and not stored is gone for good
        disk.fill()
        assert "disk-low" in daemon.findings()
        daemon.start()
        wait_until_failing(daemon, "No space left")
        disk.make_room()
        wait_until_healed(daemon, 100)
        assert daemon.stop() == 0


@needs_mosquitto
def test_a_failed_checkpoint_and_a_failed_write_heal_without_a_restart(tmp_path):
    with (
        running_broker() as broker,
        RiggedDaemon(tmp_path, plant_file(broker), checkpoint_at="1KB") as daemon,
    ):
        subscribe(daemon, broker)
        with no_file_beyond(200_000, daemon.process):  # the log still fits, and none of the store's blocks
            send(broker, range(1, 50))
            eventually(lambda: daemon.health() and "opening the store anew" in daemon.log)
            wait_until_healed(daemon, 50)
        with no_file_beyond(log_of(daemon.data / FILE_NAME).stat().st_size + 10, daemon.process):
            send(broker, range(50, 100))
            wait_until_failing(daemon, "File too large")
            assert len(daemon.good("flow")) == 50
        wait_until_healed(daemon, 100)
        assert (daemon.source("scada")["stored"], daemon.source("scada")["repeated"]) == (200, 0)
        daemon.stop(signal.SIGKILL)
    with audit.opened_copy(daemon) as plant:
        audit.check_each_message_is_there_once(plant, 100)


def test_a_disk_that_fills_at_seeded_moments_loses_nothing_that_was_committed(tmp_path, disk, monkeypatch):
    monkeypatch.setitem(schema._SETTINGS, "checkpoint_threshold", "100KB")
    monkeypatch.setattr(connection, "CHECKPOINT_PAUSE", 0.05)
    chance, stored, refused = random.Random(1), 0, 0

    def add(count):
        plant.add("flow", [((FIRST + n) * 10**6, flow(n)) for n in range(stored, stored + count)])
        return stored + count

    with closing(RunningPlant(tmp_path, LOGGER)) as plant:
        for room in (0, 4096, 100_000, 300_000, 600_000):
            disk.fill(leaving=room)
            for _ in range(6):
                try:
                    stored = add(chance.choice([1, 300, 2000]))
                except Failure:
                    refused += 1
                with suppress(Failure):
                    chance.choice([plant.ledger.hourly.refresh, lambda: plant.ledger.store.archive(1)])()
                assert sum(row["received"] for row in plant.ledger.status()["sources"]) == stored
            if chance.random() < 0.5:
                plant.reopen()
            disk.make_room()
            stored = add(1)
        assert refused
        assert audit.good_rows(plant, "flow") == [(FIRST + n, flow(n)) for n in range(stored)]
        audit.check_hours_equal_a_clean_rebuild(plant)
