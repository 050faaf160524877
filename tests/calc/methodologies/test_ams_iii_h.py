"""AMS-III.H's equations, each from a plant file's design values for one year."""

import math

import pytest

from calc.methodologies.ams_iii_h import equations
from calc.methodologies.ams_iii_h.v16_v19 import Version19
from tests.calc.methodologies.pages import assert_page_lists
from tests.support.environment import ROOT
from tests.support.plants import estimate
from tests.support.wastewater_designs import DOMESTIC, LAGOON, REACTOR, RIVER, WATER, plant_file

CH4_PER_NM3 = 101_325 * 16.04 / (8314 * 273.15) / 1000  # t
# Tonnes of CO2e for a tonne of COD, or of dry domestic sludge, at an MCF of 1 and before the UF.
PER_COD = 0.25 * 21
PER_SLUDGE = 0.5 * 0.5 * 0.5 * 16 / 12 * 21


@pytest.fixture
def year(tmp_path):
    """The year's figures, with its terms among them."""

    def of(*tables, **options):
        (only,) = estimate(tmp_path, plant_file(*tables, **options))["years"]
        return only | only["terms"]

    return of


def test_the_published_guardian_sample_is_reproduced(year):
    """Hedera Guardian's AMS-III.H sample, at a GWP of 25."""
    lagoon = 'system = "anaerobic_deep_lagoon", removal = 0.8'
    baseline = f"""
    wastewater = [
        {{ {lagoon}, flow = "50000 m3/yr", cod_in = "0.2 t/m3" }},
        {{ {lagoon}, flow = "40000 m3/yr", cod_in = "0.3 t/m3" }},
    ]
    discharge = {{ pathway = "anaerobic_shallow_lagoon", flow = "40000 m3/yr", cod = "0.1 t/m3" }}
    sludge = [{{ system = "anaerobic_shallow_lagoon", dry_amount = "112.5 t/yr" }}]
    final_sludge = [{{ disposal = "unmanaged_deep", dry_amount = "112.5 t/yr" }}]
    """
    found = year(baseline, method=DOMESTIC, version=19)
    names = ("BE_ww_treatment", "BE_ww_discharge", "BE_s_treatment", "BE_s_final")
    assert [found[name] for name in names] == pytest.approx([78_320, 4_450, 83.4375, 333.75])
    assert found["BE"] == pytest.approx(78_320 + 4_450 + 83.4375 + 333.75)


def test_the_estimate_is_not_capped_by_the_gas(year):
    found = year(f"wastewater = [{LAGOON}]", f"wastewater = [{REACTOR}]")
    assert found["ER"] == pytest.approx(800 * 0.8 * 0.89 * PER_COD - 0.1 * 900 * 0.8 * 1.12 * PER_COD)
    assert found["ER"] > found["MD"]
    assert found["binding"] is None


@pytest.mark.parametrize(("case", "cod"), [("b", 0), ("c", 200)])
def test_only_case_b_has_no_baseline_discharge(year, case, cod):
    found = year(f"wastewater = [{LAGOON}]\ndischarge = {{ {RIVER} }}", case=case)
    assert found["BE_ww_discharge"] == pytest.approx(cod * 0.1 * 0.89 * PER_COD)
    assert found["BE"] == pytest.approx((800 * 0.8 + cod * 0.1) * 0.89 * PER_COD)


def test_untreated_wastewater_is_discharged_with_all_of_its_cod(year):
    found = year(f'discharge = {{ {RIVER}, cod = "10000 mg/L" }}', case="e")
    assert found["BE"] == pytest.approx(1000 * 0.1 * 0.89 * PER_COD)


def test_a_baseline_system_with_recovery_adds_nothing_and_leaves_less_for_the_next(year):
    baseline = f"""
    wastewater = [
        {{ system = "anaerobic_reactor", recovery = true, {WATER}, removal = 0.6 }},
        {{ system = "anaerobic_deep_lagoon", flow = "100000 m3/yr", removal = 0.75 }},
    ]
    discharge = {{ {RIVER} }}
    sludge = [{{ system = "anaerobic_sludge_digester", recovery = true, dry_amount = "100 t/yr" }}]
    """
    found = year(baseline, method=DOMESTIC)
    assert found["BE_ww_treatment"] == pytest.approx(400 * 0.75 * 0.8 * 0.89 * PER_COD)
    assert found["BE_ww_discharge"] == pytest.approx(100 * 0.1 * 0.89 * PER_COD)
    assert found["BE_s_treatment"] == 0


def test_what_is_equivalent_in_case_a_leaves_both_sides(year):
    both = f"""
    discharge = {{ {RIVER}, cod = "500 mg/L" }}
    final_sludge = [{{ disposal = "managed_anaerobic", dry_amount = "100 t/yr" }}]
    """
    baseline = both + 'electricity = [{ consumed = "900 MWh/yr", factor = "1 t/MWh", losses = 0 }]'
    counted = year(baseline, both, DOMESTIC, case="a")
    assert counted["ER"] == pytest.approx(900 + (0.89 - 1.12) * (50 * 0.1 * PER_COD + 100 * PER_SLUDGE))
    left_out = year(baseline, both, 'equivalent = ["discharge", "final_sludge"]', case="a")
    assert (left_out["BE"], left_out["PE"]) == pytest.approx((900, 0))


def test_bod_takes_its_own_methane_capacity_in_every_wastewater_term(year):
    discharge = f'discharge = {{ {RIVER}, cod = "1000 mg/L" }}'
    tables = f"wastewater = [{LAGOON}]\n{discharge}", f"wastewater = [{REACTOR}]\n{discharge}"
    found = year(*tables, 'oxygen_demand = "BOD"')
    assert found["BE"] == pytest.approx((800 * 0.8 + 100 * 0.1) * 0.6 * 0.89 * 21)
    assert found["PE"] == pytest.approx((0.1 * 900 * 0.8 + 100 * 0.1) * 0.6 * 1.12 * 21)


@pytest.mark.parametrize(("origin", "carbon"), [("domestic", 0.5), ("industrial", 0.257)])
def test_every_sludge_term_follows_from_dry_matter(year, origin, carbon):
    baseline = """
    sludge = [
        { system = "anaerobic_sludge_digester", wet_amount = "5000 t/yr", moisture = "96 %" },
        { system = "composting", dry_amount = "30 t/yr" },
    ]
    final_sludge = [
        { disposal = "managed_semi_aerobic", dry_amount = "80 t/yr" },
        { disposal = "combustion", dry_amount = "999 t/yr" },
    ]
    """
    project = """
    final_sludge = [{ disposal = "stockpile", dry_amount = "60 t/yr" }, { disposal = "soil_application" }]
    [[methodology.project.sludge]]
    system = "anaerobic_sludge_digester"
    recovery = true
    wet_amount = "4000 m3/yr"
    density = "1.05 t/m3"
    solids = "5 %"
    [[methodology.project.sludge]]
    system = "aerobic_poorly_managed"
    dry_amount = "70 t/yr"
    [[methodology.project.sludge]]
    system = "composting"
    dry_amount = "20 t/yr"
    """
    found = year(baseline, project, f'sludge_origin = "{origin}"', case="c")
    per_tonne = carbon * 0.5 * 0.5 * 16 / 12 * 21
    expected = {
        "BE_s_treatment": 200 * 0.8 * 0.89 * per_tonne + 30 * 0.01 * 21,
        "BE_s_final": 80 * 0.5 * 0.89 * per_tonne,
        "PE_s_treatment": 70 * 0.3 * 1.12 * per_tonne + 20 * 0.01 * 21,
        "PE_s_final": 60 * 0.4 * 1.12 * per_tonne,
        "PE_fugitive": 0.1 * 210 * 0.8 * 1.12 * per_tonne,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["ER"] == pytest.approx(sum(x if name[0] == "B" else -x for name, x in expected.items()))


@pytest.mark.parametrize(("whole", "generated"), [("", 45), ('sludge_generated.dry_amount = "90 t/yr"', 90)])
def test_baseline_sludge_is_scaled_by_the_two_generation_ratios(year, whole, generated):
    amount = 'dry_amount = "45 t/yr", generation_ratio = 0.4'
    baseline = f"""
    sludge = [{{ system = "anaerobic_sludge_digester", {amount} }}]
    final_sludge = [{{ disposal = "managed_anaerobic", {amount} }}]
    """
    found = year(baseline, f"wastewater = [{REACTOR}]\n{whole}", DOMESTIC, case="a")
    dry = 45 * 0.4 / (generated / 900)
    assert found["BE_s_treatment"] == pytest.approx(dry * 0.8 * 0.89 * PER_SLUDGE)
    assert found["BE_s_final"] == pytest.approx(dry * 0.89 * PER_SLUDGE)


@pytest.mark.parametrize(
    ("table", "tonnes"),
    [
        ('electricity = [{ consumed = "400 MWh/yr" }]', 400 * 0.25 * 1.03),
        (
            'electricity = [{ consumed = "2 kWh/m3", flow = "100000 m3/yr", factor = "0.7 t/MWh" }]',
            140 * 1.03,
        ),
        ('electricity = [{ consumed = "400 MWh/yr", factor = "0 t/MWh" }]', 0),
        ('fuel = [{ consumed = "10 t/yr", fuel = "diesel" }]', 10 * 43.0 * 0.0741),
        ('fuel = [{ consumed = "0.1 kg/m3", flow = "100000 m3/yr", fuel = "diesel" }]', 10 * 43.0 * 0.0741),
    ],
)
def test_baseline_power_comes_from_past_use_with_the_low_defaults(year, table, tonnes):
    found = year(table)
    assert (found["BE_power"], found["BE"]) == pytest.approx((tonnes, tonnes))


def test_unmetered_equipment_runs_all_year_at_its_rating_plus_a_tenth(year):
    project = """
    electricity = [{ rated_capacity = "50 kW", factor = "0.8 t/MWh" }]
    fuel = [{ consumed = "10 t/yr", fuel = "diesel" }]
    """
    assert year("", project)["PE_power"] == pytest.approx(0.05 * 8760 * 1.1 * 0.8 + 10 * 43.3 * 0.0748)


@pytest.mark.parametrize(
    ("gas", "hourly"),
    [("", 10), ('[gas.all]\nuse = "collected"\nflow = "all_gas"\nmethane = "60 %"\nbasis = "dry"', 12)],
)
def test_the_leak_option_takes_a_twentieth_of_the_gas_produced(year, gas, hourly):
    found = year("", f'fugitive = "leak_rate"\nwastewater = [{REACTOR}]', gas=gas)
    assert found["PE_fugitive"] == pytest.approx(0.05 * hourly * 8760 * 0.6 * CH4_PER_NM3 * 21)


def test_stored_biomass_goes_on_decaying_in_later_years(tmp_path):
    heap = (
        'biomass = [{ waste = "wood", amount = "1000 t/yr", type = "stockpile", climate = "tropical_wet" }]'
    )
    years = estimate(tmp_path, plant_file(project=heap).replace("2025-12-31", "2026-12-31"))["years"]
    first = 21 * (1 - 0.1) * 16 / 12 * 0.5 * 0.5 * 0.4 * 1000 * 0.43 * (1 - math.exp(-0.035))
    assert [each["PE"] for each in years] == pytest.approx([first, first * (1 + math.exp(-0.035))])


@pytest.mark.parametrize(
    ("source", "campaign", "removed"),
    [
        ("history", "", 800),
        ("manufacturer", "", 800),
        ("comparable_plant", "", 800 * 0.89),
        ("campaign", "", 800 * 0.89),
        ("campaign", ", campaign_removal = 0.85", 850 * 0.89),
        ("campaign", ", campaign_removal = 0.95", 800),
    ],
)
def test_a_campaign_is_discounted_and_never_beats_the_records(year, source, campaign, removed):
    lagoon = LAGOON.replace("0.8 }", f"0.8{campaign} }}")
    found = year(f'parameters_from = "{source}"\nwastewater = [{lagoon}]')
    assert found["BE"] == pytest.approx(removed * 0.8 * 0.89 * PER_COD)


def test_a_campaign_has_its_own_energy_use_and_sludge_ratio(year):
    baseline = """
    parameters_from = "campaign"
    electricity = [{ consumed = "400 MWh/yr", campaign_consumed = "300 MWh/yr" }]
    [[methodology.baseline.final_sludge]]
    disposal = "managed_anaerobic"
    dry_amount = "45 t/yr"
    generation_ratio = 0.4
    campaign_generation_ratio = 0.3
    """
    found = year(baseline, f"wastewater = [{REACTOR}]", DOMESTIC)
    assert found["BE_records"] == pytest.approx(400 * 0.25 * 1.03 + 900 * 0.4 * 0.89 * PER_SLUDGE)
    assert found["BE"] == pytest.approx(0.89 * (300 * 0.25 * 1.03 + 900 * 0.3 * 0.89 * PER_SLUDGE))


def test_v19_has_land_application_and_its_own_gwp(year):
    field = 'discharge = { pathway = "land_application", flow = "100000 m3/yr", cod = "1000 mg/L" }'
    assert year("", field, version=19)["PE"] == pytest.approx(100 * 0.1 * 0.25 * 1.12 * 25)


def test_the_plant_file_overrides_defaults(year):
    method = "gwp = 28\ndefaults = { MCF_anaerobic_deep_lagoon = 0.7, CFE_ww = 0.95, B_o = 0.21 }"
    found = year(f"wastewater = [{LAGOON}]", f"wastewater = [{REACTOR}]", method)
    assert found["ER"] == pytest.approx((800 * 0.7 * 0.89 - 0.05 * 900 * 0.8 * 1.12) * 0.21 * 28)


def test_a_lagoon_that_is_not_deep_counts_as_shallow_whatever_it_is_called(tmp_path):
    lagoon = LAGOON.replace(" }", ', volume = "20000 m3", area = "10000 m2" }')
    table = estimate(tmp_path, plant_file(f"wastewater = [{lagoon}]"))
    assert table["total"]["BE"] == pytest.approx(800 * 0.2 * 0.89 * PER_COD)
    (finding,) = table["findings"]
    assert (finding["code"], finding["subject"]) == ("impossible-input", "depth")
    assert finding["evidence"]["depth_m"] == 2


def test_the_manual_lists_every_equation():
    assert_page_lists("methodologies/ams-iii-h.md", [f"eq. {n}" for n in range(1, 18)], equations)


def test_the_manual_lists_every_default_with_its_value():
    page = (ROOT / "docs/methodologies/ams-iii-h.md").read_text()
    assert [
        each.name for each in Version19.DEFAULTS if f"| `{each.name}` | {each.value:g} " not in page
    ] == []
