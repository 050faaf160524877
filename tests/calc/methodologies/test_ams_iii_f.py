"""AMS-III.F from design values: each term in plain arithmetic, refusals, conditions and the page."""

import math
import re

import pytest
from pytest import approx

from calc.core.errors import BadInput
from calc.methodologies.ams_iii_d import equations as manure_equations
from calc.methodologies.ams_iii_f import equations, equations_tool13
from config.example_files import template
from tests.calc.methodologies.pages import assert_page_lists
from tests.support.plants import estimate, load_text

SITE = 'site = { type = "managed_anaerobic", climate = "tropical_wet" }'
FOOD = 'waste = [{ amount = "1000 t/yr", type = "food" }]'
LAGOON = 'system = "anaerobic_deep_lagoon", flow = "2000 m3/yr", cod_in = "50 kg/m3", removal = 0.9'
CHANNELS = """
    tickets = { unit = "t", kind = "batch", expected = "1000 t/yr" }
    share = { unit = "%", kind = "sample", range = [0, 100], expected = "60 %" }
    unranged = { unit = "%", kind = "sample" }
    too_wide = { unit = "%", kind = "sample", range = [0, 200] }
    online = { unit = "%", range = [0, 100] }
    oxygen = { unit = "%", kind = "sample", range = [0, 25], expected = "12 %" }
    stale_air = { unit = "%", kind = "sample", range = [0, 25], expected = "8 %" }
    censored = { unit = "%", kind = "sample", range = [8, 21] }
    cycles = { unit = "kg/t", kind = "sample", expected = "1 kg/t" }
"""
# t CO2e from 1,000 t of food in its first year, by v09
FIRST_YEAR = 0.9 * 21 * 0.9 * 16 / 12 * 0.5 * 0.5 * 1000 * 0.15 * (1 - math.exp(-0.4))
COMPOSTING = 1000 * 0.004 * 21


def plant(version=9, *, method="", site=SITE, baseline=FOOD, project="", start="2025-01-01", more=""):
    return f"""
        [plant]
        name = "Yard"
        timezone = "UTC"
        start = {start}
        end = 2031-12-31
        [channels]
        {CHANNELS}
        {more}
        [methodology]
        name = "AMS-III.F"
        version = {version}
        {method}
        {site}
        [methodology.baseline]
        {baseline}
        [methodology.project]
        {project}
    """


def manure(keys, amount='"1000 t/yr"', systems="uncovered_lagoon = 1", celsius=26, livestock="swine"):
    table = f'amount = {amount}, livestock = "{livestock}", systems = {{ {systems} }}'
    return {"site": "", "baseline": f'manure = [{{ {table}, temperature = "{celsius} degC", {keys} }}]'}


def waste(keys):
    return {"baseline": f"waste = [{{ {keys} }}]"}


@pytest.fixture
def first_year(tmp_path):
    return lambda *version, **keys: estimate(tmp_path, plant(*version, **keys))["years"][0]


def test_v12_gives_the_published_figures_of_soc_son_and_only_warns_of_the_limit(tmp_path):
    mixed = waste('amount = "1460000 t/yr", composition = { food = 0.519, paper = 0.027, textiles = 0.016 }')
    table = estimate(tmp_path, plant(12, method="gwp = 28", **mixed))
    published = [277_866, 466_829, 596_016, 684_963, 746_778, 790_258, 821_308]
    assert [year["terms"]["BE_CH4_SWDS"] for year in table["years"]] == approx(published, abs=1)
    assert table["years"][-1]["ER"] > 60_000
    assert {each["code"] for each in table["findings"]} == {"small-scale-limit"}


def test_each_year_of_waste_adds_the_decay_vector(tmp_path):
    baselines = [year["BE"] for year in estimate(tmp_path, plant(12))["years"][:3]]
    assert baselines == approx([315.256, 315.256 + 211.323, 315.256 + 211.323 + 141.654], rel=1e-5)


def test_a_substrate_with_no_baseline_only_adds_project_emissions(first_year):
    others = '{ amount = "300 t/yr" }, { amount = "200 m3/yr", density = "1.05 t/m3", cod = "9 kg/m3" }'
    year = first_year(project=f"substrates = [{others}]")
    assert year["BE"] == approx(FIRST_YEAR)
    assert year["PE"] == approx((1000 + 300 + 210) * 0.004 * 21)


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ("", 0.25),
        ('oxygen_demand = "BOD"', 0.6),
        ('parameters_from = "campaign"', 0.25 * 0.89),
        ('parameters_from = "comparable_plant"', 0.25 * 0.89),
    ],
)
def test_co_composted_wastewater_follows_ams_iii_h_and_counts_as_composted(first_year, keys, factor):
    year = first_year(baseline=f"{FOOD}\n{keys}\nwastewater = [{{ {LAGOON} }}]")
    assert year["terms"]["BE_ww"] == approx(2000 * 0.05 * 0.9 * 0.8 * factor * 0.89 * 21)
    assert year["terms"]["PE_comp"] == approx((1000 + 2000) * 0.004 * 21)


def test_stages_in_a_row_are_one_wastewater(first_year):
    second = 'system = "anaerobic_shallow_lagoon", flow = "2000 m3/yr", removal = 0.5'
    terms = first_year(baseline=f"{FOOD}\nwastewater = [{{ {LAGOON} }}, {{ {second} }}]")["terms"]
    assert terms["BE_ww"] == approx(2000 * 0.05 * (0.9 * 0.8 + 0.1 * 0.5 * 0.2) * 0.25 * 0.89 * 21)
    assert terms["PE_comp"] == approx((1000 + 2000) * 0.004 * 21)


@pytest.mark.parametrize(
    ("keys", "kilograms"),
    [
        ("volatile_solids = 0.08", 80_000),
        ("volatile_solids = 0.8, dry_matter = 0.1", 80_000),
        ("herd = { head = 500 }", 500 * 0.3 * 365),
        ("herd = { head = 500, operating_share = 0.9 }", 500 * 0.3 * 365 * 0.9),
        ('herd = { produced = "1200 head/yr", days_alive = "120 d" }', 1200 * 120 * 0.3),
        ('herd = { head = 500, weight = "42 kg", default_weight = "28 kg" }', 500 * 0.45 * 365),
        ('herd = { head = 500 }, defaults = { VS = "0.27 kg/d" }', 500 * 0.27 * 365),
        (
            'herd = { head = 500, gross_energy = "30 MJ/d", digestibility = 0.8 }',
            500 * 365 * (30 * 0.2 + 0.04 * 30) * 0.92 / 18.45,
        ),
        ("volatile_solids = 0.02, herd = { head = 500 }", 20_000),
        ("herd = { head = 500000 }", 1_000_000),  # no more solids than there was manure
    ],
)
def test_manure_earns_by_its_volatile_solids(first_year, keys, kilograms):
    year = first_year(**manure(keys))
    assert year["BE"] == approx(21 * 0.00067 * 0.94 * 0.79 * 0.29 * kilograms)
    assert year["PE"] == approx(COMPOSTING)


@pytest.mark.parametrize(
    ("systems", "celsius", "mcf"),
    [
        ("uncovered_lagoon = 1", 6, 0.66),
        ("uncovered_lagoon = 1", 31, 0.80),
        ("slurry_without_crust = 1", 20, 0.42),
        ("slurry_without_crust = 1", 20.9, 0.42),
        ("solid_storage = 1", 14, 0.02),
        ("solid_storage = 1", 15, 0.04),
        ("pit_over_a_month = 0.5, dry_lot = 0.3", 26, 0.5 * 0.71 + 0.3 * 0.02),
    ],
)
def test_the_manure_systems_and_the_temperature_set_the_mcf(first_year, systems, celsius, mcf):
    keys = 'volatile_solids = 0.1, density = "1.02 t/m3"'
    year = first_year(**manure(keys, '"500 m3/yr"', systems, celsius, "dairy_cattle"))
    assert year["BE"] == approx(21 * 0.00067 * 0.94 * mcf * 0.13 * 51_000)


@pytest.mark.parametrize(
    ("keys", "deducted"),
    [('methane = "2 t/yr"', 42), ('by_year = { 2025 = "3 t" }', 63), ("share = 0.1", 0.1 * FIRST_YEAR)],
)
def test_what_the_law_demands_comes_off_the_baseline(first_year, keys, deducted):
    year = first_year(method=f"regulatory = {{ {keys} }}")
    assert year["BE"] == approx(FIRST_YEAR - deducted)
    assert year["terms"]["BE_regulatory"] == approx(-deducted)


@pytest.mark.parametrize(
    ("project", "tonnes"),
    [
        ('aerated = [{ oxygen = "oxygen" }]', 0),
        (
            'aerated = [{ oxygen = "oxygen", share = 0.3 }, { oxygen = "stale_air", share = 0.7 }]',
            700 * 0.004,
        ),
        ('aerated = [{ oxygen = ["oxygen", "stale_air"] }]', 1000 * 0.004),
        ('aerated = [{ oxygen = "oxygen", amount = "250 t/yr" }]', 750 * 0.004),
        ("dry_matter = 0.3", 300 * 0.010),
    ],
)
def test_methane_from_composting(first_year, project, tonnes):
    assert first_year(project=project)["terms"]["PE_comp"] == approx(tonnes * 21)


def test_unmetered_equipment_runs_at_its_rated_capacity_all_year(first_year):
    year = first_year(project='electricity = [{ rated_capacity = "5 kW", factor = "0.8 t/MWh" }]')
    assert year["terms"]["PE_power"] == approx(0.005 * 8760 * 1.1 * 0.8)


@pytest.mark.parametrize("version", [9, 12])
@pytest.mark.parametrize(("usual", "factor"), [(1000, 2 / 3), (3000, 0), (4000, 0)])
def test_an_existing_facility_earns_only_for_what_it_adds(first_year, version, usual, factor):
    method = f'existing_throughput = "{usual} t/yr"\nleakage = "10 t/yr"'
    year = first_year(version, method=method, **waste('amount = "3000 t/yr", type = "food"'))
    assert year["LE"] == approx(10)
    assert year["BE"] > year["PE"] + 10
    assert year["ER"] == approx((year["BE"] - year["PE"] - 10) * factor)


def test_the_usual_throughput_is_pro_rata_for_part_of_a_year(first_year):
    year = first_year(method='existing_throughput = "250 t/yr"', start="2025-10-01")
    assert year["ER"] == approx((FIRST_YEAR - COMPOSTING) * 92 / 365 * 0.75)


def test_v12_takes_the_defaults_of_the_composting_tool(first_year):
    terms = first_year(12)["terms"]
    del terms["BE_CH4_SWDS"]
    assert terms == approx(
        {
            "PE_EC": 1000 * 0.01 * 1.3 * 1.2,
            "PE_FC": 1000 * 0.0207,
            "PE_CH4": 1000 * 0.002 * 25,
            "PE_N2O": 1000 * 0.0002 * 298,
            "PE_RO": 0,
            "LE_comp": 0,
        }
    )


def test_v12_takes_the_plant_file_over_its_defaults(first_year):
    method = 'gwp_n2o = { 2025-07-16 = 265 }\ndefaults = { EF_EL = "0.5 t/MWh", TDL = 0.1 }'
    terms = first_year(12, method=method, project='fuel = []\nch4_factor = "cycles"')["terms"]
    assert (terms["PE_EC"], terms["PE_FC"], terms["PE_CH4"]) == approx((10 * 0.5 * 1.1, 0, 25))
    assert terms["PE_N2O"] == approx(0.2 * (196 * 298 + 169 * 265) / 365)


@pytest.mark.parametrize(
    ("runoff", "cod"),
    [
        ('system = "anaerobic_deep_lagoon"', (2000 * 0.05 + 500 * 0.01) * 0.02),
        ('system = "anaerobic_deep_lagoon", flow = "300 m3/yr", cod = "4 kg/m3"', 1.2),
        ('system = "recirculated"', 0),
    ],
)
def test_v12_run_off(first_year, runoff, cod):
    unclaimed = 'substrates = [{ amount = "500 m3/yr", density = "1 t/m3", cod = "10 kg/m3" }]'
    baseline = f"{FOOD}\nwastewater = [{{ {LAGOON} }}]"
    terms = first_year(12, baseline=baseline, project=f"{unclaimed}\nrunoff = [{{ {runoff} }}]")["terms"]
    assert terms["PE_RO"] == approx(cod * 0.25 * 0.8 * 1.12 * 25)
    assert terms["PE_CH4"] == approx(1000 * 0.002 * 25)


ROUTE = 'amount = "tickets", distance = "5 km", factor = "1 kg/km"'
REFUSED = [
    ({"baseline": "", "site": ""}, "methodology.baseline", "say what is composted"),
    ({"site": ""}, "methodology.site", "missing"),
    ({"site": SITE.replace(" }", ', basis = "dry" }')}, "site.basis", "wet tonnes"),
    ({"site": "", "baseline": f"wastewater = [{{ {LAGOON} }}]"}, "project.substrates", "with solids"),
    (waste('amount = "tickets"'), "composition", "or one `type`"),
    (waste('amount = "share", type = "food"'), "amount", "needs an amount"),
    (waste('amount = "9 m3/d", type = "food"'), "density", "is a volume"),
    (waste('amount = "tickets", composition = { food = 60 }'), "food", "above 1"),
    (waste('amount = "tickets", composition = { fod = 0.6 }'), "fod", "Did you mean 'food'"),
    (waste('amount = "tickets", composition = { food = "share", wood = 0.5 }'), "composition", "1.1, above"),
    (waste('amount = "tickets", composition = { food = "unranged" }'), "food", "range = [0, 100]"),
    (waste('amount = "tickets", composition = { food = "too_wide" }'), "food", "range = [0, 100]"),
    (waste('amount = "tickets", composition = { food = "online" }'), "composition", '"sample"'),
    (
        waste('amount = "tickets", type = "food"') | {"project": 'substrates = [{ amount = "tickets" }]'},
        "substrates",
        "count twice",
    ),
    (manure("volatile_solids = 1.2"), "volatile_solids", "above 1"),
    (manure("dry_matter = 0.2"), "volatile_solids", "describe the `herd`"),
    (manure("volatile_solids = 0.1", systems="dry_lot = 0.6, pasture = 0.6"), "systems", "add up to 1.2"),
    (manure("volatile_solids = 0.1", celsius=78), "temperature", "check its unit"),
    (manure("herd = { head = 9 }", livestock="layers"), "defaults", "VS"),
    (manure('herd = { head = 9, weight = "50 kg" }'), "default_weight", "give both"),
    ({"project": 'aerated = [{ oxygen = "12 %" }]'}, "oxygen", "name a channel"),
    ({"project": 'aerated = [{ oxygen = "censored" }]'}, "oxygen", "range = [0, 25]"),
    ({"project": 'aerated = [{ oxygen = "share" }]'}, "oxygen", "range = [0, 25]"),
    ({"project": 'aerated = [{ oxygen = "oxygen" }, { oxygen = "oxygen" }]'}, "aerated", "add up to 2"),
    ({"project": f'transport = [{{ {ROUTE}, truck_capacity = "0 t" }}]'}, "truck_capacity", "above zero"),
    (
        {"project": 'runoff = [{ system = "land_application", flow = "1 m3/d", cod = "1 g/L" }]'},
        "system",
        "later version",
    ),
    ({"version": 12, "project": "transport = []"}, "transport", "version 9"),
    ({"version": 12, "project": 'ch4_factor = "1 kg/t"'}, "ch4_factor", "each cycle"),
    ({"version": 12, "baseline": f"{FOOD}\nwastewater = [{{ {LAGOON} }}]"}, "runoff", "recirculated"),
    ({"version": 12, "project": 'runoff = [{ system = "septic_system" }]'}, "flow", "`flow` and `cod`"),
]


@pytest.mark.parametrize(("keys", "key", "cure"), REFUSED)
def test_a_plant_file_that_cannot_be_right_is_refused_by_its_key(tmp_path, keys, key, cure):
    with pytest.raises(BadInput, match=f"{key}.*{re.escape(cure)}"):
        load_text(tmp_path, plant(**keys))


def conditions(folder, toml):
    return load_text(folder, toml).account().conditions()


@pytest.mark.parametrize("version", [9, 12])
def test_the_example_meets_its_conditions_and_earns_every_year(tmp_path, version):
    example = template("AMS-III.F", version)
    found = conditions(tmp_path, example)
    assert {each.state for each in found} == {"met", "by document"}
    duties = " ".join(each.text for each in found if each.state == "by document")
    assert all(duty in duties for duty in ("competing use", "soil application", "scrapping", "aerobic"))
    table = estimate(tmp_path, example)
    assert all(year["ER"] > 0 for year in table["years"])
    assert not table["findings"]


TICKETED = 'waste = [{ amount = "tickets", type = "food" }]'
AEROBIC = 'system = "aerobic_poorly_managed", flow = "flow", cod_in = "cod", removal = 0.9'
WASTEWATER_CHANNELS = 'flow = { unit = "m3/h" }\ncod = { unit = "mg/L", kind = "sample" }'


@pytest.mark.parametrize(
    ("keys", "unmet"),
    [
        ({"baseline": TICKETED, "method": 'region_radius = "200 km"'}, []),
        ({"baseline": TICKETED, "method": 'region_radius = "201 km"'}, ["para 10"]),
        ({}, ["table III.F.1, row 1"]),
        (waste('amount = "tickets", composition = { food = 0.5 }'), ["para 24"]),
        (waste('amount = "900000 t/yr", type = "food"'), ["table III.F.1, row 1", "para 3"]),
        (manure('volatile_solids = "share"', '"tickets"', celsius=5), ["para 9"]),
        (
            {
                "baseline": f"{TICKETED}\nwastewater = [{{ {AEROBIC} }}]",
                "more": WASTEWATER_CHANNELS,
            },
            ["para 6"],
        ),
    ],
)
def test_a_condition_that_is_not_met_is_named_by_its_paragraph(tmp_path, keys, unmet):
    assert [
        each.paragraph for each in conditions(tmp_path, plant(**keys)) if each.state == "not met"
    ] == unmet


def test_an_estimate_names_the_design_value_that_it_lacks(tmp_path):
    example = template("AMS-III.F", 9).replace(', expected = "70 %"', "")
    with pytest.raises(BadInput, match=r"channels\.food_share\.expected"):
        estimate(tmp_path, example)


def test_the_page_lists_every_equation():
    numbered = [f"eq. {number}" for number in range(1, 9)]
    borrowed = ["manure", "herd", "PE", "PE_EC", "PE_FC", "PE_CH4, PE_N2O", "PE_RO"]
    assert_page_lists(
        "methodologies/ams-iii-f.md", [*numbered, *borrowed], equations, manure_equations, equations_tool13
    )


def test_one_channel_of_tickets_cannot_be_two_aerated_portions(tmp_path):
    portion = '{ oxygen = "oxygen", amount = "tickets" }'
    with pytest.raises(BadInput, match="aerated: tickets would count twice"):
        load_text(tmp_path, plant(project=f"aerated = [{portion}, {portion}]"))


@pytest.mark.parametrize(("celsius", "unmet"), [(5, ["para 9"]), (6, [])])
def test_manure_from_a_cold_site_is_outside_the_methodology(open_plant, celsius, unmet):
    yard = open_plant(plant(**manure("volatile_solids = 0.1", celsius=celsius)))
    assert [each["subject"] for each in yard.findings("not-applicable", "2025")] == unmet
