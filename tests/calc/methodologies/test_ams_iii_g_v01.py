"""AMS-III.G v01, from readings to ER."""

from math import exp

import pytest

from calc.core.errors import BadInput
from calc.methodologies.ams_iii_g import equations_v01
from tests.calc.methodologies.pages import assert_page_lists
from tests.support.environment import ROOT
from tests.support.plants import estimate, load_text

EXAMPLE = (ROOT / "config/examples/ams-iii-g-v01.toml").read_text()
DENSITY = 101_325 * 16.04 / (8314 * 273.15) / 1000  # t/Nm3
DAILY = 24 * 100 * 0.5 * DENSITY  # t of methane in a day of 100 Nm3/h at 50 %
DAY = {"last": "2025-01-01"}


def plant_file(method='potential = { 2025 = "730 t" }', use='"engine"', methane="ch4"):
    return f"""
    [plant]
    name = "Landfill"
    timezone = "UTC"
    start = 2025-01-01
    end = 2026-12-31
    [channels]
    gas = {{ unit = "Nm3/h", expected = "100 Nm3/h" }}
    ch4 = {{ unit = "%", expected = "50 %" }}
    spot = {{ unit = "%", kind = "sample" }}
    flame = {{ unit = "bool" }}
    [gas.main]
    flow = "gas"
    methane = "{methane}"
    basis = "dry"
    use = {use}
    [methodology]
    name = "AMS-III.G"
    version = 1
    {method}
    """


@pytest.fixture
def one_day(open_plant):
    def run(toml):
        plant = open_plant(toml)
        plant.steady("2025-01-01", "2025-01-02", gas=100, ch4=50, flame=1)
        return plant

    return run


def test_the_example_goes_from_readings_to_its_reduction(open_plant):
    plant = open_plant(EXAMPLE)
    readings = {"engine_flow": 100, "flare_flow": 100, "flare_temperature": 900, "flare_flame": 1}
    plant.steady("2025-01-01", "2025-01-02", methane=50, **readings)
    plant.add("grid_import", {"2025-01-01": 7000, "2025-01-02": 7600})
    year = plant.year(**DAY)
    assert year["ER"] == pytest.approx((1 + 0.9) * DAILY * 21 - 0.6 * 0.5 * 1.1)
    assert (year["binding"], year["provisional"]) == ("MD", False)


def test_the_example_meets_every_condition_and_has_a_positive_estimate(tmp_path):
    assert "not met" not in {each.state for each in load_text(tmp_path, EXAMPLE).account().conditions()}
    table = estimate(tmp_path, EXAMPLE)
    assert all(year["ER"] > 0 for year in table["years"])
    assert table["findings"] == []


def test_its_own_decay_model_has_no_oxidation_or_model_correction(tmp_path):
    site = """[methodology.site]
    composition = { food = 0.4, paper = 0.1, textiles = 0.05, garden = 0.2, wood = 0.15 }
    deposits = { 2023 = "10000 t", 2026 = "4000 t" }"""

    def methane(tonnes, age):
        fast = 0.4 * 0.15 * (1 - exp(-0.231)) * exp(-0.231 * age)
        slow = (0.15 * 0.40 + 0.2 * 0.17 + 0.15 * 0.30) * (1 - exp(-0.023)) * exp(-0.023 * age)
        return 16 / 12 * 0.5 * 0.77 * tonnes * (fast + slow)

    years = estimate(tmp_path, plant_file(site))["years"]
    expected = [21 * methane(10_000, 2), 21 * (methane(10_000, 3) + methane(4000, 0))]
    assert [year["terms"]["BE_CH4_SWDS"] for year in years] == pytest.approx(expected)
    assert [year["ER"] for year in years] == pytest.approx(expected)


def test_the_design_documents_potential_caps_the_claim(one_day):
    year = one_day(plant_file('potential = { 2025 = "182.5 t" }')).year(**DAY)
    assert (year["BE"], year["ER"]) == pytest.approx((DAILY * 21, 0.5 * 21))
    assert year["binding"] == "BE-PE"


def test_a_year_with_no_potential_earns_nothing_and_says_why(one_day):
    plant = one_day(plant_file('potential = { 2026 = "730 t" }'))
    assert plant.year(**DAY)["ER"] == 0
    assert [each["subject"] for each in plant.findings("no-data", **DAY)] == ["potential"]


def test_the_law_power_and_leakage_are_deducted(one_day):
    method = """potential = { 2025 = "730 t" }
    leakage = "365 t/yr"
    regulatory = { methane = "73 t/yr" }
    project.electricity = [{ rated_capacity = "10 kW", factor = "0.5 t/MWh" }]"""
    expected = (DAILY - 0.2) * 21 - 0.24 * 1.1 * 0.5 - 1
    assert one_day(plant_file(method)).year(**DAY)["ER"] == pytest.approx(expected)


@pytest.mark.parametrize(("emitted", "too_much"), [(14_990, False), (15_010, True)])
def test_methane_not_destroyed_counts_towards_the_15_kt_limit(one_day, emitted, too_much):
    plant = one_day(plant_file(f'potential = {{ 2025 = "{365 * DAILY + emitted / 21} t" }}'))
    year = plant.year(**DAY)
    assert (year["terms"]["PE_total"], year["ER"]) == pytest.approx((emitted / 365, DAILY * 21))
    assert year["provisional"] == too_much
    assert [each["subject"] for each in plant.findings("small-scale-limit", **DAY)] == ["PE_total"] * too_much
    (limit,) = (each for each in plant.installation.account().conditions() if each.paragraph == "para 4")
    assert limit.state == ("not met" if too_much else "met")


def test_reductions_have_no_60_kt_limit(open_plant):
    plant = open_plant(plant_file('potential = { 2025 = "3500 t" }'))
    plant.steady("2025-01-01", "2025-01-02", gas=100 * 3000 / DAILY, ch4=50)
    plant.add("gas", {"2025-01-02": None})
    assert plant.year("2025")["ER"] == pytest.approx(63_000)


def test_methane_samples_are_judged_at_95_per_cent_confidence(one_day):
    """Mean 50 and standard error 2: t is 2.132 at 90 %, which passes, and 2.776 at 95 %, which does not."""
    plant = one_day(plant_file(methane="spot"))
    plant.add("spot", {f"2025-01-01 0{hour}:00": x for hour, x in enumerate([44, 48, 50, 52, 56])})
    assert plant.year(**DAY)["ER"] == pytest.approx(DAILY * (50 - 2.776445 * 2) / 50 * 21)
    (missed,) = plant.findings("precision-missed", **DAY)
    assert "95/10" in missed["message"]


@pytest.mark.parametrize(
    ("flare", "process"),
    [
        ('"enclosed_flare"', 0.9),
        ('"open_flare"', 0.5),
        ('"enclosed_flare"\ntested_efficiency = "spot"', 0.98),
    ],
)
def test_flare_efficiency_is_the_time_alight_times_the_process(one_day, flare, process):
    plant = one_day(plant_file(use=f'{flare}\nflame = "flame"'))
    plant.add("spot", {"2025-01-01 01:00": 98, "2025-01-01 20:00": 98})
    plant.add("flame", {"2025-01-01 06:01": 0, "2025-01-01 06:13": 1})
    assert plant.year(**DAY)["ER"] == pytest.approx(DAILY * 23.8 / 24 * process * 21)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": ""}, "potential: .* caps the claim"),
        ({"method": 'potential = { 2025 = "-1 t" }'}, "potential.*zero or more"),
        ({"method": 'site.deposits = { 2020 = { domestic_sludge = "5 t" } }'}, "has no domestic_sludge"),
        ({"use": '"grid"'}, r"version: gas\.main needs version 8"),
    ],
)
def test_what_the_text_does_not_cover_is_refused(tmp_path, keys, message):
    with pytest.raises(BadInput, match=message):
        load_text(tmp_path, plant_file(**keys))


def test_the_manual_lists_every_equation():
    assert_page_lists("methodologies/ams-iii-g.md", [f"para {n}" for n in (4, 5, 7, 9, 12)], equations_v01)
