"""AMS-III.H's annex 1, from readings to ER. In a day, 12,000 Nm3 of methane are collected and upgraded."""

import pytest

from calc.core.errors import BadInput
from calc.methodologies.ams_iii_h.upgrading import equations
from tests.calc.methodologies.pages import assert_page_lists
from tests.support.gas_plants import BASELINE, DAY, DENSITY, GWP, day, project, run_day, samples, stream
from tests.support.plants import estimate, load_text

METHANE = 12_000  # Nm3
CO2E = DENSITY * GWP  # t in an Nm3 of methane
NATURAL_GAS = 35.9e-6 * 56.1  # t CO2 for an Nm3 of methane
TRUCKS = 'transport = { truck_capacity = "3000 Nm3", factor = "1.2 kg/km" }'
VENTING = 'venting = [{ volume = "2 m3", pressure = "800 kPa", temperature = "300 K", events = "3 count/d" }]'
CHANNELS = {
    "gas": 'unit = "Nm3/h", expected = "1000 Nm3/h"',
    "ch4": 'unit = "%", expected = "50 %"',
    "product": 'unit = "Nm3/h", expected = "500 Nm3/h"',
    "purity": 'unit = "%", expected = "98 %"',
}
SOUND = {"gas": 1000, "ch4": 50, "product": 500 / 0.98, "purity": 98}
COLLECTED = stream("collected", name="digester")


def upgrader(use, table="", *, keys="", streams=COLLECTED, case="d", **channels):
    streams += stream(use, keys, flow="product", methane="purity")
    return project(streams, f"[methodology.upgrading]\n{table}", case=case, **CHANNELS | channels)


@pytest.fixture
def one_day(open_plant):
    def run(toml, **readings):
        plant = open_plant(toml)
        run_day(plant, **SOUND | readings)
        return day(plant)

    return run


def test_injected_gas_adds_to_the_baseline_and_not_to_the_methane_destroyed(one_day):
    year = one_day(upgrader("grid"))
    # Eq. 3 caps the 12,245 Nm3 injected at the 12,000 Nm3 of methane captured.
    displaced = METHANE * 0.98 * NATURAL_GAS
    assert (year["terms"]["BE_injection"], year["BE"]) == pytest.approx((displaced, BASELINE + displaced))
    assert (year["ER"], year["binding"]) == (pytest.approx(METHANE * CO2E), "MD")
    assert list(year["findings"]) == [("no-instrument", "plant")]
    assert one_day(upgrader("grid", case="a"))["ER"] == pytest.approx(BASELINE + displaced)


@pytest.mark.parametrize(("megajoules", "counted"), [(34, 34), (40, 35.9 * 0.98)])
def test_a_measured_calorific_value_counts_up_to_that_of_the_methane(one_day, megajoules, counted):
    year = one_day(upgrader("grid", 'ncv = "ncv"', ncv='unit = "MJ/Nm3"'), product=400, ncv=megajoules)
    assert year["terms"]["BE_injection"] == pytest.approx(24 * 400 * counted * 1e-6 * 56.1)


def test_gas_under_96_per_cent_is_excluded_minute_by_minute(open_plant):
    plant = open_plant(upgrader("grid"))
    run_day(plant, gas=1000, ch4=48, product=400, purity=96)
    plant.add("purity", {f"{DAY} 12:09": 95.9})  # until 12:15
    year, good, poor = day(plant), 23.9 * 400 * 0.96, 0.1 * 400 * 0.959
    assert (year["MD"], year["terms"]["PE_flaring"]) == pytest.approx((good * CO2E, poor * CO2E))
    assert year["terms"]["BE_injection"] == pytest.approx(good * NATURAL_GAS)
    assert year["findings"]["gas-off-specification", "main"]["evidence"]["hours"] == 1


def test_a_national_rule_may_set_another_minimum(one_day):
    year = one_day(upgrader("vehicle_fuel", keys='minimum_methane = "90 %"'), product=500 / 0.9, purity=90)
    assert year["ER"] == pytest.approx(METHANE * CO2E)


def test_sampled_upgraded_gas_makes_the_year_provisional(open_plant):
    plant = open_plant(upgrader("pipeline", purity='unit = "%", kind = "sample"'))
    run_day(plant, gas=1000, ch4=50, product=500)
    samples(plant, "purity", 98, 98)
    year = day(plant)
    assert year["provisional"] and ("not-continuous", "purity") in year["findings"]


PROCESS = """
electricity = [{ consumed = "compressor", factor = "0.7 t/MWh", losses = 0.1 }]
discharge = { flow = "scrubber", methane = "dissolved" }
equipment = [
    { type = "valve", count = 20, methane = "90 %" },
    { leak_rate = "0.2 kg/h", running = "running" },
]
venting = [{ volume = "2 m3", pressure = "800 kPa", temperature = "300 K", events = "blowdowns" }]
"""
PROCESS_CHANNELS = {
    "compressor": 'unit = "kW"',
    "scrubber": 'unit = "m3/h"',
    "dissolved": 'unit = "mg/L", kind = "sample"',
    "blowdowns": 'unit = "count", kind = "batch"',
}


@pytest.fixture
def process_day(open_plant):
    def run(case="d", **readings):
        plant = open_plant(upgrader("vehicle_fuel", PROCESS, case=case, **PROCESS_CHANNELS))
        run_day(plant, **SOUND | {"compressor": 150, "scrubber": 40, "running": 1} | readings)
        plant.add("running", {f"{DAY} 12:03": 0})  # until 12:15
        samples(plant, "dissolved", 19.9, 20.1)
        samples(plant, "blowdowns", 1, 2)
        return day(plant)

    return run


POWER = 24 * 0.150 * 0.7 * 1.1
WATER = 24 * 40 * 20e-6 * GWP
LEAKS = (20 * 0.9 * 4.5e-3 * 24 + 0.2 * 23.8) / 1000 * GWP
BLOWDOWNS = 3 * 2 * 800_000 * 16.04 / (8314 * 300) / 1000 * GWP


@pytest.mark.parametrize(("case", "arm"), [("d", METHANE * CO2E), ("a", BASELINE)])
def test_the_emissions_of_upgrading_come_off_either_arm(process_day, case, arm):
    year, process = process_day(case), POWER + WATER + LEAKS + BLOWDOWNS
    assert (year["terms"]["PE_process"], year["ER"]) == pytest.approx((process, arm - process))


def test_meters_that_run_backwards_are_named_and_take_nothing_off(process_day):
    year = process_day(compressor=-150, scrubber=-40)
    assert year["terms"]["PE_process"] == pytest.approx(LEAKS + BLOWDOWNS)
    assert {("impossible-input", "compressor"), ("impossible-input", "scrubber")} <= set(year["findings"])


@pytest.mark.parametrize(
    ("use", "keys", "escapes"), [("vent", "", 1), ("open_flare", 'flame = "flame"', 0.5)]
)
def test_vent_gas_is_an_emission_once_and_never_earns(one_day, use, keys, escapes):
    off_gas = stream(use, f"vent_gas = true\n{keys}", name="off_gas", flow="stack", methane="oxygen")
    toml = upgrader("vehicle_fuel", streams=COLLECTED + off_gas)
    year = one_day(toml, product=490 / 0.98, stack=500, oxygen=2, **({"flame": 1} if keys else {}))
    assert year["ER"] == pytest.approx(24 * (490 - 10 * escapes) * CO2E)
    assert year["PE"] == pytest.approx(24 * 10 * escapes * CO2E)


def test_a_pipeline_leaks_by_the_cubic_metre_of_methane(one_day):
    year, leaked = one_day(upgrader("pipeline")), METHANE * 0.0125e3 / 1e6 * GWP
    assert (year["PE"], year["ER"]) == pytest.approx((leaked, METHANE * CO2E - leaked))


@pytest.mark.parametrize(
    ("use", "table", "km"),
    [("bottling", TRUCKS, 250), ("trucks", TRUCKS.replace(" }", ', distance = "80 km" }'), 80)],
)
def test_gas_that_leaves_by_road_has_leakage(one_day, use, table, km):
    year = one_day(upgrader(use, table))
    leakage = 0.0125 * METHANE * CO2E + METHANE / 0.98 / 3000 * km * 0.0012
    assert (year["LE"], year["ER"]) == pytest.approx((leakage, METHANE * CO2E - leakage))


def test_raw_gas_may_make_hydrogen_and_the_balances_loss_is_deducted(one_day):
    hydrogen = stream("hydrogen", flow="product")
    year = one_day(project(COLLECTED + hydrogen, **CHANNELS), product=900)
    assert (year["MD"], year["ER"]) == pytest.approx((0.9 * METHANE * CO2E, 0.8 * METHANE * CO2E))
    evidence = year["findings"]["gas-balance", "digester"]["evidence"]
    assert (evidence["collected_t"], evidence["used_t"]) == pytest.approx((12e3 * DENSITY, 10.8e3 * DENSITY))


def test_no_more_is_credited_than_was_collected(one_day):
    year = one_day(upgrader("vehicle_fuel"), product=600)
    assert year["ER"] == pytest.approx(METHANE * CO2E)
    assert "More methane was used" in year["findings"]["gas-balance", "digester"]["message"]


def test_without_a_balance_the_year_is_provisional_and_check_says_so(one_day, tmp_path):
    toml = upgrader("grid", streams="")
    year = one_day(toml)
    assert year["provisional"] and ("gas-balance", "[gas]") in year["findings"]
    states = {each.paragraph: each.state for each in load_text(tmp_path, toml).account().conditions()}
    assert [states[f"annex 1, para {number}"] for number in ("7", "8", "14", "15", "16(f)")] == [
        "by document",
        "not met",
        "not met",
        "met",
        "not met",
    ]


def test_an_estimate_has_the_annexes_terms(tmp_path):
    terms = estimate(tmp_path, upgrader("grid", VENTING))["years"][1]["terms"]
    assert [terms[name] for name in ("BE_injection", "PE_process", "PE_gas_balance")] == pytest.approx(
        [8760 * 490 * NATURAL_GAS, 365 * BLOWDOWNS, 8760 * 10 * CO2E]
    )


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (project(stream("grid")), r"gas.main.use: upgrading has emissions of its own"),
        (upgrader("bottling"), r"upgrading.transport: gas leaves by road"),
        (upgrader("grid", TRUCKS), r"upgrading.transport: no \[gas.NAME\] table"),
        (upgrader("pipeline", 'ncv = "36 MJ/Nm3"'), r"upgrading.ncv: this is for gas with"),
        (upgrader("grid", "equipment = [{ count = 3 }]"), r"equipment.*type: give either"),
        (
            upgrader(
                "grid",
                VENTING.replace("800 kPa", "push"),
            ),
            r"venting.*pressure: only the value before each venting",
        ),
    ],
    ids=range(6),
)
def test_a_table_that_does_not_fit_the_streams_is_refused(tmp_path, toml, message):
    with pytest.raises(BadInput, match=message):
        load_text(tmp_path, toml)


def test_the_manual_lists_every_equation():
    assert_page_lists("methodologies/upgrading.md", [f"eq. {n}" for n in range(1, 14)], equations)
