"""A digester with an engine, a boiler and a flare, from readings to ER."""

import math
from datetime import timedelta

import pytest
from pytest import approx

from calc.core.errors import BadInput
from calc.gas import exhaust
from calc.methodologies.am0013 import equations
from config.example_files import template
from tests.calc.methodologies.pages import assert_page_lists
from tests.support.environment import ROOT
from tests.support.plants import estimate, load_text

PLANT = """
[plant]
name = "Distillery"
timezone = "UTC"
start = 2025-01-01

[channels]
inflow = { unit = "m3/h" }
outflow = { unit = "m3/h" }
filtrate = { unit = "m3/h" }
air = { unit = "degC" }
depth = { unit = "m" }
cod_in = { unit = "kg/m3", kind = "sample" }
cod_out = { unit = "kg/m3", kind = "sample" }
cod_filtrate = { unit = "kg/m3", kind = "sample" }
sludge = { unit = "t", kind = "batch" }
sludge_volume = { unit = "m3", kind = "batch" }
cod_sludge = { unit = "kg/m3", kind = "sample" }
nitrogen = { unit = "%", kind = "sample" }
methane = { unit = "%", kind = "sample" }
biogas = { unit = "Nm3/h" }
to_engine = { unit = "Nm3/h" }
to_boiler = { unit = "Nm3/h" }
to_flare = { unit = "Nm3/h" }
running = { unit = "bool" }
firing = { unit = "bool" }
flame = { unit = "bool" }
engine_stack = { unit = "Nm3/h" }
engine_slip = { unit = "mg/Nm3", kind = "sample" }
boiler_stack = { unit = "Nm3/h" }
boiler_slip = { unit = "%", kind = "sample" }
generation = { unit = "kW" }
steam = { unit = "kW" }
export = { unit = "kW" }
import = { unit = "kW" }
diesel = { unit = "t", kind = "batch" }

[gas]
outlet = { use = "collected", flow = "biogas", methane = "methane", basis = "wet" }
flare = { use = "open_flare", flow = "to_flare", methane = "methane", basis = "wet", flame = "flame" }

[gas.engine]
use = "engine"
flow = "to_engine"
methane = "methane"
basis = "wet"
running = "running"
exhaust_flow = "engine_stack"
exhaust_methane = "engine_slip"

[gas.boiler]
use = "boiler"
flow = "to_boiler"
methane = "methane"
basis = "wet"
running = "firing"
exhaust_flow = "boiler_stack"
exhaust_methane = "boiler_slip"

[methodology]
name = "AM0013"
version = 4
treatment = "digester"

[methodology.baseline]
electricity = [{ consumed = "100 kW", supply = "diesel" }]
export = { exported = "export", factor = "0.6 t/MWh", uncertainty = "2 %" }
fuel = [{ consumed = "40 kg/h", ncv = "40 GJ/t", factor = "0.077 t/GJ", oxidation = 0.99 }]

[methodology.baseline.lagoon]
flow = "inflow"
cod = "cod_in"
depth = "depth"
temperature = "air"
residence_time = "90 d"
history = { cod_in = "1000 t/yr", cod_out = "100 t/yr" }

[methodology.project]
lagoon = { flow = "outflow", cod = "cod_out" }
dewatering = { flow = "filtrate", cod = "cod_filtrate", depth = "2 m" }
sludge = { applied = "sludge", flow = "sludge_volume", cod = "cod_sludge", nitrogen = "nitrogen" }
electricity = [{ consumed = "import", factor = "0.6 t/MWh", uncertainty = "1 %" }]
fuel = [{ consumed = "diesel", factor = "3.2 t/t" }]
energy_balance = [
    { gas = ["engine"], generated = "generation", efficiency = "40 %" },
    { gas = ["boiler"], generated = "steam", efficiency = "85 %" },
]
"""
LOGGED = {
    "inflow": 25, "outflow": 24, "filtrate": 1, "air": 25, "depth": 6,
    "biogas": 500, "to_engine": 300, "to_boiler": 120, "to_flare": 80, "running": 1, "firing": 1, "flame": 1,
    "engine_stack": 3000, "boiler_stack": 1000, "generation": 720, "steam": 610, "export": 600, "import": 10,
}  # fmt: skip
SAMPLED = {
    "cod_in": 50, "cod_out": 5, "cod_filtrate": 3, "cod_sludge": 120, "nitrogen": 1.5,
    "methane": 60, "engine_slip": 1000, "boiler_slip": 0.01,
}  # fmt: skip
TICKETS = {"sludge": 20, "sludge_volume": 18, "diesel": 0.1}
STACK = 'exhaust_flow = "engine_stack"\nexhaust_methane = "engine_slip"'

# Two days of January and one of February, so that COD is carried over.
FIRST, AFTER, HOURS = "2025-01-30", "2025-02-02", 72
DENSITY = 101_325 * 16.04 / (8314 * 273.15) / 1000
F_T = math.exp(15_175 * (298.15 - 303.16) / (1.987 * 303.16 * 298.15))


def tonnes(biogas):
    return biogas * HOURS * 0.6 * DENSITY


def lagoon(tonnes_an_hour, f_d=0.7):
    mcf = f_d * F_T * 0.89
    carried = tonnes_an_hour * 48 * (1 - mcf) / 28  # February's first day has its share
    return (tonnes_an_hour * HOURS + carried) * mcf * 0.21 * 21


ENGINE_SLIP, BOILER_SLIP = 3000 * HOURS * 1000e-9, 1000 * HOURS * 0.0001 * DENSITY
UNBURNT = tonnes(80) * 0.5 + ENGINE_SLIP + BOILER_SLIP
DISPLACED = {
    "BE_electricity": 0.1 * HOURS * 0.8,
    "BE_export": 0.6 * HOURS * 0.98 * 0.6,
    "BE_heat": 0.04 * HOURS * 40 * 0.077 * 0.99,
}
UNDER_BOTH_ARMS = {
    "PE_lagoon": lagoon(24 * 0.005),
    "PE_dewatering": lagoon(1 * 0.003, f_d=0.5),
    "PE_sludge_CH4": 18 * 0.120 * 0.21 * 0.05 * 21,
    "PE_sludge_N2O": 20 * 0.015 * 0.016 * 310,
    "PE_elec_heat": 0.01 * HOURS * 1.01 * 0.6 + 0.1 * 3.2,
}
ESCAPED = {"PE_digester": tonnes(500) * 0.15 * 21, "PE_stack": UNBURNT * 21}
REST = sum(DISPLACED.values()) - sum(UNDER_BOTH_ARMS.values())


def edited(*changes, toml=PLANT):
    for old, new in changes:
        assert old in toml
        toml = toml.replace(old, new, 1)
    return toml


@pytest.fixture
def run(open_plant):
    """The plant after three steady days. A list gives a channel's samples, and None leaves it empty."""

    def runner(*changes, **values):
        plant = open_plant(edited(("2025-01-01", FIRST), *changes), now=AFTER)
        given = {name: x for name, x in (LOGGED | SAMPLED | TICKETS | values).items() if x is not None}
        plant.steady(FIRST, AFTER, **{name: x for name, x in given.items() if name in LOGGED})
        for name in given.keys() - LOGGED:
            value = given[name]
            results = value if isinstance(value, list) else [value] * (2 if name in SAMPLED else 1)
            plant.add(name, {f"2025-01-31 {hour:02}:00": x for hour, x in enumerate(results)})
        return plant

    return runner


def subjects(totals, code):
    return [each["subject"] for each in totals["findings"] if each["code"] == code]


def test_every_term_from_readings_to_er_when_the_lagoon_is_the_lower(run):
    plant = run()
    plant.now = "2025-02-03"
    totals = plant.totals(last="2025-02-01")
    (year,) = totals["years"]
    baseline = lagoon(25 * 0.050 * 0.9)
    assert year["terms"] == approx({"BE_lagoon": baseline} | DISPLACED | UNDER_BOTH_ARMS | ESCAPED)
    assert year["MD"] == approx((tonnes(500) - UNBURNT) * 21)
    assert (year["binding"], year["ER"]) == ("BE-PE", approx(baseline - sum(ESCAPED.values()) + REST))
    assert year["ER_best"] - year["ER"] == approx((0.6 * 0.02 + 0.01 * 0.01) * HOURS * 0.6)  # the meters
    assert sum(month["ER"] for month in year["months"]) == approx(year["ER"])
    assert [each["code"] for each in totals["findings"]] == ["no-instrument"]


def test_when_the_gas_is_the_lower_the_leak_is_not_deducted_and_the_stacks_are_once(run):
    year = run(cod_in=200).year()
    assert (year["binding"], year["ER"]) == ("MD", approx((tonnes(500) - UNBURNT) * 21 + REST))


def test_a_stopped_engine_releases_its_gas_and_displaces_no_electricity(run):
    totals = run(running=0, engine_stack=0, generation=0, export=0, **{"import": 0}).totals()
    terms = totals["years"][0]["terms"]
    assert terms["PE_stack"] == approx((UNBURNT - ENGINE_SLIP + tonnes(300)) * 21)
    assert (terms["BE_electricity"], terms["BE_export"]) == (0, 0)
    assert subjects(totals, "gas-not-burnt") == ["engine"]


def test_the_site_displaces_no_more_energy_than_it_had(run):
    terms = run(export=690).year()["terms"]
    assert terms["BE_electricity"] == approx((720 - 690 + 10) / 1000 * HOURS * 0.8)


def test_the_energy_of_the_methane_earns_once_whatever_the_electricity_meters_say(run):
    terms = run(to_engine=30, to_boiler=10, engine_stack=0, boiler_stack=0).year()["terms"]
    assert terms["BE_export"] == approx(30 * HOURS * 0.6 * 35.9 / 3600 * 0.98 * 0.6)
    assert terms["BE_electricity"] == 0
    assert terms["BE_heat"] == approx(10 * HOURS * 0.6 * 0.0359 * 0.077 * 0.99)


def test_what_is_not_monitored_is_named_and_never_raises_the_claim(run):
    plant = run(
        (STACK, ""),
        ('running = "firing"', ""),
        ('outlet = { use = "collected", flow = "biogas", methane = "methane", basis = "wet" }', ""),
        ('basis = "wet", flame', 'basis = "dry", flame'),
        ('{ gas = ["engine"], generated = "generation", efficiency = "40 %" },', ""),
        export=5000,
    )
    totals = plant.totals()
    terms = totals["years"][0]["terms"]
    assert terms["PE_stack"] == approx((UNBURNT - ENGINE_SLIP + 0.1 * tonnes(300)) * 21)
    assert terms["BE_export"] == approx(300 * HOURS * 0.6 * 0.9 * 35.9 / 3600 * 0.98 * 0.6)
    assert subjects(totals, "not-monitored") == [
        "[gas]",
        "gas.flare",
        *["gas.engine"] * 2,
        "gas.boiler",
    ]
    unmet = [row.paragraph for row in plant.installation.account().conditions() if row.state == "not met"]
    assert unmet == ["parameter 18", "footnote 4", "parameters 25, 26", "footnotes 7, 8", "parameter 31"]


def test_a_stack_with_no_samples_leaves_the_year_without_a_figure(run):
    totals = run(engine_slip=None).totals()
    assert totals["years"][0]["ER"] is None
    assert subjects(totals, "no-data") == ["engine_slip"]


def test_methane_that_misses_95_percent_takes_the_worse_limit_on_each_side(run):
    year = run(methane=[57, 60, 63]).year()
    margin = 4.302653 * 3 / math.sqrt(3) / 60  # 12.4 %; at 90 % confidence it would pass
    assert year["MD"] == approx((tonnes(460) * (1 - margin) - ENGINE_SLIP - BOILER_SLIP) * 21)
    assert year["terms"]["PE_digester"] == approx(ESCAPED["PE_digester"] * (1 + margin))


def test_three_whole_months_without_a_methane_or_stack_sample_are_a_finding(open_plant):
    plant = open_plant(PLANT, now="2025-12-01")
    plant.add("methane", {"2025-01-05": 60, "2025-04-20": 60, "2025-08-01": 60})
    plant.add("engine_slip", {"2025-02-05": 900, "2025-05-05": 900, "2025-08-05": 900})
    plant.add("boiler_slip", {"2025-01-05": 0.01, "2025-05-05": 0.01})

    def late(last):
        return {"methane", "engine_slip", "boiler_slip"} & {
            *subjects(plant.totals(last=last), "sampling-too-rare")
        }

    assert late("2025-07-30") == {"boiler_slip"}
    assert late("2025-07-31") == {"boiler_slip", "methane"}


def test_meters_that_disagree_are_named_and_the_leak_follows_the_higher(run):
    totals = run(generation=620, steam=750, biogas=600).totals()
    assert subjects(totals, "energy-balance") == ["engine", "boiler"]  # one too much gas, one too little
    implied = 620 * HOURS * 3.6 / 0.4 / 35.9 * DENSITY
    evidence = next(each["evidence"] for each in totals["findings"] if each["subject"] == "engine")
    assert evidence == approx({"year": 2025, "metered_t": tonnes(300), "back_calculated_t": implied})
    assert subjects(totals, "gas-balance") == ["outlet"]
    assert totals["years"][0]["terms"]["PE_digester"] == approx(tonnes(600) * 0.15 * 21)


def test_impossible_inputs_are_named_and_earn_nothing(run):
    totals = run(cod_in=5, cod_out=50, nitrogen=150, export=900, biogas=400).totals()
    terms = totals["years"][0]["terms"]
    assert subjects(totals, "impossible-input") == ["cod_out", "nitrogen", "export"]
    assert subjects(totals, "gas-balance") == ["outlet"]
    assert terms["BE_export"] == approx(0.72 * HOURS * 0.98 * 0.6)
    assert terms["PE_digester"] == approx(ESCAPED["PE_digester"])
    assert totals["total"]["credits"] == 0


def test_the_plant_file_overrides_a_default_and_the_gwp_of_n2o(run):
    plant = run(("version = 4", 'version = 4\ngwp_n2o = 265\ndefaults = { physical_leakage = "5 %" }'))
    terms = plant.year()["terms"]
    assert terms["PE_digester"] == approx(tonnes(500) * 0.05 * 21)
    assert terms["PE_sludge_N2O"] == approx(20 * 0.015 * 0.016 * 265)
    rows = {row.paragraph: row.state for row in plant.installation.account().conditions()}
    assert rows["project emissions (ii)"] == "by document"


def test_a_gap_in_the_gas_only_lowers_the_claim(run):
    plant = run(cod_in=200, to_engine=None)
    plant.steady(FIRST, "2025-02-01", timedelta(hours=1), to_engine=300)
    totals = plant.totals()
    unburnt = UNBURNT - ENGINE_SLIP / 3  # on the day that it destroys nothing, the engine has nothing to lose
    assert totals["years"][0]["MD"] == approx((tonnes(400) - unburnt) * 21)
    assert subjects(totals, "energy-balance") == []


def test_the_example_meets_its_conditions_and_its_estimate_has_no_cap(tmp_path):
    toml = template("AM0013", 4)
    assert "not met" not in {row.state for row in load_text(tmp_path, toml).account().conditions()}
    result = estimate(tmp_path, edited(('"50000 mg/L"', '"90000 mg/L"'), toml=toml))
    year, methane = result["years"][0], 8760 * 0.6 * DENSITY * 21
    expected = {
        "BE_electricity": 900 * 0.8,
        "BE_export": 9500 * 0.65,
        "PE_digester": 660 * methane * 0.15,
        "PE_stack": 100 * methane * 0.1 + 5500 * 8760 * 900e-9 * 21,
        "PE_elec_heat": 80 * 0.65,
        "PE_sludge_CH4": 3000 * 0.15 * 0.21 * 0.05 * 21,
        "PE_sludge_N2O": 3000 * 0.008 * 0.016 * 310,
    }
    assert {name: year["terms"][name] for name in expected} == approx(expected)
    assert year["ER"] == approx(year["BE"] - year["PE"])
    assert year["ER"] > year["MD"] + 900 * 0.8 + 9500 * 0.65
    assert result["findings"] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (', uncertainty = "2 %"', "", "export.uncertainty: give the maker's figure"),
        ('supply = "diesel"', 'supply = "diesel", factor = "1 t/MWh"', "factor: AM0013 sets it"),
        ('"digester"', '"land_application"', "treatment: the plant meters biogas"),
        ('use = "collected"', 'use = "pipeline"', "gas.outlet is for pipeline"),
        ('flame = "flame"', 'flame = "flame", vent_gas = true', "remove `vent_gas` from gas.flare"),
        ('gas = ["engine"]', 'gas = ["flare"]', "'flare' is no engine or boiler"),
        ('flow = "sludge_volume", ', "", "sludge.flow: `cod` is by volume"),
        ('ncv = "40 GJ/t", factor = "0.077 t/GJ"', 'factor = "3 t/t"', "ncv: name the `fuel`"),
        ('electricity = [{ consumed = "import"', "# ", "project.electricity: the baseline's electricity"),
        ('flow = "inflow"', 'flow = "generation"', "lagoon.flow: this needs an amount in m3"),
    ],
)
def test_a_bad_key_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(BadInput, match=message):
        load_text(tmp_path, edited((old, new)))


def test_the_manual_has_every_equation_and_default():
    printed = [
        "lagoon methane", "COD_baseline,m", "AD", "COD_available,m", "MCF_baseline,m", "f_d", "f_t,monthly",
        "MCF_annual", "CO2e", "BE_elec/heat", "CEF_Bl,therm", "project (i)", "project (ii)", "project (iii)",
        "project (iv)", "project (v), CH4", "project (v), N2O", "project (vi)", "BE", "PE", "ER", "MD",
        "lower of the two", "footnotes 7, 8", "meter uncertainty",
    ]  # fmt: skip
    assert_page_lists("methodologies/am0013.md", printed, equations, exhaust)
    page = (ROOT / "docs/methodologies/am0013.md").read_text()
    assert [each.name for each in equations.DEFAULTS if f"| `{each.name}` |" not in page] == []


def test_gas_used_beyond_the_outlets_comes_off_what_was_destroyed(run):
    totals = run(biogas=450).totals()
    assert totals["years"][0]["MD"] == approx((tonnes(450) - UNBURNT) * 21)
    assert subjects(totals, "gas-balance") == ["outlet"]


def test_a_silent_heat_meter_skips_its_cross_check_and_leaves_the_year_its_figure(run):
    totals = run(steam=None).totals()
    (finding,) = (each for each in totals["findings"] if each["subject"] == "steam")
    assert (finding["code"], finding["severity"]) == ("no-data", "warning")
    assert totals["total"]["MD"] == approx((tonnes(500) - UNBURNT) * 21)


def test_more_methane_than_the_digested_cod_can_yield_is_named(run):
    (finding,) = run(cod_in=30).findings("methane-yield")
    removed = HOURS * (25 * 0.030 - 24 * 0.005 - 0.003)
    assert finding["evidence"]["yield"] == approx(tonnes(500) / removed)
