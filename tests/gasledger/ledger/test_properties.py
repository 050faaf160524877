"""What must hold of any plant's totals. Each seed replays."""

import random

import pytest

from calc.core.readings import Batch, Quality
from tests.support.mill import mill, troubled_readings

DAYS = 6
# Each run crosses a month's end, and a new year or a clock change.
PLACES = [
    ("Asia/Kolkata", "2024-12-29", "2025-01-02"),
    ("Asia/Kathmandu", "2024-12-29", "2025-01-02"),
    ("Europe/Berlin", "2025-03-28", "2025-04-01"),
    ("America/Chicago", "2025-10-30", "2025-11-03"),
]
each_place = pytest.mark.parametrize(
    ("seed", "zone", "first", "last"), [(n, *p) for n, p in enumerate(PLACES)]
)


def commit(plant, rows):
    batch = Batch("test")
    for name, time, value in rows:
        batch.add(name, plant.at(time), value, Quality.NO_VALUE if value is None else Quality.GOOD)
    plant.ledger.store.commit([batch])


def numbers(value, path=""):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: x for name, each in items for key, x in numbers(each, f"{path}.{name}").items()}
    return {path: value} if isinstance(value, int | float) else {}


@each_place
def test_order_batching_and_repeats_change_nothing(open_plant, seed, zone, first, last):
    chance, rows = random.Random(seed), troubled_readings(seed, first, DAYS)
    tidy, messy = open_plant(mill(zone, first)), open_plant(mill(zone, first))
    commit(tidy, rows)
    shuffled = chance.sample(rows * 2, 2 * len(rows))
    while shuffled:
        size = chance.randrange(1, 3000)
        commit(messy, shuffled[:size])
        del shuffled[:size]
        chance.choice(
            [lambda: messy.totals(last=last), lambda: messy.ledger.store.archive(1), lambda: None]
        )()
    expected = tidy.totals(last=last)
    assert expected["total"]["ER"] > 0
    assert numbers(messy.totals(last=last)) == pytest.approx(numbers(expected), rel=1e-12)


@each_place
def test_months_add_up_and_the_claim_is_below_the_best_case(open_plant, seed, zone, first, last):
    plant = open_plant(mill(zone, first), now=f"{last} 17:23")
    commit(
        plant,
        troubled_readings(seed + 10, first, DAYS)[:: 1 + seed % 2 * 9]
        + troubled_readings(seed + 10, first, 4),
    )
    totals = plant.totals()
    for year in totals["years"]:
        assert year["ER"] < year["ER_best"]
        for figure in ("BE", "PE", "MD", "ER"):
            assert sum(month[figure] for month in year["months"]) == pytest.approx(year[figure])
        for month in year["months"]:
            assert plant.year(month["month"])["ER"] == pytest.approx(month["ER"])
    assert sum(year["ER"] for year in totals["years"]) == pytest.approx(totals["total"]["ER"])


OTHER_UNITS = {
    "water": "gpm",
    "gas": "cfm",
    "ch4": "1",
    "heat": "degF",
    "push": "psi",
    "power": "MWh",
    "cod": "kg/m3",
}
IN_OTHER_UNITS = {
    "water": lambda x: x / 0.003785411784 / 60,
    "gas": lambda x: x / 0.3048**3 / 60,
    "ch4": lambda x: x / 100,
    "gas_temperature": lambda x: x * 1.8 + 32,
    "exhaust": lambda x: x * 1.8 + 32,
    "gas_pressure": lambda x: (x * 100 + 100_000) / 6894.757293168,
    "power": lambda x: x / 1000,
    "cod_in": lambda x: x / 1000,
    "cod_out": lambda x: x / 1000,
}


@each_place
def test_units_of_entry_do_not_matter(open_plant, seed, zone, first, last):
    rows = troubled_readings(seed + 20, first, DAYS)
    metric, other = open_plant(mill(zone, first)), open_plant(mill(zone, first, **OTHER_UNITS))
    commit(metric, rows)
    commit(other, [(name, time, None if x is None else IN_OTHER_UNITS[name](x)) for name, time, x in rows])
    expected, actual = (numbers(plant.totals(last=last)) for plant in (metric, other))
    in_tonnes = [key for key in expected if ".samples." not in key]
    assert [actual[key] for key in in_tonnes] == pytest.approx([expected[key] for key in in_tonnes], rel=1e-9)
