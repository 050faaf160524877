"""Each hour of these plants is one case: it is sound but for one thing, which lasts to the hour's end."""

import pytest

from tests.support.gas_plants import (
    DAY,
    DENSITY,
    GWP,
    day,
    logger,
    project,
    run_day,
    run_hours,
    samples,
    stream,
)
from tests.support.plants import estimate, load_text

WATCHED = 'flame = "flame"\nexhaust_temperature = "exhaust"\n'
LIMITED = WATCHED + "limits = { flow = [100, 1000], exhaust_temperature = [550, 1100] }\n"
ANALYSED = 'exhaust_oxygen = "oxygen"\nexhaust_methane = "slip"\n'
MINUTE, TIME = 'flaring = "minute"\n', 'flaring = "time"\n'
SOUND = {"gas": 1000, "ch4": 50, "flame": 1, "exhaust": 600}
SENT = 24 * 500 * DENSITY * GWP  # t CO2e in a sound day


@pytest.fixture
def judged(open_plant):
    """Asserts the efficiency and the reason that each hour is given."""

    def judge(use, keys, cases, usual=SOUND, **channels):
        plant = open_plant(logger(stream(use, keys), **channels))
        declared = {name: value for name, value in usual.items() if name in plant.installation.plant.channels}
        run_hours(plant, declared, [hour for hour, _, _ in cases])
        records = plant.records("main.destroyed", last=DAY)[: len(cases)]
        assert [(record["efficiency"], record["reason"]) for record in records] == [
            (pytest.approx(efficiency, abs=6e-7), reason) for _, efficiency, reason in cases
        ]

    return judge


def test_the_hourly_rules_give_an_enclosed_flare_90_50_or_nothing(judged):
    cases = [
        ({}, 0.9, "within-limits"),
        ({"exhaust": 550, "gas": 100}, 0.9, "within-limits"),
        ({"exhaust": (1100.1, 1)}, 0.5, "outside-limits"),
        ({"gas": (1001, 1)}, 0.5, "outside-limits"),
        ({"flame": (0, 1)}, 0.5, "outside-limits"),
        ({"exhaust": (None, 1)}, 0.5, "outside-limits"),
        ({"exhaust": (20, 19)}, 0.5, "outside-limits"),
        ({"exhaust": (20, 20)}, 0, "cold"),
        ({"exhaust": 500}, 0, "cold"),
        ({"exhaust": (None, 20)}, 0, "cold"),
        ({"exhaust": None}, 0, "no-record"),
        ({"ch4": (None, 30)}, 0.9, "within-limits"),
    ]
    judged("enclosed_flare", LIMITED, cases)


def test_500_degrees_is_the_same_in_fahrenheit(judged):
    cases = [({"exhaust": 932}, 0, "cold"), ({"exhaust": 932.1}, 0.5, "no-limits")]
    judged("enclosed_flare", WATCHED, cases, exhaust='unit = "degF"')


def test_an_open_flare_needs_more_than_forty_minutes_of_flame(judged):
    cases = [({"flame": (0, 19)}, 0.5, "flame"), ({"flame": (0, 20)}, 0, "no-flame")]
    judged("open_flare", 'flame = "flame"', [*cases, ({"flame": None}, 0, "no-record")])


def test_the_minute_rules_lose_only_the_bad_minutes_and_know_no_half_credit(judged):
    cases = [
        ({}, 0.9, "within-limits"),
        ({"flame": (0, 45)}, 0.9 * 15 / 60, "no-flame"),
        ({"exhaust": (549, 6)}, 0.9 * 54 / 60, "outside-limits"),
        ({"gas": (2000, 30)}, 0.9 / 3, "outside-limits"),
        ({"flame": (None, 6)}, 0.9 * 54 / 60, "no-record"),
        ({"exhaust": (None, 6)}, 0.9 * 54 / 60, "outside-limits"),
    ]
    judged("enclosed_flare", MINUTE + LIMITED, cases)
    judged("open_flare", MINUTE + 'flame = "flame"', [({"flame": (0, 45)}, 0.5 / 4, "no-flame")])


@pytest.mark.parametrize(
    ("keys", "efficiency", "reason"),
    [
        (MINUTE + LIMITED + "low_height = true", 0.8, "within-limits"),
        (MINUTE + WATCHED, 0, "no-limits"),
        (LIMITED + 'defaults = { eta_enclosed = "95 %" }', 0.95, "within-limits"),
        ("", 0, "no-record"),
    ],
)
def test_a_sound_hour_earns_what_the_flares_keys_can_show(judged, keys, efficiency, reason):
    judged("enclosed_flare", keys, [({}, efficiency, reason)])


def test_time_times_process_counts_the_minutes_that_burn(judged):
    cases = [({"flame": (0, 45)}, 0.98 / 4, "no-flame"), ({"exhaust": (400, 30)}, 0.98 / 2, "cold")]
    judged("enclosed_flare", TIME + WATCHED + 'tested_efficiency = "98 %"', cases)


@pytest.mark.parametrize(
    ("composition", "methane", "slip", "efficiency"),
    [
        ("{}", 50, 500, 0.987303),
        ('{ co2 = "40 %" }', 60, 500, 0.987748),
        ('{ co2 = "35 %", o2 = "5 %", h2 = "1 %" }', 55, 1000, 0.976203),  # Hedera Guardian's sample
    ],
)
def test_a_measured_efficiency_follows_from_the_exhaust(judged, composition, methane, slip, efficiency):
    usual = SOUND | {"ch4": methane, "oxygen": 10, "slip": slip}
    keys = f"{WATCHED}{ANALYSED}composition = {composition}"
    judged("enclosed_flare", keys, [({}, efficiency, "measured")], usual)


def test_a_measured_efficiency_still_needs_a_hot_flare_and_possible_readings(judged):
    cases = [
        ({"exhaust": (20, 20)}, 0, "cold"),
        ({"oxygen": 21}, 0, "no-analysis"),
        ({"oxygen": 25}, 0, "no-analysis"),
        ({"oxygen": -5}, 0, "no-analysis"),
        ({"slip": (None, 30)}, 0.987303 / 2, "no-analysis"),
        ({"slip": 1e6}, 0, "measured"),
        ({"slip": -500}, 0.987303, "measured"),
    ]
    judged("enclosed_flare", WATCHED + ANALYSED, cases, SOUND | {"oxygen": 10, "slip": 500})


def test_a_low_flare_loses_ten_points_of_a_measured_efficiency_too(judged):
    cases = [({}, 0.887303, "measured"), ({"flame": 0}, 0, "no-flame")]
    usual = SOUND | {"oxygen": 10, "slip": 500 / 0.716}
    keys = MINUTE + LIMITED + ANALYSED + "low_height = true"
    judged("enclosed_flare", keys, cases, usual, slip='unit = "ppm"')


def test_a_measured_efficiency_takes_a_wet_analysis_to_dry_gas(judged):
    vapour = 0.02 / (101325 * 18.0152 / (8314 * 273.15))
    keys = 'flow_basis = "dry"\nmethane_basis = "wet"\nmoisture = "water"\n'
    keys += f'composition = {{ co2 = "{40 / (1 + vapour)} %", co = 0, o2 = 0, h2 = 0 }}'
    usual = SOUND | {"ch4": 60 / (1 + vapour), "water": 20, "oxygen": 10, "slip": 500}
    judged("enclosed_flare", WATCHED + ANALYSED + keys, [({}, 0.987748, "measured")], usual)


@pytest.mark.parametrize(
    ("keys", "efficiency"),
    [("", 0.98 - 0.05), ("low_height = true", 0.98 - 0.15), ("defaults = { test_deduction = 0 }", 0.98)],
)
def test_twice_yearly_tests_are_averaged_and_count_for_sound_minutes_only(open_plant, keys, efficiency):
    plant = open_plant(
        project(stream("enclosed_flare", f'{MINUTE}{LIMITED}tested_efficiency = "tests"\n{keys}'))
    )
    run_day(plant, **SOUND)
    plant.add("flame", {f"{DAY} 12:03": 0})  # until 12:15
    samples(plant, "tests", 97.5, 98.5)
    year, burnt = day(plant), SENT * efficiency * (1 - 12 / 1440)
    assert (year["MD"], year["PE"]) == pytest.approx((burnt, SENT - burnt))
    assert plant.records("main.destroyed", "day", DAY)[0]["value"] * GWP == pytest.approx(burnt)


def test_unseparated_flows_earn_the_flares_efficiency_while_the_engine_or_the_flare_burns(judged):
    keys = MINUTE + LIMITED + 'shared_with = "engine"\nrunning = "running"\nflare_valve = "valve"'
    engine_alone = {"valve": 0, "flame": 0, "exhaust": 20}
    cases = [
        ({}, 0.9, "within-limits"),
        (engine_alone, 0.9, "shared"),
        (engine_alone | {"running": 0}, 0, "stopped"),
        (engine_alone | {"valve": 1}, 0, "no-flame"),
        (engine_alone | {"valve": None}, 0, "no-flame"),
    ]
    judged("enclosed_flare", keys, cases, SOUND | {"running": 1, "valve": 1})


def test_a_cold_flare_earns_nothing_and_says_so(open_plant):
    plant = open_plant(project(stream("enclosed_flare", LIMITED)))
    run_day(plant, **SOUND | {"exhaust": 300})
    year = day(plant)
    assert (year["MD"], year["PE"], year["ER"]) == pytest.approx((0, SENT, 0))
    finding = year["findings"]["flare-out-of-limits", "main"]
    assert finding["evidence"] == pytest.approx(
        {"year": 2025, "hours": 24, "efficiency": 0, "tonnes": 0.9 * SENT}
    )
    assert "not above 500 °C" in finding["message"]


@pytest.mark.parametrize(
    ("version", "keys", "rules"), [(16, "", "hourly"), (19, "", "minute"), (16, MINUTE, "minute")]
)
def test_the_version_picks_the_rules_unless_the_flare_does(tmp_path, version, keys, rules):
    loaded = load_text(tmp_path, project(stream("enclosed_flare", LIMITED + keys), version=version))
    assert loaded.plant.streams["main"].flaring == rules


def test_changed_rules_rebuild_the_hours(open_plant):
    plant = open_plant(logger(stream("open_flare", 'flame = "flame"')))
    run_hours(plant, {"gas": 1000, "ch4": 50, "flame": 1}, [{"flame": (0, 30)}])
    assert plant.records("main.destroyed")[0]["efficiency"] == 0
    plant.reopen(logger(stream("open_flare", MINUTE + 'flame = "flame"')))
    assert plant.records("main.destroyed")[0]["efficiency"] == 0.25


@pytest.mark.parametrize(
    ("use", "keys", "efficiency"),
    [
        ("enclosed_flare", LIMITED, 0.9),
        ("enclosed_flare", MINUTE + LIMITED + 'tested_efficiency = "99 %"', 0.94),
        ("open_flare", "", 0.5),
        ("vent", "", 0),
    ],
)
def test_an_estimate_takes_a_flare_that_keeps_its_rules(tmp_path, use, keys, efficiency):
    expected = {"gas": 'unit = "Nm3/h", expected = "100 Nm3/h"', "ch4": 'unit = "%", expected = "50 %"'}
    year = estimate(tmp_path, project(stream(use, keys), **expected))["years"][1]
    assert year["PE"] == pytest.approx(8760 * 50 * DENSITY * (1 - efficiency) * GWP)


def test_check_names_what_a_flare_lacks(tmp_path):
    account = load_text(tmp_path, project(stream("enclosed_flare", MINUTE + WATCHED))).account()
    (row,) = (each for each in account.conditions() if "is shown to burn" in each.text)
    assert row.state == "not met"
    assert row.text.endswith("add `limits.flow`, `limits.exhaust_temperature`")
