"""The box's own clock goes wrong. Days of 23 and 25 hours are in tests/aggregate/hourly/test_hours.py."""

import signal
import time
from datetime import datetime, timedelta

import pytest

from aggregate.store import clock
from aggregate.store.live_channels import set_live_channels
from tests.durability.rig import RiggedDaemon, eventually
from tests.soak import audit
from tests.support.modbus_server import ModbusServer

LOGGER = '[plant]\nname = "Logger"\ntimezone = "UTC"\n[channels]\nflow = { unit = "m3/h" }\n'


def poll(plant, first, value, times=4):
    """Each quarter of an hour, stamped by the box's clock."""
    for step in range(times):
        plant.now = f"{datetime.fromisoformat(first) + timedelta(minutes=15 * step)}"
        plant.add("flow", {plant.now: value})


def boot(plant, now):
    plant.now = now
    plant.reopen()


def hours(plant):
    return {row["start"][:13]: row["value"] for row in plant.records("flow") if row["coverage"]}


def codes(plant):
    return [finding["code"] for finding in plant.ledger.status()["findings"] if finding["subject"] != "store"]


@pytest.fixture
def plant(open_plant):
    """It polled 10 m3/h from 08:00 until it lost power at 12:00."""
    plant = open_plant(LOGGER, now="2025-03-01 08:00")
    set_live_channels(plant.ledger.store, ["flow"], at=plant.at(plant.now))
    poll(plant, "2025-03-01 08:00", 10, times=17)
    return plant


MORNING = {f"2025-03-01T{hour:02}": 10 for hour in range(8, 12)}


@pytest.mark.parametrize("wrong", ["1970-01-01 00:01", "2016-11-03 17:16", "2025-03-01 09:05"])
def test_a_box_that_boots_in_the_past_changes_no_past_hour(plant, wrong):
    boot(plant, wrong)
    poll(plant, wrong, 900)
    assert hours(plant) == MORNING
    assert codes(plant) == ["clock-behind", "clock-fault"]
    assert [row["value"] for row in plant.readings("flow", aside=True)] == [900] * 4
    poll(plant, "2025-03-01 15:00", 20, times=5)
    assert hours(plant) == pytest.approx(MORNING | {"2025-03-01T12": 0, "2025-03-01T15": 20}, abs=1e-6)
    assert codes(plant) == ["clock-fault"]


def test_a_senders_own_stamps_count_while_the_box_is_in_1970(plant):
    boot(plant, "1970-01-01 00:01")
    plant.add("flow", {"2025-03-01 15:00": 20})
    plant.now = "2025-03-01 16:00"
    assert hours(plant)["2025-03-01T15"] == 20


def test_wrong_stamps_that_are_committed_after_the_clock_is_put_right_are_set_aside(plant):
    boot(plant, "2025-03-01 09:05")
    plant.now = "2025-03-01 15:00"
    plant.add("flow", {"2025-03-01 09:05": 900})
    assert hours(plant).items() >= MORNING.items()


def test_wrong_stamps_that_waited_long_for_their_commit_are_set_aside(plant):
    boot(plant, "2025-03-01 09:05")
    plant.now = "2025-03-01 10:35"
    plant.add("flow", {"2025-03-01 09:06": 900, "2025-03-01 10:35": 900})
    assert hours(plant) == MORNING


def test_a_step_back_into_a_quiet_spell_is_not_taken_for_a_leap_undone(open_plant, monkeypatch):
    plant = open_plant(LOGGER, now="2025-03-01 08:00")
    for now in ("2025-03-01 08:00", "2025-03-01 20:00"):
        monkeypatch.setattr(clock, "_steady", lambda now=now: plant.at(now))
        poll(plant, now, 10, times=1)
    poll(plant, "2025-03-01 14:00", 900)
    assert hours(plant) == {"2025-03-01T08": 10}
    assert "clock-behind" in codes(plant)


@pytest.mark.parametrize("restarts", [False, True])
def test_collection_goes_on_when_a_leap_ahead_is_undone(plant, restarts):
    poll(plant, "2035-03-01 12:15", 900, times=2)
    plant.ledger.hourly.refresh()
    if restarts:
        boot(plant, "2025-03-01 13:00")
    poll(plant, "2025-03-01 13:00", 20, times=5)
    assert hours(plant) == MORNING | {"2025-03-01T12": 10, "2025-03-01T13": 20}
    assert codes(plant) == ["clock-was-ahead"]


@pytest.mark.parametrize("then", ["nothing", "an import"])
def test_a_clock_that_was_trusted_stays_trusted_over_a_restart(plant, then):
    poll(plant, "2035-03-01 12:00", 900, times=1)
    poll(plant, "2065-03-01 12:00", 900, times=1)
    boot(plant, "2025-03-01 13:00")
    assert "clock-behind" in codes(plant)
    plant.ledger.store.trust_clock()
    if then == "an import":
        plant.steady("2025-02-01", "2025-02-02", flow=1)
    boot(plant, "2025-03-01 14:00")
    poll(plant, "2025-03-01 14:00", 20, times=5)
    assert hours(plant)["2025-03-01T14"] == 20
    assert "clock-behind" not in codes(plant)


def test_the_hours_of_a_box_that_was_off_are_closed_and_earn_nothing(plant):
    boot(plant, "2025-03-02 03:00")
    plant.ledger.hourly.refresh()
    assert audit.ask(plant, "SELECT count(*), sum(value) FROM hours") == [(5, pytest.approx(40))]


def test_the_daemon_works_on_through_a_boot_in_1970_and_a_leap_that_is_undone(tmp_path):
    def polls_now(value):
        plc.set(holding=0, words=[value])
        eventually(lambda: value in daemon.good("flow"))

    def polls_and_backups_go_on():
        """The schedule would otherwise wait ten years, or list each run that it missed in fifty."""
        polls_now(len(daemon.good("flow")) + 100)
        before = set(daemon.data.glob("backups/*.duckdb"))
        eventually(lambda: len(set(daemon.data.glob("backups/*.duckdb")) - before) > 1)

    with ModbusServer() as plc:
        source = f'[sources.plc]\ntype = "modbus"\n{plc.keys}\npoll = "0.2 s"\n'
        toml = f'{LOGGER}{source}read.flow = {{ holding = 0, type = "uint16" }}\n[backup]\nevery = "1 s"'
        daemon = RiggedDaemon(
            tmp_path, toml, {"WATCHDOG_USEC": "1000000"}
        )  # it then looks at the clock often
        daemon.shift_clock(60 - time.time())
        plc.set(holding=0, words=[1970])
        with daemon:
            eventually(lambda: {"clock-behind", "clock-fault"} <= daemon.findings().keys())
            assert daemon.health()["status"] == "degraded"
            plc.set(holding=0, words=[0])
            asked = len(plc.asked)
            eventually(lambda: len(plc.asked) > asked + 1)
            daemon.shift_clock(0)
            polls_and_backups_go_on()
            daemon.shift_clock(10 * 365 * 86400)
            polls_and_backups_go_on()
            daemon.shift_clock(0)
            polls_and_backups_go_on()
            assert 1970 not in daemon.good("flow")
            assert "clock-was-ahead" in daemon.findings() and "clock-behind" not in daemon.findings()
            assert daemon.stop(signal.SIGTERM) == 0
