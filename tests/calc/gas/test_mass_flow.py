"""The mass flow tool's options, and the flaring tool's stoichiometry."""

import pytest

from calc.engine.terms import Number
from calc.gas import exhaust, properties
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
    value_of,
)

LINE = 'temperature = "heat"\npressure = "push"\n'
WET_FLOW = 'flow_basis = "wet"\nmethane_basis = "dry"\n'
VAPOUR = 0.040 / (101325 * 18.0152 / (8314 * 273.15))  # m3 in each dry one, at 40 g/Nm3
BIOGAS = 0.6 * 16.04 + 0.4 * 44.01  # kg/kmol
READINGS = {"gas": 100, "ch4": 60, "heat": 35, "push": 103_000, "water": 40}


@pytest.mark.parametrize(
    ("unit", "keys", "kilograms"),
    [
        pytest.param("m3/h", LINE, 38.692, id="A"),
        pytest.param("Nm3/h", "", 60 * DENSITY * 1000, id="A, normalised"),
        pytest.param("m3/h", LINE + WET_FLOW + 'moisture = "saturated"', 36.577, id="B, saturated"),
        pytest.param("m3/h", LINE + WET_FLOW + 'moisture = "water"', 38.692 / (1 + VAPOUR), id="B, measured"),
        pytest.param("m3/h", LINE + 'basis = "wet"', 38.692, id="C"),
        pytest.param("kg/h", "", 60 * 16.04 / BIOGAS, id="D"),
        pytest.param(
            "kg/h",
            'composition = { co2 = "30 %", o2 = "2 %" }',
            60 * 16.04 / (0.6 * 16.04 + 0.3 * 44.01 + 0.02 * 32 + 0.08 * 28.01),
            id="D, with nitrogen",
        ),
        pytest.param(
            "kg/h", WET_FLOW + 'moisture = "water"', 60 * 16.04 / (BIOGAS + VAPOUR * 18.0152), id="E"
        ),
        pytest.param("kg/h", 'basis = "wet"', 60 * 16.04 / BIOGAS, id="F"),
        pytest.param(
            "m3/h",
            LINE + 'flow_basis = "dry"\nmethane_basis = "wet"\nmoisture = "water"',
            38.692 * (1 + VAPOUR),
            id="dry flow, wet methane",
        ),
    ],
)
def test_each_option_gives_its_mass_of_methane(open_plant, unit, keys, kilograms):
    plant = open_plant(logger(stream("engine", keys), gas=f'unit = "{unit}"'))
    channels = plant.installation.plant.channels
    run_hours(plant, {name: value for name, value in READINGS.items() if name in channels}, [{}])
    (record,) = plant.records("main.destroyed")
    assert record["value"] * 1000 == pytest.approx(kilograms, rel=5e-5)


def test_the_density_of_methane_at_line_conditions():
    assert value_of(properties.methane_density(Number(103_000), Number(308.15))) == pytest.approx(0.644866e-3)


@pytest.mark.parametrize(("celsius", "pascals"), [(20, 2339), (35, 5629), (55, 15_762), (80, 47_414)])
def test_saturation_pressure_is_the_steam_tables(celsius, pascals):
    assert value_of(properties.saturation_pressure(Number(celsius + 273.15))) == pytest.approx(
        pascals, rel=5e-4
    )


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ({"ch4": 0.5, "n2": 0.5}, (0.982868, 0.0453926, 0.0412660, 9.09091)),
        ({"ch4": 0.6, "co2": 0.4}, (1.214777, 0.0440723, 0.0386634, 10.52728)),
    ],
)
def test_the_exhaust_follows_from_the_gas_and_holds_the_oxygen_that_was_measured(shares, expected):
    mixture, oxygen = {name: Number(share) for name, share in shares.items()}, Number(0.10)
    terms = (
        exhaust.density(mixture),
        exhaust.oxygen_needed(mixture),
        exhaust.oxygen_left(mixture, oxygen),
        exhaust.exhaust_volume(mixture, oxygen),
    )
    density, _, left, volume = values = [value_of(term) for term in terms]
    assert values == pytest.approx(expected, rel=2e-6)
    assert left * 22.414 * density / volume == pytest.approx(0.10)


@pytest.mark.parametrize(
    ("keys", "hours", "efficiencies"),
    [
        ("", [{"heat": 59.9}, {"heat": (60, 15)}], [1, 45 / 308.15 / (45 / 308.15 + 15 / 333.15)]),
        (
            'moisture = "water"',
            [{"heat": 70, "water": 50}, {"heat": 70, "water": 51}, {"water": 51}],
            [1, 0, 1],
        ),
    ],
)
def test_gas_counts_as_dry_only_below_60_degrees_or_by_its_moisture(open_plant, keys, hours, efficiencies):
    plant = open_plant(logger(stream("engine", LINE + keys), gas='unit = "m3/h"'))
    channels = plant.installation.plant.channels
    run_hours(plant, {name: value for name, value in READINGS.items() if name in channels}, hours)
    records = plant.records("main.destroyed")
    assert [record["efficiency"] for record in records] == pytest.approx(efficiencies)
    assert records[1]["reason"] == "not-dry"


def test_gas_assumed_saturated_where_it_earns_is_dry_where_it_escapes(open_plant):
    keys = LINE + WET_FLOW + 'moisture = "saturated"\nflame = "flame"'
    plant = open_plant(project(stream("open_flare", keys), gas='unit = "m3/h"'))
    run_day(plant, gas=100, ch4=60, heat=35, push=103_000, flame=1)
    year = day(plant)
    assert year["MD"] == pytest.approx(24 * 0.036577 * 0.5 * GWP, rel=5e-5)
    assert year["PE"] == pytest.approx(24 * 0.038692 * 0.5 * GWP, rel=5e-5)


SAMPLED = {
    "gas": 'unit = "m3/h"',
    "ch4": 'unit = "%", kind = "sample"',
    "heat": 'unit = "degC", kind = "sample"',
    "push": 'unit = "Pa", kind = "sample"',
}


@pytest.fixture
def sampled_day(open_plant):
    def run(methane, heat=(34, 36), use="engine", keys=""):
        plant = open_plant(project(stream(use, LINE + keys), **SAMPLED))
        run_day(plant, gas=100, **({"flame": 1} if keys else {}))
        for name, values in {"ch4": methane, "heat": heat, "push": (102_000, 104_000)}.items():
            samples(plant, name, *values)
        return plant

    return run


def test_methane_temperature_and_pressure_may_be_samples(sampled_day):
    plant = sampled_day((59.5, 60.5))
    year = day(plant)
    assert (year["MD"], year["provisional"]) == (pytest.approx(24 * 0.038692 * GWP, rel=2e-5), False)
    (record,) = plant.records("main.methane", "day", last=DAY)
    assert record["value"] == pytest.approx(24 * 0.038692, rel=2e-5)


def test_imprecise_samples_count_low_where_they_earn_and_high_where_they_escape(sampled_day):
    year = day(sampled_day((58, 62), use="open_flare", keys='flame = "flame"'))
    half, margin = 24 * 0.038692 * GWP / 2, 6.313752 * 2 / 60
    assert (year["MD"], year["PE"]) == pytest.approx((half * (1 - margin), half * (1 + margin)), rel=2e-5)


def test_sampled_gas_at_60_degrees_is_not_dry(sampled_day):
    year = day(sampled_day((60, 60), heat=(60, 60)))
    assert year["MD"] == 0
    assert "none of main's methane counts" in year["findings"]["gas-not-dry", "main"]["message"]


@pytest.mark.parametrize("methane", [(600, 600), (-60, -60)])
def test_an_impossible_sample_mean_gives_no_figure(sampled_day, methane):
    year = day(sampled_day(methane))
    assert year["ER"] is None
    assert year["findings"]["impossible-input", "ch4"]["evidence"]["value"] == methane[0]


def test_one_impossible_sample_among_many_is_named_and_earns_nothing(sampled_day):
    year = day(sampled_day((60,) * 20 + (106,)))
    assert (year["ER"], year["provisional"]) == (None, True)
    assert year["findings"]["impossible-input", "ch4"]["evidence"]["value"] == 106


def test_a_fixed_methane_fraction_makes_the_year_provisional(open_plant):
    plant = open_plant(project(stream("engine", methane="60 %")))
    run_day(plant, gas=100)
    year = day(plant)
    assert (year["MD"], year["provisional"]) == (pytest.approx(24 * 60 * DENSITY * GWP), True)
    assert ("fixed-value", "main.methane") in year["findings"]
