"""Faults never raise the claim, but for the readings that are held through them."""

from contextlib import closing
from datetime import datetime

import pytest

from aggregate.store import clock
from calc.core.instants import instant
from tests.durability.year import MOST_GAS, MOST_METHANE, MOST_WATER, START, Box, plant_file, truth
from tests.support.plants import RunningPlant

pytestmark = pytest.mark.long

SEED = 1
FAULTS = [
    Box.silence,
    Box.power_cut,
    Box.repeats,
    Box.reordering,
    Box.glitches,
    Box.counter_reset,
    Box.clock_in_1970,
    Box.clock_behind,
    Box.clock_ahead,
]
# The most that a reading held for half an hour too long can add, in t CO2e: to BE, and to MD.
DENSEST = 105_000 * 16.04 / (8314 * 303.15) / 1000  # t/m3, at 50 mbarg and 30 °C
HELD = 0.5 * max(MOST_WATER * 0.016 * 0.85 * 0.8 * 0.25 * 0.89, MOST_GAS * MOST_METHANE / 100 * DENSEST) * 21


def live_through(folder, seed, faults, monkeypatch):
    folder.mkdir()
    with closing(RunningPlant(folder, plant_file(), now=START)) as plant:
        box = Box(plant, truth(seed), seed)
        monkeypatch.setattr(clock, "_steady", lambda: box.true_time)
        box.run(faults)
        hours = {
            (name, instant(datetime.fromisoformat(row["start"]))): row["value"] or 0
            for name in ("water", "flare.destroyed")
            for row in plant.records(name, period="2025")
        }
        source = next(row for row in plant.ledger.status()["sources"] if row["source"] == "plc")
        assert source["received"] == box.sent
        return box, plant.year("2025"), hours, source


def test_a_year_of_faults_claims_no_more_than_its_held_readings_explain(tmp_path, monkeypatch):
    _, clean, clean_hours, _ = live_through(tmp_path / "clean", SEED, [], monkeypatch)
    box, faulty, hours, source = live_through(tmp_path / "faulty", SEED, FAULTS, monkeypatch)
    assert source["repeated"] and source["set_aside"]["clock-fault"] and source["bad"]["out-of-range"]
    assert 0.8 * clean["ER"] < faulty["ER"] <= clean["ER"] + len(box.held) * HELD
    assert faulty["terms"]["PE_power"] >= clean["terms"]["PE_power"] * (1 - 1e-9)
    # In the year's sum, what outages cost could hide a false gain. So no single hour may gain either.
    gained = {start for (name, start), value in hours.items() if value > clean_hours[name, start] + 1e-6}
    assert gained <= box.held | box.displaced
    assert gained & box.held
