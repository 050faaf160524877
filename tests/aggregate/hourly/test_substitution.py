"""The substitution table, row by row and condition by condition."""

import json
import math
import random

import pytest

from calc.core.errors import BadInput
from calc.core.instants import HOUR, MINUTE
from calc.core.readings import Batch
from gasledger.exchange.package.verify import verify_package
from gasledger.exchange.package.write import write_package
from tests.support.gas_plants import DAY, DENSITY, GWP, instrument, project, stream
from tests.support.plants import load_text

ENGINE = stream("engine", 'running = "running"')
GAP, END = 96, 15 * 24  # hours from the start
LAST = "2025-03-15"
PER_NM3 = 0.5 * DENSITY * GWP
USUAL = {"gas": 100, "ch4": 50, "running": 1, "exhaust": 900, "effluent": 1000, "cod": 5000}


def substituting(text):
    return text.replace("[channels]", 'gap_policy = "substitution"\n[channels]')


@pytest.fixture
def logged(open_plant):
    """Hourly readings. A change is a function of the hour, and gives None for no reading."""

    def opened(streams=ENGINE, more="", **changes):
        held = {"exhaust": 'unit = "degC", hold = "1 h"'}
        plant = open_plant(substituting(project(streams, more, **held)), now="2025-04-01")
        batch, start = Batch("test"), plant.at(DAY)
        for name in plant.installation.plant.channels:
            change = changes.get(name, lambda _, name=name: USUAL[name])
            for hour in (hour for hour in range(END) if change(hour) is not None):
                batch.add(name, start + hour * HOUR, change(hour))
        plant.ledger.store.commit([batch])
        return plant

    return opened


def lacking(length, value, since=GAP):
    return lambda hour: None if since <= hour < since + length else value(hour) if callable(value) else value


def during(length, value, otherwise):
    return lambda hour: value if GAP <= hour < GAP + length else otherwise


def filled_hours(plant):
    return plant.year(last=LAST)["substituted"]["main"]


def swinging(hour):
    return 110 if hour % 2 else 90


# Student's t at 95 %, for 47 and 143 degrees of freedom.
@pytest.mark.parametrize(
    ("length", "n", "t"),
    [(5, 8, 0), (6, 48, 2.011741), (24, 48, 2.011741), (25, 144, 1.976692), (168, 144, 1.976692)],
)
def test_each_row_of_the_table(logged, length, n, t):
    flow = lacking(length, swinging)
    year = logged(gas=flow).year(last=LAST)
    measured, low = sum(flow(hour) or 0 for hour in range(END)), 100 - t * 10 / math.sqrt(n - 1)
    assert year["substituted"] == {"main": length}
    assert year["MD"] == pytest.approx((measured + length * low) * PER_NM3, rel=1e-7)
    assert year["ER_best"] == pytest.approx((measured + length * 100) * PER_NM3)


def test_a_short_gap_takes_four_hours_on_each_side_and_is_marked_everywhere(logged):
    plant = logged(ch4=lacking(3, lambda hour: 56 if GAP - 4 <= hour < GAP else 50))
    assert plant.year(last=LAST)["MD"] == pytest.approx(100 * (END + 4 * 0.12 + 3 * 0.06) * PER_NM3)
    hours, days = (plant.records("main.methane", by, last=LAST) for by in ("hour", "day"))
    assert [hours[GAP][key] for key in ("value", "coverage", "substituted")] == [None, 0, 1]
    assert (days[4]["coverage"], days[4]["substituted"], days[5]["substituted"]) == (21 / 24, 3 / 24, 0)
    assert days[4]["value"] == pytest.approx(21 * 50 * DENSITY)
    assert [each["evidence"]["hours"] for each in plant.findings("substituted", last=LAST)] == [3]
    assert plant.findings("gap", last=LAST) == []
    assert "main.methane is substituted for 3 h" in json.dumps(plant.ledger.explain({"last": LAST}))
    plant.reopen(project(ENGINE))
    assert plant.year(last=LAST)["MD"] == pytest.approx(100 * (END + 4 * 0.12 - 3) * PER_NM3)


@pytest.mark.parametrize(
    ("changes", "hours"),
    [
        ({"gas": lacking(169, 100)}, 0),
        ({"gas": lacking(4, 100), "ch4": lacking(4, 50)}, 0),
        ({"gas": lacking(4, 100), "ch4": lacking(1, 50)}, 3),
        ({"gas": lacking(4, 100), "ch4": during(4, 40, 50)}, 4),
        ({"gas": lacking(4, 100), "ch4": during(4, 39.9, 50)}, 0),
        ({"ch4": lacking(4, 50), "gas": during(4, 121, 100)}, 0),
        ({"gas": lacking(4, 100), "running": during(1, 0, 1)}, 3),
        ({"gas": lacking(4, 100), "running": lacking(2, 1)}, 2),
        ({"gas": lacking(4, 100, since=1)}, 0),
        ({"gas": lacking(4, 100, since=END - 4)}, 0),
    ],
)
def test_each_condition(logged, changes, hours):
    plant = logged(**changes)
    assert filled_hours(plant) == hours
    assert plant.findings("gap", last=LAST) or hours == 4


def test_voided_time_and_time_with_no_meter_are_not_substituted(logged):
    plant, told = logged(), {"author": "QA", "reason": "wrong"}
    plant.ledger.enter({"kind": "void", "channel": "gas", "from": "2025-03-05", "to": "2025-03-05"} | told)
    assert filled_hours(plant) == 0
    meters = instrument("gas", "1 %", more="replaced = 2025-03-05")
    assert (
        filled_hours(logged(more=meters + instrument("gas", "1 %", name="b", more="fitted = 2025-03-06")))
        == 0
    )


def test_a_shutdown_is_not_counted_twice(logged):
    plant = logged(ch4=lacking(24, 50), gas=lacking(2, 100), running=during(2, 0, 1))
    shutdown = {"kind": "shutdown", "channel": "gas", "from": "2025-03-05", "to": "2025-03-05 02:00"}
    plant.ledger.enter(shutdown | {"author": "QA", "reason": "service"})
    assert filled_hours(plant) == 22


def test_a_flares_substitute_is_low_where_it_earns_high_where_it_escapes_and_wider_if_overdue(logged):
    flare = stream("enclosed_flare", 'exhaust_temperature = "exhaust"\nlimits = { flow = [10, 900] }')
    plant = logged(flare, instrument("ch4", "1 point"), ch4=lacking(6, lambda hour: swinging(hour) / 2))
    year, half_width = plant.year(last=LAST), 2.011741 * 5 / math.sqrt(47)
    assert year["MD"] == pytest.approx(0.9 * (END * 49 - 6 * half_width) * DENSITY * GWP)
    assert year["terms"]["PE_flaring"] == pytest.approx(0.1 * (END * 51 + 6 * half_width) * DENSITY * GWP)


def test_the_policy_is_refused_where_nothing_could_show_that_a_device_ran(tmp_path):
    with pytest.raises(BadInput, match=r"plant\.gap_policy: no gas stream qualifies"):
        load_text(tmp_path, substituting(project(stream("engine"))))


def stored(plant):
    with plant.ledger.hourly.current(plant.at(plant.now)) as view:
        return view.cursor.execute("FROM hours ORDER BY subject, start").fetchall()


def test_readings_in_any_order_give_the_hours_of_one_rebuild(open_plant):
    """Days arrive live or late. They close, split and shorten gaps, and fill reference windows."""
    chance = random.Random(1)
    text = substituting(project(ENGINE, instrument("gas", "2 %", ("2024-03-12", "1 %"))))
    plant = open_plant(text, now=DAY)
    start, lots = plant.at(DAY), []
    for day in range(30):
        for name, usual in (("gas", 100), ("ch4", 50), ("running", 1)):
            hole = chance.randrange(48), chance.choice([0, 0, 3, 9, 20])
            is_lost = name == "gas" and day in (5, 6, 7, 15, 16, 17, 18, 20, 21, 22, 23)
            halves = [x for x in range(48) if not is_lost and not hole[0] <= x < hole[0] + hole[1]]
            times = [start + (day * 48 + half) * 30 * MINUTE + 7 * MINUTE for half in halves]
            is_late = (name, day) == ("gas", 19) or chance.random() < 0.12
            arrives = 30 + len(lots) if is_late else day // 3 * 3 + 3
            lots.append((arrives, name, [(at, usual * chance.uniform(0.9, 1.1)) for at in times]))
    for arrives in sorted({lot[0] for lot in lots}):
        plant.now = start + min(arrives, 31) * 24 * HOUR
        for _, name, readings in (lot for lot in lots if lot[0] == arrives and lot[2]):
            plant.add(name, readings)
        piecemeal = stored(plant)
    with plant.ledger.store.database.cursor() as cursor:
        cursor.execute("DELETE FROM hours; DELETE FROM built")
    plant.reopen()
    assert piecemeal == stored(plant)
    assert sum(row[0] == "main.methane:substituted" for row in piecemeal) > 24


def test_a_late_reading_three_days_from_a_gap_moves_its_substitute(logged):
    plant = logged(gas=lacking(168, 100))
    before = plant.year(last=LAST)["ER_best"]
    plant.add("gas", {plant.at(DAY) + (GAP + 168 + 71) * HOUR + 30 * MINUTE: 388})
    assert plant.year(last=LAST)["ER_best"] - before == pytest.approx((144 + 168 * 144 / 144) * PER_NM3)


def test_a_package_holds_the_readings_after_its_period_that_a_substitute_rests_on(logged, tmp_path):
    plant, dates = logged(more=instrument("gas", "2 %"), gas=lacking(72, swinging)), {"last": "2025-03-05"}
    found = {"kind": "calibration", "instrument": "meter", "at": "2025-03-20", "error": "4 %"}
    plant.ledger.enter(found | {"author": "QA", "reason": "late"})
    reported, own = write_package(plant.ledger, dates, tmp_path / "out"), plant.ledger.totals(dates)
    assert reported["years"][0]["substituted"] == {"main": 24}
    assert reported["total"]["ER"] == pytest.approx(own["total"]["ER"])
    assert verify_package(tmp_path / "out", None).faults == []
