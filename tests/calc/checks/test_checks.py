"""Each check, with its defect planted and just short of it."""

import re
from datetime import date, timedelta

import pytest
from pytest import approx

from calc.core.errors import BadInput
from tests.support.gas_plants import DAY, DENSITY, GWP, NEXT_DAY, day, logger, project, run_day, stream
from tests.support.one_term_plant import BE_PER_M3, plant_file, run
from tests.support.plants import load_text
from tests.support.wastewater_days import DAY as MILL_DAY
from tests.support.wastewater_days import MILL, run_mill

AN_HOUR = 100 * 0.6 * DENSITY  # tonnes of methane in 100 Nm3 at 60 %
FIRST = {"last": "2025-01-01"}


def only(plant, code, **dates):
    (finding,) = plant.findings(code, **dates)
    return finding


def on_days(values, step=1):
    return [(f"{date(2025, 1, 1) + timedelta(days=n * step)} 09:00", x) for n, x in enumerate(values)]


LANDFILL = '[methodology]\nname = "AMS-III.G"\nversion = {}\n'
TWO_METERS = stream("engine") + stream("collected", name="all", flow="stack")


@pytest.mark.parametrize(
    ("toml", "earning"),
    [
        (project(TWO_METERS), 1),
        (logger(TWO_METERS, LANDFILL.format(8)), 0.9),
        (logger(TWO_METERS, LANDFILL.format(1) + 'potential = { 2025 = "5000 t" }'), 1),
    ],
    ids=["AMS-III.H", "AMS-III.G v08", "AMS-III.G v01"],
)
def test_gas_used_beyond_what_was_collected_is_not_credited(open_plant, toml, earning):
    plant = open_plant(toml)
    fed = {"effluent": 1000, "cod": 5000} if "effluent" in toml else {}
    plant.steady(DAY, NEXT_DAY, gas=100, stack=80, ch4=60, **fed)
    year, used = day(plant), 24 * AN_HOUR
    assert (year["MD"], year["ER"]) == approx((0.8 * used * GWP, earning * 0.8 * used * GWP))
    finding = year["findings"]["gas-balance", "all"]
    assert "More methane was used than collected in 2025, so the lower figure counts" in finding["message"]
    assert finding["evidence"] == approx(
        {"year": 2025, "collected_t": 0.8 * used, "used_t": used, "tonnes": earning * 0.2 * used * GWP}
    )


def test_the_excess_comes_off_what_a_flare_destroyed_and_not_off_what_it_released(open_plant):
    plant = open_plant(project(TWO_METERS.replace('"engine"', '"open_flare"\nflame = "flame"')))
    run_day(plant, gas=100, stack=80, ch4=60, flame=1)
    year = day(plant)
    assert (year["MD"], year["PE"]) == approx((0.3 * 24 * AN_HOUR * GWP, 0.5 * 24 * AN_HOUR * GWP))


@pytest.mark.parametrize(("efficiency", "findings"), [(0.19, 1), (0.21, 0), (0.49, 0), (0.51, 1)])
def test_an_engines_output_is_set_against_its_methane(open_plant, efficiency, findings):
    plant = open_plant(project(stream("engine", 'generated = "made"'), made='unit = "MW"'))
    made = efficiency * AN_HOUR * 50 / 3.6
    run_day(plant, gas=100, ch4=60, made=made)
    found, year = plant.findings("energy-balance", last=DAY), day(plant)
    evidence = {"year": 2025, "generated_MWh": 24 * made, "burnt_t": 24 * AN_HOUR, "efficiency": efficiency}
    assert [each["evidence"] for each in found] == [approx(evidence)] * findings
    assert all("made is not 20% to 50% of the energy in the methane that main" in x["message"] for x in found)
    assert (year["MD"], year["provisional"]) == (approx(24 * AN_HOUR * GWP), False)


def test_a_silent_meter_that_only_feeds_a_cross_check_leaves_the_year_final(open_plant):
    plant = open_plant(project(stream("engine", 'generated = "made"'), made='unit = "MW"'))
    run_day(plant, gas=100, ch4=60)
    year = day(plant)
    assert (year["ER"], year["provisional"]) == (approx(24 * AN_HOUR * GWP), False)
    assert "its cross-check is not made" in year["findings"]["no-data", "made"]["message"]


@pytest.mark.parametrize(("meter", "said"), [('"1 MW"', "name its electricity channel"), ('"ch4"', "in MWh")])
def test_an_engines_output_must_be_an_electricity_channel(tmp_path, meter, said):
    with pytest.raises(BadInput, match=f"gas.main.generated.*{said}"):
        load_text(tmp_path, project(stream("engine", f"generated = {meter}")))


@pytest.mark.parametrize(
    ("digested", "engine", "said"),
    [(2000, 320, None), (6000, 320, "more than 0.25 t for each tonne of COD"), (0, 0, "under 0.025 t")],
)
def test_methane_is_set_against_the_cod_removed(open_plant, digested, engine, said):
    inlet = 15_000 if engine else 30_000
    plant = run_mill(open_plant, MILL, engine, cod_in=[inlet] * 2, cod_digested=[digested] * 2)
    found = plant.findings("methane-yield", **MILL_DAY)
    methane, removed = 24 * (engine + 60) * 0.6 * DENSITY, 1440 * (inlet - digested) / 1e6
    evidence = {"year": 2025, "methane_t": methane, "removed_t": removed, "yield": methane / removed}
    assert [each["evidence"] for each in found] == ([approx(evidence)] if said else [])
    assert all(said in each["message"] for each in found)


@pytest.mark.parametrize(("hours", "value", "findings"), [(12, 7, 1), (11, 7, 0), (12, 0, 0)])
def test_a_sensor_that_stops_moving_is_named_unless_it_rests_at_zero(open_plant, hours, value, findings):
    plant = open_plant(plant_file())
    readings = [value if 20 <= hour < 20 + hours else 10 + hour % 3 for hour in range(48)]
    plant.add("water", {f"2025-01-0{1 + n // 24} {n % 24:02}:00": x for n, x in enumerate(readings)})
    found = plant.findings("sensor-frozen", last="2025-01-02")
    assert [x["evidence"] for x in found] == [{"year": 2025, "hours": 12, "spells": 1, "value": 7}] * findings
    said = "water usually moves, and stood still for 12 h of 2025, the longest at 7 from 2025-01-01 20:00"
    assert all(said in each["message"] for each in found)


def test_hours_above_700_degrees_are_counted_if_they_carried_gas_and_still_earn(open_plant):
    flare = stream("enclosed_flare", 'exhaust_temperature = "exhaust"\nlimits = { flow = [0, 900] }')
    plant = open_plant(project(flare, exhaust='unit = "K"'))
    plant.steady(DAY, f"{DAY} 04:00", exhaust=974)
    plant.steady(f"{DAY} 04:00", NEXT_DAY, exhaust=973.15)
    plant.steady(DAY, f"{DAY} 01:00", gas=0)
    plant.steady(f"{DAY} 01:00", NEXT_DAY, gas=100)
    run_day(plant, ch4=60)
    year = day(plant)
    finding = year["findings"]["flare-above-700", "main"]
    assert finding["evidence"] == {"year": 2025, "hours": 3}
    assert "passed 700 °C in 3 hour(s) of 2025" in finding["message"]
    assert (year["MD"], year["provisional"]) == (approx(23 * 0.9 * AN_HOUR * GWP), False)


def test_samples_from_one_fortnight_do_not_stand_for_a_year(open_plant):
    plant = open_plant(plant_file())
    plant.add("cod", on_days(range(9000, 9010)))
    finding = only(plant, "samples-bunched", last="2025-12-31")
    assert finding["evidence"] == {"year": 2025, "n": 10, "bunch_days": 7, "unsampled_days": 355.625}
    assert "8 of the 10 samples of cod in 2025 lie within 7 day(s), and 356 days" in finding["message"]
    assert not plant.findings("samples-bunched", last="2025-01-31")


@pytest.mark.parametrize(
    ("samples", "repeats"),
    [
        (on_days([9100, 9000, 9000, 9000, 9000, 9000]), 4),
        (on_days([9100, 9000, 9000, 9000, 9000, 9200]), 0),
    ],
)
def test_one_result_five_times_in_a_row_is_named(open_plant, samples, repeats):
    plant = open_plant(plant_file())
    plant.add("cod", samples)
    found = plant.findings("samples-repeated", last="2025-01-31")
    evidence = [{"year": 2025, "n": 6, "repeats": repeats, "value": 9000}] if repeats else []
    assert [each["evidence"] for each in found] == evidence
    assert all("4 of the 6 samples of cod in 2025 repeat the one before" in x["message"] for x in found)


@pytest.mark.parametrize(
    ("keys", "strong", "findings"), [("", 20_000, 1), ("", 12_000, 0), (', weighted_by = "water"', 20_000, 0)]
)
def test_cod_that_is_strong_when_the_flow_is_low_flatters_a_plain_mean(open_plant, keys, strong, findings):
    plant = open_plant(plant_file(cod=f'kind = "sample"{keys}'))
    plant.steady("2025-01-01", "2025-01-02", water=90)
    plant.steady("2025-01-02", "2025-01-03", water=10)
    plant.add("cod", on_days([10_000, strong]))
    found = plant.findings("mean-above-weighted", last="2025-01-02")
    evidence = {"year": 2025, "plain": 15_000, "weighted": 11_000, "n": 2}
    assert [each["evidence"] for each in found] == [approx(evidence)] * findings
    assert all("cod in 2025 is 36% above its mean weighted by water" in x["message"] for x in found)


def test_a_bad_sample_is_named_and_the_mean_stands_without_it(open_plant):
    plant = open_plant(plant_file(cod='kind = "sample", range = [0, 50000]'))
    run(plant, "2025-01-01", "2025-01-02", cod=(10_000, 10_000, 90_000))
    finding, year = only(plant, "readings-left-out", **FIRST), plant.year(**FIRST)
    assert finding["evidence"] == {"year": 2025, "n": 1, "value": 90_000}
    assert "1 sample(s) of cod in 2025 are left out as out-of-range" in finding["message"]
    assert (year["ER"], year["provisional"]) == (approx(240 * BE_PER_M3), False)


def test_a_ticket_with_no_value_makes_the_year_provisional(open_plant):
    plant = open_plant(plant_file())
    run(plant, "2025-01-01", "2025-01-02")
    plant.add("power", {"2025-01-01 08:00": 2, "2025-01-01 09:00": None})
    finding = only(plant, "readings-left-out", **FIRST)
    assert finding["evidence"] == {"year": 2025, "n": 1, "value": None}
    assert (
        "1 ticket(s) of power in 2025 are left out as no-value, the first on 2025-01-01" in finding["message"]
    )
    assert plant.year(**FIRST)["provisional"]


@pytest.mark.parametrize("time", ["08:00", "09:00"], ids=["same instant", "another hour"])
def test_a_negative_ticket_is_named_and_takes_nothing_off_an_emission(open_plant, time):
    plant = open_plant(plant_file())
    run(plant, "2025-01-01", "2025-01-02")
    plant.add("power", [("2025-01-01 08:00", 5), (f"2025-01-01 {time}", -1), (f"2025-01-01 {time}", -2)])
    finding, year = only(plant, "impossible-input", **FIRST), plant.year(**FIRST)
    assert finding["evidence"] == approx({"year": 2025, "value": -3, "tonnes": 3})
    assert "power is below zero in 2025, by 3 MWh" in finding["message"]
    assert (year["PE"], year["provisional"]) == (5, True)


@pytest.mark.parametrize(("backwards", "findings"), [(-0.1, 0), (-5, 1)])
def test_a_flow_that_runs_backwards_is_named_unless_it_only_drifts(open_plant, backwards, findings):
    plant = open_plant(plant_file())
    plant.steady("2025-01-01 20:00", "2025-01-02", water=backwards)
    run(plant, "2025-01-01", "2025-01-01 20:00")
    found = plant.findings("impossible-input", **FIRST)
    assert [each["evidence"]["value"] for each in found] == [approx(4 * backwards)] * findings
    assert plant.year(**FIRST)["ER"] == approx((200 + 4 * backwards) * BE_PER_M3)


def test_one_negative_sample_does_not_pull_an_emission_down(open_plant):
    plant = run_mill(
        open_plant, re.sub(r"(?m)^range = .*|, range = \[.*?\]", "", MILL), cod_out=[200, 200, -5]
    )
    assert plant.year(**MILL_DAY)["samples"]["cod_out"]["mean"] == 200
    assert (
        "1 sample(s) of cod_out in 2025 are below zero"
        in only(plant, "impossible-input", **MILL_DAY)["message"]
    )
