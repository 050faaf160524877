"""A stream's uses, its missing time, and the keys of its table."""

import re

import pytest

from calc.core.errors import BadInput
from calc.gas import defaults, flare_rules
from calc.gas.stream import Stream
from tests.support.environment import ROOT
from tests.support.gas_plants import (
    DAY,
    DENSITY,
    GWP,
    NEXT_DAY,
    day,
    logger,
    project,
    run_day,
    samples,
    stream,
)
from tests.support.plants import estimate, load_text

HOUR = 1000 * 0.5 * DENSITY * GWP  # t CO2e in an hour of 1,000 Nm3 at 50 %
STACK = 'exhaust_flow = "stack"\nexhaust_methane = "slip"'


def run_with_a_break(plant, broken, **values):
    """From 18:00, those channels take other values. None is a lost instrument."""
    plant.steady(DAY, f"{DAY} 18:00", **{name: values[name] for name in broken})
    run_day(plant, **{name: value for name, value in values.items() if name not in broken})
    for name, value in broken.items():
        plant.add(name, {f"{DAY} {hour}:00": value for hour in range(18, 24)})


@pytest.mark.parametrize("running", [0, None])
def test_gas_to_an_engine_that_is_not_shown_to_run_is_a_project_emission(open_plant, running):
    plant = open_plant(project(stream("engine", 'running = "running"')))
    run_with_a_break(plant, {"running": running}, gas=1000, ch4=50, running=1)
    year = day(plant)
    assert (year["MD"], year["PE"]) == pytest.approx((18 * HOUR, 6 * HOUR))
    assert year["findings"]["gas-not-burnt", "main"]["evidence"]["hours"] == 6


def test_a_running_channel_that_never_reported_shows_no_burning(open_plant):
    plant = open_plant(project(stream("boiler", 'running = "running"')))
    run_day(plant, gas=1000, ch4=50)
    year = day(plant)
    assert (year["MD"], year["PE"]) == pytest.approx((0, 24 * HOUR))


@pytest.mark.parametrize(
    ("use", "capacity", "destroyed", "released"),
    [("engine", "", 18, 0), ("vent", "", 0, 24), ("vent", ', capacity = "2000 Nm3/h"', 0, 18 + 12)],
)
def test_missing_time_destroys_nothing_and_a_vent_releases_its_record(
    open_plant, use, capacity, destroyed, released
):
    plant = open_plant(project(stream(use), gas=f'unit = "Nm3/h"{capacity}'))
    run_with_a_break(plant, {"gas": None}, gas=1000, ch4=50)
    year = day(plant)
    assert (year["MD"], year["PE"]) == pytest.approx((destroyed * HOUR, released * HOUR))
    assert year["findings"]["gap", "main"]["evidence"]["hours"] == pytest.approx(6)


def test_a_flare_with_no_record_releases_as_much_as_the_largest_stream(open_plant):
    streams = stream("engine") + stream("open_flare", 'flame = "flame"', name="spare", flow="stack")
    plant = open_plant(project(streams))
    run_day(plant, gas=1000, ch4=50)
    year = day(plant)
    assert (year["MD"], year["PE"], year["provisional"]) == (*[pytest.approx(24 * HOUR)] * 2, True)


@pytest.mark.parametrize("methane", [101, -25])
def test_an_impossible_methane_fraction_is_missing_time(open_plant, methane):
    plant = open_plant(project(stream("open_flare", 'flame = "flame"')))
    run_with_a_break(plant, {"ch4": methane}, gas=1000, ch4=50, flame=1)
    year = day(plant)
    assert (year["MD"], year["PE"]) == pytest.approx((9 * HOUR, (9 + 6) * HOUR))
    assert year["findings"]["impossible-input", "ch4"]["evidence"]["value"] == methane


def test_a_vent_that_reads_below_zero_takes_nothing_back(open_plant):
    plant = open_plant(project(stream("vent")))
    run_with_a_break(plant, {"gas": -1000}, gas=1000, ch4=50)
    assert day(plant)["PE"] == pytest.approx(18 * HOUR)


def test_a_totaliser_is_a_flow(open_plant):
    plant = open_plant(project(stream("engine"), gas='unit = "Nm3", kind = "counter"'))
    run_day(plant, ch4=50)
    plant.add("gas", {DAY: 5000, NEXT_DAY: 29_000})
    assert day(plant)["MD"] == pytest.approx(24 * HOUR)


def test_logged_stack_methane_is_not_destroyed_and_a_lost_analyser_shows_none_destroyed(open_plant):
    plant = open_plant(project(stream("engine", STACK)))
    run_with_a_break(plant, {"slip": None}, gas=1000, ch4=50, stack=8000, slip=900)
    year, slipped = day(plant), 18 * 8000 * 900e-9 * GWP
    assert (year["MD"], year["PE"]) == pytest.approx((18 * HOUR - slipped, 6 * HOUR + slipped))


@pytest.mark.parametrize(("stack", "slip"), [(-8000, 900), (8000, -900)])
def test_a_stack_reading_below_zero_hides_no_methane(open_plant, stack, slip):
    plant = open_plant(project(stream("engine", STACK)))
    run_day(plant, gas=1000, ch4=50, stack=stack, slip=slip)
    assert day(plant)["PE"] == pytest.approx(24 * 8000 * 900e-9 * GWP)


def test_sampled_stack_methane_applies_to_the_stacks_flow(open_plant):
    plant = open_plant(project(stream("boiler", STACK), slip='unit = "%", kind = "sample"'))
    run_day(plant, gas=1000, ch4=50, stack=8000)
    samples(plant, "slip", 0.099, 0.101)
    year, slipped = day(plant), 24 * 8000 * 0.001 * DENSITY * GWP
    assert (year["MD"], year["PE"]) == pytest.approx((24 * HOUR - slipped, slipped))


def test_an_estimate_counts_the_stack(tmp_path):
    design = {"gas": "1000 Nm3/h", "ch4": "50 %", "stack": "8000 Nm3/h", "slip": "900 mg/Nm3"}
    channels = {name: f'unit = "{value.split()[1]}", expected = "{value}"' for name, value in design.items()}
    year = estimate(tmp_path, project(stream("engine", STACK), **channels))["years"][1]
    assert year["PE"] == pytest.approx(8760 * 8000 * 900e-9 * GWP)


LINE = {"gas": 'unit = "m3/h"'}
MINUTE = 'flaring = "minute"\n'


@pytest.mark.parametrize(
    ("use", "keys", "channels", "message"),
    [
        (
            "engine",
            'flow_basis = "wet"\nmethane_basis = "dry"',
            {},
            "moisture: the flow is wet and the methane dry",
        ),
        ("engine", 'flow_basis = "dry"\nmethane_basis = "wet"', {}, "moisture: .* must be measured"),
        ("engine", 'flow_basis = "dry"', {}, "methane_basis: this key is missing"),
        ("engine", "# no basis", {}, "basis: this key is missing"),
        ("engine", 'basis = "wet"\nflow_basis = "wet"', {}, "basis: give either"),
        ("engine", 'basis = "wet"\nmoisture = "saturated"', {}, "moisture: .* nothing is corrected"),
        ("engine", 'moisture = "damp"', {}, 'moisture: .* write "saturated"'),
        ("engine", 'pressure = "push"', LINE, "temperature: 'gas' is at line conditions"),
        ("engine", 'pressure = "push"', {}, "pressure: 'gas' is already normalised"),
        ("engine", 'pressure = "0 Pa"\ntemperature = "heat"', LINE, "pressure: .* not above absolute zero"),
        ("engine", 'temperature = "60 degC"', {}, "temperature: gas counts as dry only below 60"),
        ("engine", "", {"gas": 'unit = "Nm3", kind = "batch"'}, "flow: gas must be metered"),
        ("engine", "", {"ch4": 'unit = "degC"'}, "methane: this needs a level"),
        ("engine", 'flame = "flame"', {}, "flame: this applies to enclosed_flare or open_flare"),
        ("engine", 'running = "heat"', {}, "running: 'heat' must be a continuous channel"),
        ("engine", 'exhaust_flow = "stack"', {}, "exhaust_methane: `exhaust_flow` needs this"),
        ("engine", 'composition = { co2 = "40 %" }', {}, "composition: only a mass flow"),
        ("engine", "defaults = { eta_use = 99 }", {}, "defaults.eta_use: 99 is above 1"),
        ("open_flare", 'running = "running"', {}, "running: .* add shared_with"),
        ("open_flare", MINUTE + 'tested_efficiency = "tests"', {}, "tested_efficiency: .* default only"),
        ("enclosed_flare", "low_height = true", {}, "low_height: only the later tool"),
        ("enclosed_flare", 'tested_efficiency = "tests"', {}, "tested_efficiency: the hourly rules"),
        ("enclosed_flare", MINUTE + 'tested_efficiency = "oxygen"', {}, "tested_efficiency: each test is a"),
        ("enclosed_flare", 'exhaust_methane = "slip"', {}, "exhaust_oxygen: `exhaust_methane` needs"),
        ("enclosed_flare", 'exhaust_methane = "slip"\nexhaust_oxygen = "21 %"', {}, "exhaust_oxygen: an exh"),
        (
            "enclosed_flare",
            'exhaust_methane = "slip"\nexhaust_oxygen = "tests"',
            {},
            "exhaust_methane: a mea",
        ),
        ("enclosed_flare", "limits = { exhaust_temperature = [500, 900] }", {}, "exhaust_temperature: `limi"),
    ],
)
def test_keys_that_do_not_fit_are_refused_by_name(tmp_path, use, keys, channels, message):
    with pytest.raises(BadInput, match=rf"gas\.main\.{message}"):
        load_text(tmp_path, logger(stream(use, keys), **channels))


def test_one_meter_cannot_feed_two_streams(tmp_path):
    with pytest.raises(BadInput, match=r"gas.second.flow: gas.main has the same meter"):
        load_text(tmp_path, logger(stream("engine") + stream("boiler", name="second")))


def test_the_manual_has_every_key_default_and_reason():
    page = (ROOT / "docs" / "gas.md").read_text()
    names = [*Stream.model_fields, *(default.name for default in defaults.DEFAULTS), *flare_rules.TROUBLES]
    assert [name for name in names if not re.search(rf"^\|.*`{name}`", page, re.MULTILINE)] == []
