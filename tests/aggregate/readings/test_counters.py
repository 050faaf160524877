import random
from datetime import datetime, timedelta

import pytest

START = datetime(2025, 3, 1)


def plant_file(keys=""):
    return f"""
    [plant]
    name = "Test"
    timezone = "UTC"
    [channels]
    meter = {{ unit = "m3", kind = "counter" {keys} }}
    """


def readings(values, minutes=5, start=START):
    return [(f"{start + timedelta(minutes=minutes * n)}", value) for n, value in enumerate(values)]


def amount_and_hours(plant):
    (day,) = plant.records("meter", "day", "2025-03-01")
    return day["value"], day["coverage"] * 24


@pytest.mark.parametrize(
    ("values", "keys", "amount", "steps_covered"),
    [
        ([40482.83, 0, 40482.83, 0, 40484.52], "", 1.69, 4),
        ([0, 40482.83, 0, 40482.83, 0, 40484.52, 40485.52], ", capacity = '60 m3/h'", 2.69, 5),
        ([1000, 0, 2, 4, 6], "", 6, 3),
        ([990, 1000, 0, 2, 4, 6], "", 16, 4),
        ([99998, 3], ", wraps_at = 100000", 5, 1),
        ([99990, 99998, 3, 8], ", wraps_at = 100000", 18, 3),
        ([99990, 0, 99995, 3], ", wraps_at = 100000", 13, 3),
        ([99998, 4e9, 3, 8], ", wraps_at = 100000", 10, 3),
        ([100, 99999, 101, 102], ", wraps_at = 100000", 2, 3),
        ([59990, 60000, 0, 10], ", wraps_at = 100000", 20, 2),  # a reset is no wrap
        ([100, 4e9, 101], "", 1, 2),
        ([100, 101, 4e9, 4e9, 4e9, 102], "", 2, 5),
        ([100, 4e9, 0, 101], "", 1, 3),
        ([10, 1e9, 11, 1e9, 12], "", 2, 4),
        ([100, 101, 102, 4e9], "", 2, 2),  # nothing follows yet, and it is still not believed
        ([0, 40482, 40483, 40484], "", 2, 2),
        ([40000, 0, 1, 2, 40004], "", 4, 4),  # a restarted PLC that gets its total back
        ([100, 101, 102, 101.5, 103], "", 3, 4),
        ([100, 105, 500, 505], ", capacity = '60 m3/h'", 10, 2),
        ([100, 105, 110], ", capacity = '60 m3/h'", 10, 2),  # exactly at capacity
        ([100, None, None, 103], "", 3, 3),
        ([100, -5, 102], ", range = [0, 1e6]", 2, 2),
    ],
)
def test_a_totaliser_gives_only_what_its_readings_show(open_plant, values, keys, amount, steps_covered):
    plant = open_plant(plant_file(keys))
    plant.add("meter", readings(values))
    assert amount_and_hours(plant) == pytest.approx((amount, steps_covered * 5 / 60))


def test_a_step_is_spread_evenly_over_the_hours_that_it_spans(open_plant):
    plant = open_plant(plant_file())
    plant.add("meter", {"2025-03-01 00:30": 100, "2025-03-01 03:00": 150})
    hours = plant.records("meter")
    assert [(hour["value"], hour["coverage"]) for hour in hours[:3]] == [(10, 0.5), (20, 1), (20, 1)]


def test_a_coarse_register_polled_quickly_is_not_faster_than_its_capacity(open_plant):
    plant = open_plant(plant_file(", capacity = '400 m3/h'"))
    plant.add("meter", readings([5000 + second * 380 // 3600 for second in range(3601)], minutes=1 / 60))
    assert amount_and_hours(plant) == pytest.approx((380, 1))


def test_days_of_zeros_are_bridged_when_the_total_comes_back(open_plant):
    plant = open_plant(plant_file())
    plant.add("meter", readings([40000, 40001, *[0] * 72, 40074, 40075], minutes=60))
    assert plant.records("meter", "year")[0]["value"] == pytest.approx(75)


def test_weeks_of_zeros_never_count_the_whole_register(open_plant):
    plant = open_plant(plant_file())
    plant.add("meter", readings([40000, 40001, *[0] * 500, 40502, 40503, 40504], minutes=60))
    assert plant.records("meter", "year")[0]["value"] == pytest.approx(3)


def test_a_totaliser_that_is_reset_every_midnight_keeps_its_days(open_plant):
    plant = open_plant(plant_file())
    plant.add("meter", readings([10 * (hour % 24) for hour in range(72)], minutes=60))
    assert [day["value"] for day in plant.records("meter", "day")] == pytest.approx([230] * 3)


@pytest.mark.parametrize("seed", range(4))
def test_hours_built_as_readings_come_equal_hours_built_at_once(open_plant, seed):
    chance, total, values = random.Random(seed), 90_000, []
    for _ in range(400):
        total = 0 if chance.random() < 0.005 else (total + chance.choice([0, 0, 40, 90])) % 100_000
        values.append(chance.choice([0, 4e9]) if chance.random() < 0.06 else total)
    rows = readings(values, minutes=50)
    whole, piecemeal = (open_plant(plant_file(", wraps_at = 100000")) for _ in range(2))
    whole.add("meter", rows)
    pieces = [rows[first : first + 25] for first in range(0, len(rows), 25)]
    for piece in pieces if seed % 2 else chance.sample(pieces, len(pieces)):
        piecemeal.add("meter", piece)
        piecemeal.ledger.hourly.refresh()
    assert piecemeal.records("meter") == whole.records("meter")
