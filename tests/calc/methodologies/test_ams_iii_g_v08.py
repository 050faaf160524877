"""AMS-III.G v08, from readings to ER and from waste to the estimate."""

from datetime import timedelta
from math import exp, floor

import pytest

from calc.core.errors import BadInput
from calc.methodologies.ams_iii_g import equations_v08
from tests.calc.methodologies.pages import assert_page_lists
from tests.support.environment import ROOT, outside_case
from tests.support.plants import estimate, load_text

EXAMPLE = (ROOT / "config/examples/ams-iii-g-v08.toml").read_text()
DENSITY = 101_325 * 16.04 / (8314 * 273.15) / 1000  # t/Nm3
HOURLY = 100 * 0.5 * DENSITY  # t of methane in an hour of 100 Nm3/h at 50 %
PER_MWH = 3600 / (35.9 * 0.4) * 0.000716
DAY = {"last": "2025-01-01"}

HEAD = """
[plant]
name = "Landfill"
timezone = "UTC"
start = 2025-01-01
end = 2026-12-31
[channels]
gas = { unit = "Nm3/h" }
other = { unit = "Nm3/h" }
ch4 = { unit = "%" }
rich = { unit = "%" }
flame = { unit = "bool" }
exhaust = { unit = "degC" }
output = { unit = "MW" }
diesel = { unit = "t", kind = "batch" }
burner = { unit = "kg/h", capacity = "500 kg/h" }
"""


def stream(use, flow="gas", keys="", methane="ch4"):
    return f'[gas.{use}]\nuse = "{use}"\nflow = "{flow}"\nmethane = "{methane}"\nbasis = "dry"\n{keys}\n'


ENGINE = stream("engine")
FLARE_KEYS = """flame = "flame"
exhaust_temperature = "exhaust"
limits = { flow = [0, 500], exhaust_temperature = [500, 1200] }
"""
FLARE = stream("enclosed_flare", keys=FLARE_KEYS)
GENERATOR = '[[methodology.generators]]\ngenerated = "output"\n'
SITE = """[methodology.site]
type = "managed_anaerobic"
climate = "tropical_wet"
deposits = { 2024 = { food = "1000 t" } }
"""
# The site's potential in 2025: φ × GWP × (1 − OX) × 16/12 × F × DOCf × the carbon that decomposes.
POTENTIAL = 0.75 * 21 * 0.9 * 16 / 12 * 0.5 * 0.5 * 1000 * 0.15 * exp(-0.4) * (1 - exp(-0.4))


def plant_file(gas="", method=""):
    return f'{HEAD}{gas}[methodology]\nname = "AMS-III.G"\nversion = 8\n{method}'


@pytest.fixture
def one_day(open_plant):
    def run(toml, **values):
        plant = open_plant(toml)
        plant.steady("2025-01-01", "2025-01-02", **values)
        return plant

    return run


def test_the_example_goes_from_readings_to_its_reduction(one_day):
    plant = one_day(
        EXAMPLE, engine_flow=200, flare_flow=100, methane=50, flare_temperature=900, flare_flame=1
    )
    plant.add("grid_import", {"2025-01-01": 7000, "2025-01-02": 7600})
    year = plant.year(**DAY)
    captured, unburnt, power = 72 * HOURLY, 24 * HOURLY * 0.1, 0.6 * 0.5 * 1.1
    assert year["terms"] == pytest.approx(
        {"F_CH4_PJ": captured, "F_CH4_BL": 0, "PE_power": power, "PE_flare": unburnt * 21}
        | {"PE_process": 0, "LE_equipment": 0}
    )
    assert year["MD"] == pytest.approx((captured - unburnt) * 21)
    assert year["ER"] == pytest.approx(0.9 * captured * 21 - unburnt * 21 - power)
    assert (year["binding"], year["provisional"]) == (None, False)
    assert [each["code"] for each in plant.totals(**DAY)["findings"]] == ["flare-above-700", "no-instrument"]


def test_a_flare_is_judged_by_the_minute_and_its_loss_is_taken_once(one_day):
    plant = one_day(plant_file(FLARE), gas=100, ch4=50, exhaust=900, flame=1)
    plant.add("flame", {"2025-01-01 06:01": 0, "2025-01-01 06:07": 1})
    unburnt = (23.9 * 0.1 + 0.1) * HOURLY
    assert plant.year(**DAY)["ER"] == pytest.approx((0.9 * 24 * HOURLY - unburnt) * 21)


def test_missing_time_is_neither_credited_nor_a_project_emission(one_day):
    plant = one_day(plant_file(FLARE), gas=100, ch4=50, exhaust=900, flame=1)
    plant.add("gas", {"2025-01-02": None})
    year = plant.year(last="2025-01-03")
    assert (year["BE"], year["PE"]) == pytest.approx((0.9 * 24 * HOURLY * 21, 0.1 * 24 * HOURLY * 21))
    assert year["ER_best"] == pytest.approx(3 * year["ER"])


def test_vented_gas_earns_no_baseline_and_is_a_project_emission(one_day):
    year = one_day(plant_file(ENGINE + stream("vent", "other")), gas=100, other=10, ch4=50).year(**DAY)
    assert (year["BE"], year["PE"]) == pytest.approx((0.9 * 24 * HOURLY * 21, 2.4 * HOURLY * 21))


def test_unseparated_flows_all_take_the_flares_efficiency(one_day):
    gas = FLARE + 'shared_with = "engine"\n'
    year = one_day(plant_file(gas), gas=100, ch4=50, exhaust=900, flame=1).year(**DAY)
    assert year["ER"] == pytest.approx((0.9 - 0.1) * 24 * HOURLY * 21)


def test_a_plant_that_measures_no_gas_has_no_figure(open_plant):
    plant = open_plant(plant_file(method=SITE))
    assert plant.year(**DAY)["ER"] is None
    assert [each["subject"] for each in plant.findings("no-data", **DAY)] == ["[gas]"]


@pytest.mark.parametrize(("collected", "counted", "findings"), [(120, 100, 0), (80, 80, 1)])
def test_no_more_counts_than_the_main_meter_shows(one_day, collected, counted, findings):
    plant = one_day(plant_file(ENGINE + stream("collected", "other")), gas=100, other=collected, ch4=50)
    assert plant.year(**DAY)["ER"] == pytest.approx(0.9 * 24 * counted * 0.5 * DENSITY * 21)
    assert len(plant.findings("gas-balance", **DAY)) == findings


def test_a_thousand_megawatt_hours_take_the_gwp_once(one_day):
    year = one_day(plant_file(method=GENERATOR), output=1000 / 24).year(**DAY)
    assert year["terms"]["F_CH4_PJ"] == pytest.approx(179.499, abs=5e-4)
    assert year["ER"] == pytest.approx(0.9 * 179.499 * 21, rel=1e-5)
    assert not year["provisional"]


def test_a_generator_at_the_makers_highest_efficiency_adds_to_a_metered_flare(one_day):
    toml = plant_file(FLARE, GENERATOR + 'efficiency = ["38 %", 0.45]')
    year = one_day(toml, output=1, gas=100, ch4=50, exhaust=900, flame=1).year(**DAY)
    from_power = 24 * 3600 / (35.9 * 0.45) * 0.000716
    assert year["ER"] == pytest.approx((0.9 * (from_power + 24 * HOURLY) - 0.1 * 24 * HOURLY) * 21)


START_UP = 'start_up_fuel = [{ consumed = "diesel", ncv = "40 GJ/t", factor = "3 t/t" }]\n'


@pytest.mark.parametrize(("diesel", "counts"), [(0.0539, True), (0.0541, False)])
def test_electricity_counts_only_with_start_up_fuel_within_one_per_cent(one_day, diesel, counts):
    """24 MWh at 40 % take 216 GJ, and 1 % of that is 0.054 t of this fuel."""
    plant = one_day(plant_file(method=GENERATOR + START_UP), output=1)
    plant.add("diesel", {"2025-01-01 08:00": diesel})
    year = plant.year(**DAY)
    assert year["ER"] == pytest.approx(counts * 0.9 * 24 * PER_MWH * 21 - diesel * 3)
    assert year["provisional"] != counts
    seen = {"year": 2025, "start_up_GJ": diesel * 40, "total_GJ": 216, "tonnes": 0.9 * 24 * PER_MWH * 21}
    evidence = [] if counts else [pytest.approx(seen)]
    assert [each["evidence"] for each in plant.findings("start-up-fuel", **DAY)] == evidence


def test_a_gap_that_could_hide_too_much_start_up_fuel_is_a_finding(one_day):
    plant = one_day(plant_file(method=GENERATOR + START_UP.replace("diesel", "burner")), output=1, burner=0)
    plant.add("burner", {"2025-01-01 08:01": None})
    assert plant.year(**DAY)["BE"] == 0
    assert len(plant.findings("start-up-fuel", **DAY)) == 1


def test_start_up_fuel_that_is_also_listed_as_the_projects_is_emitted_once(one_day):
    fuel = '[[methodology.project.fuel]]\nconsumed = "diesel"\nfactor = "3 t/t"'
    plant = one_day(plant_file(method=GENERATOR + START_UP + fuel), output=1)
    plant.add("diesel", {"2025-01-01 08:00": 0.01})
    assert plant.year(**DAY)["PE"] == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("rule", "required"),
    [
        ("share = 0.25", 6 * HOURLY),
        ('methane = "73 t/yr"', 0.2),
        ('by_year = { 2020 = "900 t", 2024 = "36.5 t", 2026 = "700 t" }', 0.1),
        ('by_year = { 2026 = "700 t" }', 0),
    ],
)
def test_what_the_law_requires_and_leakage_are_deducted(one_day, rule, required):
    toml = plant_file(ENGINE, f'leakage = "365 t/yr"\nregulatory = {{ {rule} }}')
    year = one_day(toml, gas=100, ch4=50).year(**DAY)
    assert year["terms"]["F_CH4_BL"] == pytest.approx(required)
    assert year["ER"] == pytest.approx(0.9 * (24 * HOURLY - required) * 21 - 1)


def test_a_reading_below_zero_in_a_deduction_does_not_raise_the_claim(one_day):
    toml = plant_file(ENGINE, 'leakage = "burner"\nregulatory = { methane = "burner" }')
    year = one_day(toml, gas=100, ch4=50, burner=-5).year(**DAY)
    assert year["ER"] == pytest.approx(0.9 * 24 * HOURLY * 21)


UPGRADING = """[methodology.upgrading]
electricity = [{ consumed = "output", factor = "0.5 t/MWh", losses = 0 }]
equipment = [{ type = "valve", count = 10 }]
"""


def test_upgrading_deducts_its_process_and_lost_gas_and_claims_no_displaced_fuel(one_day):
    gas = stream("collected") + stream("grid", "other", methane="rich")
    year = one_day(plant_file(gas, UPGRADING), gas=200, ch4=50, other=100, rich=98, output=0.02).year(**DAY)
    injected, lost = 24 * 98 * DENSITY, 24 * 2 * DENSITY
    process = 24 * 0.02 * 0.5 + 10 * 4.5e-3 * 24 / 1000 * 21
    assert year["terms"]["PE_upgrading"] == pytest.approx(process)
    assert year["terms"]["PE_process"] == pytest.approx(process + lost * 21)
    assert year["ER"] == pytest.approx(0.9 * injected * 21 - process - lost * 21)


def test_bottling_is_leakage(one_day):
    gas = stream("collected", methane="rich") + stream("bottling", methane="rich", flow="other")
    trucks = '[methodology.upgrading]\ntransport = { truck_capacity = "1200 Nm3", factor = "1 kg/km" }'
    year = one_day(plant_file(gas, trucks), gas=100, other=100, rich=98).year(**DAY)
    bottled = 24 * 98 * DENSITY
    leakage = bottled * 0.0125 * 21 + 2 * 250 / 1000
    assert (year["LE"], year["ER"]) == pytest.approx((leakage, 0.9 * bottled * 21 - leakage))


def test_bergamas_monitored_methane_gives_its_published_baseline(open_plant):
    """From its Verra project description. The third year is above the small-scale limit."""
    plant = open_plant(plant_file(ENGINE, "gwp = 28").replace("2026-12-31", "2028-12-31"))
    for year, tonnes in enumerate([235.53, 1580.75, 3316.28, 229.997], 2025):
        day = f"{year}-06-01"
        plant.steady(day, f"{year}-06-02", timedelta(hours=1), gas=tonnes / (24 * 0.5 * DENSITY), ch4=50)
    totals = plant.totals()
    assert [floor(year["BE"]) for year in totals["years"]] == [5935, 39_834, 83_570, 5795]
    assert [year["credits"] for year in totals["years"]] == [5935, 39_834, 60_000, 5795]
    assert [each["evidence"]["year"] for each in plant.findings("small-scale-limit")] == [2027]


SOC_SON = [277_866, 466_829, 596_016, 684_963, 746_778, 790_258, 821_308]  # its Verra project description


def assert_is_soc_son(table):
    assert [year["terms"]["BE_CH4_SWDS"] for year in table["years"]] == pytest.approx(SOC_SON, abs=1)
    assert [year["ER"] for year in table["years"]] == pytest.approx([x / 2 for x in SOC_SON], abs=1)
    assert {each["code"] for each in table["findings"]} == {"small-scale-limit"}


def test_soc_sons_waste_gives_its_published_table(tmp_path):
    site = f"""gwp = 28
    [methodology.site]
    type = "managed_anaerobic"
    climate = "tropical_wet"
    phi = 0.85
    composition = {{ paper = "2.7 %", food = "51.9 %", textiles = "1.6 %" }}
    deposits = {{ {", ".join(f'{year} = "1460 kt"' for year in range(2025, 2032))} }}
    """
    assert_is_soc_son(estimate(tmp_path, plant_file(method=site).replace("2026-12-31", "2031-12-31")))


def test_soc_sons_own_plant_file_runs_unchanged(tmp_path):
    assert_is_soc_son(estimate(tmp_path, (outside_case("soc-son") / "plant.toml").read_text()))


def test_the_estimate_captures_a_share_less_the_law_and_the_flares_loss(tmp_path):
    method = 'defaults = { eta_PJ = 0.6, OX = 0.2 }\nregulatory = { methane = "1 t/yr" }\n' + SITE
    year = estimate(tmp_path, plant_file(FLARE, method))["years"][0]
    potential = POTENTIAL / 0.9 * 0.8
    baseline, flaring = 0.6 * potential - 0.8 * 1 * 21, 0.6 * potential / 0.8 * 0.1
    assert (year["BE"], year["PE"], year["ER"]) == pytest.approx((baseline, flaring, baseline - flaring))


def test_the_estimate_shares_the_gas_as_the_design_flows_do(tmp_path):
    toml = plant_file(FLARE + stream("engine", "other"), SITE)
    with pytest.raises(BadInput, match=r"channels\.other\.expected"):
        estimate(tmp_path, toml)
    for channel, value in {"gas": "50 Nm3/h", "other": "150 Nm3/h", "ch4": "50 %"}.items():
        toml = toml.replace(f"\n{channel} = {{", f'\n{channel} = {{ expected = "{value}",')
    assert estimate(tmp_path, toml)["years"][0]["PE"] == pytest.approx(0.5 * POTENTIAL / 0.9 * 0.25 * 0.1)


def test_the_estimate_can_use_the_monthly_model(tmp_path):
    site = SITE.replace("2024", "2025") + 'model = "monthly"'
    january = estimate(tmp_path, plant_file(method=site))["years"][0]["months"][0]
    carbon = 1000 * 31 / 365 * 0.15 * (1 - exp(-0.4 / 12))
    assert january["BE"] == pytest.approx(0.5 * 0.75 * 21 * 0.9 * 16 / 12 * 0.5 * 0.5 * carbon)


def test_an_estimate_without_waste_asks_for_it(tmp_path):
    with pytest.raises(BadInput, match=r"methodology\.site"):
        estimate(tmp_path, plant_file(ENGINE))


@pytest.mark.parametrize(("share", "warns"), [(0.99, False), (1.01, True)])
def test_totals_warn_of_a_claim_above_the_estimate_and_keep_it(one_day, share, warns):
    estimated = 0.5 * POTENTIAL / 365
    plant = one_day(plant_file(ENGINE, SITE), gas=share * estimated / (0.9 * 24 * 0.5 * DENSITY * 21), ch4=50)
    evidence = pytest.approx({"year": 2025, "claimed": share * estimated, "estimated": estimated})
    assert [each["evidence"] for each in plant.findings("above-estimate", **DAY)] == [evidence] * warns
    assert plant.year(**DAY)["ER"] == pytest.approx(share * estimated)


@pytest.mark.parametrize(
    ("gas", "method", "message"),
    [
        (ENGINE, GENERATOR, r"generators: gas\.engine .* twice"),
        (FLARE + 'shared_with = "engine"\n', GENERATOR, r"generators: gas\.enclosed_flare .* twice"),
        ("", GENERATOR * 2, "generators: 'output' is listed twice"),
        ("", GENERATOR + UPGRADING, "generators: .* every use metered"),
        ("", GENERATOR + "efficiency = 0.04", "efficiency: 0.04 is not an efficiency"),
        ("", GENERATOR + "efficiency = 40", "efficiency: 40 is not an efficiency"),
        ("", GENERATOR.replace("output", "gas"), "generated: .* MWh"),
        ("", GENERATOR + 'start_up_fuel = [{ consumed = "diesel", carbon = 0.8 }]', "start_up_fuel.*ncv: "),
        ("", "defaults = { EE = 0.04 }", r"defaults\.EE: "),
        ("", "defaults = { OX = 1 }", r"defaults\.OX: "),
        ("", 'defaults = { NCV_CH4 = "0 MJ/Nm3" }', r"defaults\.NCV_CH4: "),
        ("", SITE + "defaults = { OX = 0 }", r"site\.defaults\.OX: .* move it"),
        ("", SITE.rpartition("deposits")[0], r"site\.deposits: "),
        ("", 'regulatory = { share = 0.1, methane = "1 t/yr" }', "exactly one"),
        ("", "regulatory = { share = 10 }", "share: .* above 1"),
        (stream("grid"), "", r"upgrading: gas\.grid"),
    ],
)
def test_a_plant_file_that_could_overclaim_is_refused_by_its_key(tmp_path, gas, method, message):
    with pytest.raises(BadInput, match=message):
        load_text(tmp_path, plant_file(gas, method))


def states(folder, toml):
    return [(each.paragraph, each.state) for each in load_text(folder, toml).account().conditions()]


def test_the_example_meets_every_condition_and_has_a_positive_estimate(tmp_path):
    found = states(tmp_path, EXAMPLE)
    assert "not met" not in {state for _, state in found}
    assert {("para 3", "met"), ("para 4", "by document"), ("para 5", "by document")} <= set(found)
    assert all(year["ER"] > 0 for year in estimate(tmp_path, EXAMPLE)["years"])


@pytest.mark.parametrize(
    ("gas", "method", "expected"),
    [
        (stream("vent"), "", ("para 1", "not met")),
        (ENGINE, SITE.replace("1000 t", "2000 kt"), ("para 3", "not met")),
        ("", GENERATOR, ("para 14", "by document")),
        ("", GENERATOR.replace("output", "900 MWh/yr"), ("table I, row 8", "not met")),
        (stream("grid"), UPGRADING, ("annex 1, para 14", "not met")),
    ],
)
def test_conditions_follow_the_plant_file(tmp_path, gas, method, expected):
    assert expected in states(tmp_path, plant_file(gas, method))


def test_the_manual_lists_every_equation():
    assert_page_lists("methodologies/ams-iii-g.md", [f"eq. {n}" for n in range(1, 7)], equations_v08)
