"""The bounds, periods, credits and findings that every methodology shares."""

import pytest

from calc.core.errors import BadInput
from tests.support.mill import mill
from tests.support.one_term_plant import BE_PER_M3, plant_file, run
from tests.support.plants import load_text


def test_missing_flow_earns_nothing_and_the_best_case_fills_it_with_the_mean(open_plant):
    plant = open_plant(plant_file())
    run(plant, "2025-01-01", "2025-01-02")
    plant.add("water", {"2025-01-02": None})
    year = plant.year(last="2025-01-04")
    assert (year["ER"], year["ER_best"]) == pytest.approx((240 * BE_PER_M3, 960 * BE_PER_M3))
    (gap,) = (each for each in plant.findings("gap", last="2025-01-04") if each["subject"] == "water")
    assert gap["evidence"] == pytest.approx(
        {"year": 2025, "hours": 72, "coverage": 0.25, "tonnes": 720 * BE_PER_M3}
    )
    assert "water is missing for 72.0 h" in gap["message"]
    assert not year["provisional"]


@pytest.mark.parametrize(
    ("capacity", "record"), [("", 30), (', capacity = "20 m3/h"', 30), (', capacity = "50 m3/h"', 50)]
)
def test_missing_flow_in_a_project_term_is_at_the_record_up_to_then(open_plant, capacity, record):
    discharge = '[methodology.project.discharge]\npathway = "sea_river_lake"\nflow = "water"\ncod = "cod"'
    plant = open_plant(plant_file(capacity) + discharge)
    plant.add(
        "water",
        {"2024-06-01 10:00": 30, "2024-06-01 10:06": None, "2025-01-01 12:00": None, "2025-02-01": 99},
    )
    run(plant, "2025-01-01", "2025-01-01 12:00")
    expected = (12 * 10 + 12 * record) * 0.01 * 0.1 * 0.25 * 1.12 * 21
    assert plant.year(last="2025-01-01")["PE"] == pytest.approx(expected)


def test_missing_time_in_a_level_is_at_its_lowest_hour(open_plant):
    plant = open_plant(plant_file(cod='hold = "1 h"'))
    run(plant, "2025-01-01", "2025-01-02", cod=(4_000, 16_000))
    year = plant.year(last="2025-01-01")
    assert year["BE"] == pytest.approx(240 * BE_PER_M3 * (0.4 * 23 + 1.6) / 24)
    assert year["ER_best"] == pytest.approx(240 * BE_PER_M3)


@pytest.mark.parametrize("samples", [(), (10_000,)])
def test_too_few_samples_give_no_figure_and_say_why(open_plant, samples):
    plant = open_plant(plant_file(start="2024-12-31"))
    run(plant, "2024-12-31", "2025-01-01")
    run(plant, "2025-01-01", "2025-01-02", cod=samples)
    totals = plant.totals(last="2025-01-01")
    good, empty = totals["years"]
    assert (empty["ER"], empty["ER_best"], empty["months"][0]["ER"], empty["provisional"]) == (
        None,
        None,
        None,
        True,
    )
    assert (totals["total"]["ER"], totals["total"]["provisional"]) == (good["ER"], True)
    (finding,) = (each for each in totals["findings"] if each["severity"] == "error")
    assert (finding["code"], finding["subject"], finding["evidence"]["n"]) == ("no-data", "cod", len(samples))


@pytest.mark.parametrize(
    ("start", "offset", "provisional"),
    [
        ("2025-01-01", 230, False),
        ("2025-01-01", 245, True),
        ("2023-01-02", 230, False),
        ("2023-01-01", 230, True),
    ],
)
def test_a_confidence_limit_is_accepted_only_to_90_15_and_in_the_first_two_years(
    open_plant, start, offset, provisional
):
    plant = open_plant(plant_file(start=start))
    run(plant, "2025-01-01", "2025-01-02", cod=(10_000 - offset, 10_000 + offset))
    year = plant.year(first="2025-01-01", last="2025-01-01")
    assert year["BE"] == pytest.approx(240 * BE_PER_M3 * (1 - 6.313752 * offset / 10_000))
    assert year["provisional"] == provisional
    (finding,) = plant.findings("precision-missed", first="2025-01-01", last="2025-01-01")
    assert finding["evidence"]["more"] == 1 and "1 more sample" in finding["message"]


def test_a_year_that_is_not_over_is_provisional_and_todays_sample_counts_at_once(open_plant):
    plant = open_plant(plant_file(), now="2025-01-01 06:30:40")
    run(plant, "2025-01-01", "2025-01-01 06:30")
    plant.add("cod", {"2025-01-01 06:30:35": 10_000})
    year = plant.year("today")
    assert (year["ER"], year["provisional"], year["samples"]["cod"]["n"]) == (
        pytest.approx(65 * BE_PER_M3),
        True,
        3,
    )


def test_credits_are_rounded_down_and_a_deficit_is_carried_from_earlier_years(open_plant):
    plant = open_plant(plant_file(start="2024-12-31"))
    run(plant, "2024-12-31", "2025-01-01")
    run(plant, "2025-01-01", "2025-01-03")
    assert (
        plant.totals(first="2025-01-01", last="2025-01-02")["total"]["credits"] == 17
    )  # 480 m3 make 17.94 t
    plant.add("power", {"2024-12-31": 20})  # 8.97 − 20 leaves a deficit of 12
    assert plant.totals(first="2025-01-01", last="2025-01-02")["total"]["credits"] == 5
    assert plant.totals(last="2025-01-02")["total"]["credits"] == 5
    assert plant.totals(first="2025-01-02", last="2025-01-02")["total"]["ER"] is None  # it has no samples


def test_the_gwp_changes_on_its_date_and_a_programme_checks_it(open_plant):
    toml = plant_file(plant='programme = "Verra"', method="gwp = { 2025-01-02 = 28 }")
    plant = open_plant(toml)
    run(plant, "2025-01-01", "2025-01-04")
    assert plant.year(last="2025-01-03")["BE"] == pytest.approx(240 * BE_PER_M3 * (21 + 28 + 28) / 21)
    (finding,) = plant.findings("gwp-mismatch", last="2025-01-03")
    assert finding["evidence"] == {"year": 2025, "used": 21, "expected": 28}
    assert plant.findings("gwp-mismatch", first="2025-01-02", last="2025-01-03") == []


def test_monthly_means_stand_for_their_months_and_an_unsampled_one_takes_the_lowest(open_plant):
    plant = open_plant(plant_file(cod='kind = "sample", averaged_by = "month"'))
    run(plant, "2025-01-01", "2025-02-01", cod=(9_900, 10_100))
    run(plant, "2025-02-01", "2025-04-01", cod=(10_400, 10_600))
    months = [month["BE"] / BE_PER_M3 / 240 for month in plant.year(last="2025-03-31")["months"]]
    assert months == pytest.approx([31 * 1.0, 28 * 1.05, 31 * 0.99])
    assert "no sample in 2025-03" in plant.findings("gap", last="2025-03-31")[0]["message"]


def test_a_flow_weighted_mean_follows_the_flow_of_each_samples_day(open_plant):
    plant = open_plant(plant_file(cod='kind = "sample", weighted_by = "water"'))
    run(plant, "2025-01-01", "2025-01-02", water=30, cod=(10_000, 10_000))
    run(plant, "2025-01-02", "2025-01-03", water=10, cod=(10_400, 10_400))
    year = plant.year(last="2025-01-02")
    assert year["samples"]["cod"]["mean"] == pytest.approx(10_100)
    assert year["BE"] == pytest.approx((720 + 240 * 1.04) * BE_PER_M3)


def test_a_weight_must_be_a_flow(tmp_path):
    with pytest.raises(BadInput, match=r"channels.cod.weighted_by: 'watr' .* Did you mean 'water'"):
        load_text(tmp_path, plant_file(cod='kind = "sample", weighted_by = "watr"'))


def test_a_hold_above_an_hour_makes_the_year_provisional(open_plant):
    plant = open_plant(plant_file(', hold = "61 min"'))
    run(plant, "2025-01-01", "2025-01-02")
    assert plant.year(last="2025-01-01")["provisional"]
    assert plant.findings("hold-too-long", last="2025-01-01")[0]["subject"] == "water"


@pytest.mark.parametrize(("flow", "found"), [(100, []), (250, [250])])
def test_a_flow_above_its_capacity_is_a_finding(open_plant, flow, found):
    plant = open_plant(
        mill().replace('water = { unit = "m3/h"', 'water = { unit = "m3/h", capacity = "100 m3/h"')
    )
    plant.steady("2025-01-01", "2025-01-02", water=flow)
    assert [each["evidence"]["highest"] for each in plant.findings("above-capacity", "2025")] == found
