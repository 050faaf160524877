"""Lost credits: what each cause costs, and that the doubts add up to the step from ER to ER_best."""

import math
from datetime import timedelta

import pytest
from pytest import approx

from gasledger.cli.printing import Format
from gasledger.cli.totals import print_totals
from tests.support.example_plants import example_plant
from tests.support.gas_plants import BASELINE, DAY, DENSITY, GWP, NEXT_DAY, day, project, run_day, stream
from tests.support.one_term_plant import BE_PER_M3, plant_file, run

DOUBTS = ("gaps", "precision", "calibration", "meter-uncertainty", "impossible-input")
FLARE = stream("enclosed_flare", 'exhaust_temperature = "exhaust"\nlimits = { flow = [0, 900] }')
AN_HOUR = 500 * 0.6 * DENSITY * GWP  # of 500 Nm3/h at 60 %, in t CO2e


def lost(figures):
    return {(each["cause"], each["subject"]): each["tonnes"] for each in figures["lost"]}


def test_gaps_and_precision_each_get_their_part_of_the_step(open_plant):
    plant = open_plant(plant_file())
    run(plant, "2025-01-01", "2025-01-02", cod=(9000, 10_000, 11_000))
    plant.add("water", {"2025-01-02": None})
    totals = plant.totals(last="2025-01-04")
    margin = 2.919986 * 0.1 / math.sqrt(3)
    costs = {
        ("gaps", "water"): 720 * BE_PER_M3 * (1 - margin),
        ("precision", "cod"): 960 * BE_PER_M3 * margin,
    }
    assert lost(totals["years"][0]) == approx(costs)
    assert list(lost(totals["total"])) == list(costs)  # costliest first
    assert totals["total"]["lost"][1]["action"].startswith("Sample cod more often")
    priced = {x["subject"]: x["evidence"]["tonnes"] for x in totals["findings"] if "tonnes" in x["evidence"]}
    assert priced == approx({subject: tonnes for (_, subject), tonnes in costs.items()})


def test_an_overdue_meter_costs_its_error_and_its_finding_says_so(open_plant):
    meter = '[instruments.vortex]\nchannels = ["gas"]\nserial = "1"\naccuracy = "2 %"\ninterval = "1 yr"\n'
    plant = open_plant(project(stream("engine") + meter))
    run_day(plant, gas=500, ch4=60)
    year = day(plant)
    assert lost(year)["calibration", "main"] == approx(0.02 * 24 * AN_HOUR)
    finding = year["findings"]["calibration-overdue", "vortex"]
    assert finding["evidence"]["tonnes"] == approx(0.02 * 24 * AN_HOUR)


def test_a_plant_with_nothing_wrong_loses_nothing(open_plant):
    plant = open_plant(plant_file())
    run(plant, "2025-01-01", "2025-01-02")
    totals = plant.totals(last="2025-01-01")
    assert (totals["years"][0]["lost"], totals["total"]["lost"]) == ([], [])


def test_the_total_sums_its_years_and_a_year_with_no_figure_has_none(open_plant, capsys):
    plant = open_plant(plant_file(start="2024-12-31"))
    for date in ("2024-12-31", "2025-01-01"):
        run(plant, date, f"{date} 18:00")
        plant.add("water", {f"{date} 18:00": None})
    totals = plant.totals(last="2025-01-01")
    assert [lost(year) for year in totals["years"]] == [approx({("gaps", "water"): 60 * BE_PER_M3})] * 2
    assert lost(totals["total"]) == approx({("gaps", "water"): 120 * BE_PER_M3})
    assert plant.year("2026")["lost"] == []
    print_totals(totals, Format.TABLE)
    table = capsys.readouterr().out.partition("Lost credits\n")[2].splitlines()
    assert [line.split()[:5] for line in table[2:4]] == [
        ["2025", "gaps", "water", "2.2", "Import"],
        ["total", "gaps", "water", "4.5", "Import"],
    ]


def test_cold_hours_and_hours_off_limits_cost_their_methane_and_the_cap_the_rest(open_plant):
    plant = open_plant(project(FLARE.replace("[0, 900] }", "[0, 900], exhaust_temperature = [500, 680] }")))
    plant.steady(DAY, f"{DAY} 03:00", exhaust=300)
    plant.steady(f"{DAY} 03:00", f"{DAY} 05:00", exhaust=690)
    plant.steady(f"{DAY} 05:00", NEXT_DAY, exhaust=650)
    run_day(plant, gas=500, ch4=60)
    totals = plant.totals(last=DAY)
    destroyed = (2 * 0.5 + 19 * 0.9) * AN_HOUR
    assert lost(totals["total"]) == approx(
        {
            ("cold-flare", "main"): 3 * 0.9 * AN_HOUR,
            ("unburnt-gas", "main"): 2 * 0.4 * AN_HOUR,
            ("cap", "ER"): BASELINE - (24 * AN_HOUR - destroyed) - destroyed,
        }
    )
    assert "check the burner" in totals["total"]["lost"][1]["action"]
    priced = [each["evidence"]["tonnes"] for each in plant.findings("flare-out-of-limits", last=DAY)]
    assert priced == approx([3 * 0.9 * AN_HOUR, 2 * 0.4 * AN_HOUR])


@pytest.mark.parametrize(("use", "keys", "share"), [("engine", 'running = "running"', 1), ("vent", "", 0.9)])
def test_gas_to_a_stopped_engine_or_a_vent_is_lost_in_an_uncapped_case_too(open_plant, use, keys, share):
    plant = open_plant(project(stream(use, keys), case="a"))
    run_day(plant, gas=500, ch4=60)
    assert lost(day(plant)) == approx({("unburnt-gas", "main"): 24 * share * AN_HOUR})


def test_the_size_limit_costs_the_excess_and_a_gap_above_it_nothing(open_plant):
    plant = open_plant(plant_file())
    run(plant, "2025-01-01", "2025-01-02", water=100_000)
    plant.add("water", {"2025-01-02": None})
    excess = 2_400_000 * BE_PER_M3 - 60_000
    assert lost(plant.year(last="2025-01-02")) == approx({("size-limit", "ER"): excess})
    assert plant.findings("small-scale-limit", last="2025-01-02")[0]["evidence"]["tonnes"] == approx(excess)


@pytest.mark.parametrize("name", ["am0013-v04", "ams-iii-f-v09", "ams-iii-g-v01", "ams-iii-h-v16"])
def test_the_doubts_add_up_to_the_step_in_every_year_and_month(tmp_path, name):
    plant = example_plant(tmp_path, name, "2026-02-10", start="2025-12-01", every=timedelta(hours=1))
    try:
        periods = [plant.totals(), plant.totals("2026-01"), plant.totals(first="2026-01-10")]
    finally:
        plant.close()
    assert periods[0]["total"]["ER_best"] > periods[0]["total"]["ER"]
    for figures in (each for totals in periods for each in (*totals["years"], totals["total"])):
        parts = [each["tonnes"] for each in figures["lost"] if each["cause"] in DOUBTS]
        assert sum(parts) == approx(figures["ER_best"] - figures["ER"], abs=1e-7)
