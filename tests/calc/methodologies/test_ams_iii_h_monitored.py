"""AMS-III.H from readings to ER: the example plants, run for one day."""

import math

import pytest

from calc.core.errors import BadInput
from tests.support.plants import load_text
from tests.support.wastewater_days import DAY, MILL, WORKS, run_mill, run_works

CH4_PER_NM3 = 101_325 * 16.04 / (8314 * 273.15) / 1000  # t
PER_SLUDGE = 0.5 * 0.5 * 0.5 * 16 / 12 * 25  # a dry tonne at an MCF of 1, before the UF


def impossible(plant):
    return [each["subject"] for each in plant.findings("impossible-input", **DAY)]


MILL_GAS = 24 * 0.6 * CH4_PER_NM3 * 21  # a day of 1 Nm3/h, in t CO2e
MILL_POWER = 2 * 0.5 * 1.1
MILL_BE = 1440 * 0.015 * (0.85 * 0.8 + 0.15 * 0.1) * 0.25 * 0.89 * 21
MILL_PE = MILL_POWER + 1440 * (0.1 * 0.013 * 0.8 + 0.0002 * 0.1) * 0.25 * 1.12 * 21 + 6 * MILL_GAS


def test_a_day_at_the_mill_earns_its_baseline_less_its_emissions(open_plant):
    year = run_mill(open_plant).year(**DAY)
    expected = (MILL_BE, MILL_PE, (320 + 54) * MILL_GAS, MILL_BE - MILL_PE)
    assert (year["BE"], year["PE"], year["MD"], year["ER"]) == pytest.approx(expected)
    assert (year["binding"], year["provisional"]) == ("BE-PE", False)


@pytest.mark.parametrize("case", ["a", "e", "f"])
def test_little_gas_caps_every_case_but_a_and_e(open_plant, case):
    year = run_mill(open_plant, MILL.replace('case = "d"', f'case = "{case}"'), engine=10).year(**DAY)
    capped = (10 + 54) * MILL_GAS - MILL_POWER
    assert year["ER"] == pytest.approx(capped if case == "f" else MILL_BE - MILL_PE)


def test_biomass_and_leakage_come_off_both_arms(open_plant):
    toml = MILL.replace('# leakage = "50 t/yr"', 'leakage = "365 t/yr"').replace(
        "[channels]", '[channels]\nshells = { unit = "t", kind = "batch" }'
    )
    toml += '[[methodology.project.biomass]]\nwaste = "food"\namount = "shells"\n'
    toml += 'type = "stockpile"\nclimate = "tropical_wet"'
    biomass = 21 * 0.9 * 16 / 12 * 0.5 * 0.5 * 0.4 * 900 * 0.15 * (1 - math.exp(-0.4)) / 365
    for engine, before in ((320, MILL_BE - MILL_PE), (10, 64 * MILL_GAS - MILL_POWER)):
        year = run_mill(open_plant, toml, engine, shells=[900]).year(**DAY)
        assert (year["LE"], year["ER"]) == pytest.approx((1, before - biomass - 1))
        assert not year["provisional"]


def test_gas_collected_and_not_used_comes_off_both_arms(open_plant):
    toml = MILL.replace("[channels]", '[channels]\nall_gas = { unit = "Nm3/h" }')
    toml += '[gas.all]\nuse = "collected"\nflow = "all_gas"\nmethane = "methane"\nbasis = "dry"'
    for engine, before in ((320, MILL_BE - MILL_PE), (10, 64 * MILL_GAS - MILL_POWER)):
        plant = run_mill(open_plant, toml, engine)
        plant.steady("2025-01-01", "2025-01-02", all_gas=engine + 60 + 5)
        assert plant.year(**DAY)["ER"] == pytest.approx(before - 5 * MILL_GAS)


def test_the_leak_option_counts_unmetered_hours_at_the_record(open_plant):
    plant = run_mill(open_plant, MILL + '[methodology.project]\nfugitive = "leak_rate"')
    two_days = plant.year(first="2025-01-01", last="2025-01-02")
    assert two_days["terms"]["PE_fugitive"] == pytest.approx(2 * 0.05 * 380 * MILL_GAS)


def test_without_a_gas_meter_even_an_uncapped_case_has_no_figure(open_plant):
    toml = MILL[: MILL.index("[gas.engine]")] + MILL[MILL.index("[methodology]") :]
    plant = run_mill(open_plant, toml.replace('case = "d"', 'case = "e"'))
    assert plant.year(**DAY)["ER"] is None
    assert [each["subject"] for each in plant.findings("no-data", **DAY)] == ["[gas]"]


def test_outlet_cod_above_the_inlet_is_a_finding_and_no_negative_emission(open_plant):
    plant = run_mill(open_plant, cod_digested=[16_000] * 2)
    year = plant.year(**DAY)
    assert (year["terms"]["PE_fugitive"], year["provisional"]) == (0, True)
    assert impossible(plant) == ["cod_digested"]


def test_negative_readings_are_findings_and_no_credit(open_plant):
    toml = MILL.replace('kind = "counter", capacity = "400 kW"', 'kind = "batch"')
    plant = run_mill(open_plant, toml, grid_import=[0, -5000])
    assert plant.year(**DAY)["terms"]["PE_power"] == 0
    assert impossible(plant) == ["grid_import"]


WORKS_GAS = 24 * 0.62 * CH4_PER_NM3 * 25
WORKS_POWER = 2 * 0.7 * 1.1
WORKS_DRY = 480 * 1.02 * 0.04


def test_a_day_at_the_sewage_works_earns_from_its_sludge(open_plant):
    year = run_works(open_plant).year(**DAY)
    be = (WORKS_DRY * 0.8 + 10 * 0.4) * 0.89 * PER_SLUDGE + 150 / 365 * 0.7 * 1.03
    pe = (0.1 * WORKS_DRY * 0.8 + 10 * 0.4) * 1.12 * PER_SLUDGE + WORKS_POWER + 5 * WORKS_GAS
    assert (year["BE"], year["PE"], year["ER"]) == pytest.approx((be, pe, be - pe))
    assert (year["binding"], year["provisional"]) == ("BE-PE", False)


@pytest.mark.parametrize("case", ["b", "c"])
def test_v19_caps_the_sludge_cases_and_judges_its_flare_by_the_minute(open_plant, case):
    plant = run_works(open_plant, WORKS.replace('case = "c"', f'case = "{case}"'), boiler=10)
    plant.add("flame", {"2025-01-01 12:01": 0, "2025-01-01 12:07": 1})
    year = plant.year(**DAY)
    assert year["ER"] == pytest.approx((10 + 45 * (1 - 6 / 1440)) * WORKS_GAS - WORKS_POWER)
    assert year["binding"] == "MD"


def test_imprecise_moisture_lowers_the_baseline_and_raises_the_project(open_plant):
    """The upper limit is above 100 % here, which is doubt and not an impossible input."""
    plant = run_works(open_plant, cake_moisture=[88, 92])
    driest = 0.9 - 6.313752 * 0.02  # Student's t for two samples, at 90 %
    terms = plant.year(**DAY)["terms"]
    assert terms["BE_s_final"] == 0
    assert terms["PE_s_final"] == pytest.approx(40 * (1 - driest) * 0.4 * 1.12 * PER_SLUDGE)
    assert impossible(plant) == []


def test_moisture_above_the_whole_takes_the_worst_case_on_each_side(open_plant):
    toml = WORKS.replace('range = [0, 100], expected = "75 %"', 'expected = "75 %"')
    plant = run_works(open_plant, toml, cake_moisture=[750, 750])
    terms = plant.year(**DAY)["terms"]
    assert (terms["BE_s_final"], terms["PE_s_final"]) == pytest.approx((0, 40 * 0.4 * 1.12 * PER_SLUDGE))
    assert impossible(plant) == ["cake_moisture"]


def test_sludge_with_no_samples_has_no_figure(open_plant):
    plant = run_works(open_plant, sludge_solids=[])
    assert plant.year(**DAY)["ER"] is None
    assert [each["subject"] for each in plant.findings("no-data", **DAY)] == ["sludge_solids"]


@pytest.mark.parametrize(("tickets", "dry"), [([3, 4], 1440 * 0.0148 * 0.3), ([], 0)])
def test_baseline_sludge_follows_the_cod_removed_if_any_sludge_was_weighed(open_plant, tickets, dry):
    toml = MILL.replace("[channels]", '[channels]\ncake = { unit = "t", kind = "batch" }')
    toml = toml.replace('case = "d"', 'case = "a"\nsludge_origin = "domestic"\ngwp = 25')
    toml += '[[methodology.baseline.final_sludge]]\ndisposal = "managed_anaerobic"\n'
    toml += 'dry_amount = "cake"\ngeneration_ratio = 0.3'
    year = run_mill(open_plant, toml, cake=tickets, cod_digested=[1000, 3000]).year(**DAY)
    assert year["terms"]["BE_s_final"] == pytest.approx(dry * 0.89 * PER_SLUDGE)


@pytest.mark.parametrize(
    ("old", "new", "paragraph"),
    [
        ('case = "d"', 'case = "e"', "para 1(e)"),
        ("aerated = false", "aerated = true", "para 2(a)"),
        ('"30 degC"', '"12 degC"', "para 2(b)"),
        ('"730 d"', '"20 d"', "para 2(c)"),
        ('"365 d"', '"30 d"', "para 26"),
    ],
)
def test_a_plant_outside_the_methodology_has_a_provisional_year(open_plant, old, new, paragraph):
    plant = run_mill(open_plant, MILL.replace(old, new))
    assert [each["subject"] for each in plant.findings("not-applicable", **DAY)] == [paragraph]
    assert plant.year(**DAY)["provisional"]


def test_cod_that_the_baseline_treats_cannot_also_be_discharged(tmp_path):
    table = "[methodology.baseline.discharge]"
    with pytest.raises(BadInput, match=r"discharge\.cod: the baseline treats this COD"):
        load_text(tmp_path, MILL.replace(table, f'{table}\ncod = "cod_in"'))


def test_one_meter_cannot_feed_two_of_the_baselines_sludge_tables(tmp_path):
    again = '[[methodology.baseline.final_sludge]]\ndisposal = "stockpile"\n'
    with pytest.raises(BadInput, match=r"final_sludge\[2\]\.wet_amount: cake would count twice"):
        load_text(tmp_path, f'{WORKS}\n{again}wet_amount = "cake"\nmoisture = "cake_moisture"')
