"""The lagoon's monthly model, on a plant that only dewaters its sludge and so needs no gas."""

import math
from calendar import monthrange
from datetime import UTC, date, timedelta

import pytest
from pytest import approx

from calc.core.errors import BadInput
from calc.core.instants import midnight
from calc.core.periods import LATEST, Calendar, Period
from calc.engine.evaluation import Evaluator
from calc.engine.terms import Number, Scheduled
from calc.methodologies.am0013 import equations as eq
from tests.support.plants import estimate, load_text

CELSIUS = [8, 10, 14, 19, 24, 29, 33, 31, 26, 20, 13, 9.9]
PER_TONNE = 0.21 * 21  # t CO2e from a tonne of COD that is consumed


def plant(*, top="", method="", project="", channels="", **keys):
    """The lagoon takes 10 t of COD a day."""
    lagoon = {
        "flow": '"1000 m3/d"',
        "cod": '"10 kg/m3"',
        "depth": '"6 m"',
        "residence_time": '"1 yr"',
        "climate": str([f"{each} degC" for each in CELSIUS]),
    } | keys
    lines = "\n".join(f"{key} = {value}" for key, value in lagoon.items() if value)
    return f"""
        [plant]
        name = "Lagoon"
        timezone = "UTC"
        start = 2025-01-01
        end = 2026-12-31
        {top}
        [channels]
        air = {{ unit = "degC" }}
        level = {{ unit = "m" }}
        cod = {{ unit = "kg/m3", kind = "sample" }}
        {channels}
        [methodology]
        name = "AM0013"
        version = 4
        treatment = "land_application"
        {method}
        [methodology.baseline.lagoon]
        {lines}
        [methodology.project]
        sludge = {{ applied = "0 t/yr", cod = "100 g/kg", nitrogen = "1 %" }}
        {project}
    """


def mcf(celsius, f_d=0.7):
    kelvin = celsius + 273.15
    f_t = math.exp(15175 * (kelvin - 303.16) / (1.987 * 303.16 * kelvin))
    return 0 if celsius < 10 else f_d * min(f_t, 1) * 0.89


DAYS = [monthrange(year, month)[1] for year in (2025, 2026) for month in range(1, 13)]


def by_hand(stay=12, f_d=0.7, emptied_after=(), celsius=CELSIUS * 2):
    """Each month's t CO2e, from a list of what is left of each month's inflow."""
    batches, result = [], []
    for month, (days, degrees) in enumerate(zip(DAYS, celsius, strict=False)):
        batches = [*batches, 10 * days][-stay:]
        result.append(sum(batches) * mcf(degrees, f_d) * PER_TONNE)
        batches = [] if month in emptied_after else [left * (1 - mcf(degrees, f_d)) for left in batches]
    return result


def monthly(totals, column="BE"):
    """A month that two years share is summed."""
    months = {}
    for year in totals["years"]:
        for month in year["months"]:
            months[month["month"]] = months.get(month["month"], 0) + month[column]
    return list(months.values())


def test_the_carry_over_gives_the_figure_of_hedera_guardians_acm0014_sample():
    kelvin = [301, 301, 302, 303, 304, 304, 303, 303, 302, 302, 301, 300]
    temperature = Scheduled("T_2", "K", "the sample", lambda piece: kelvin[piece.first_day.month - 1])
    f_t = eq.temperature_factor(temperature, eq.ACTIVATION_ENERGY)
    consumed = eq.available_cod(900 * 0.85 * eq.MONTHS, f_t, 12, Number(1), Number(0), Number(1)) * f_t
    parts = Calendar(UTC, date(2025, 1, 1), date(2025, 12, 31)).parts(Period(), midnight(LATEST, UTC))
    assert sum(Evaluator([consumed]).run(parts).best(consumed)) / (12 * 765) == approx(0.977041, abs=1e-6)


@pytest.mark.parametrize(
    ("residence", "stay"), [("30 d", 1), ("89 d", 2), ("3 month", 3), ("1 yr", 12), ("5 yr", 12)]
)
def test_cod_is_carried_for_its_residence_time_and_a_year_at_most(tmp_path, residence, stay):
    assert monthly(estimate(tmp_path, plant(residence_time=f'"{residence}"'))) == approx(by_hand(stay))


@pytest.mark.parametrize(("depth", "f_d"), [(0.99, 0), (1, 0.5), (5, 0.5), (5.01, 0.7)])
def test_the_depth_factor_steps_at_one_and_above_five_metres(tmp_path, depth, f_d):
    toml = plant(depth=f'"{depth} m"', residence_time='"30 d"')
    assert monthly(estimate(tmp_path, toml)) == approx(by_hand(1, f_d))


def test_the_cod_that_left_with_the_effluent_makes_no_methane(tmp_path):
    toml = plant(history='{ cod_in = "4000 t/yr", cod_out = "1000 t/yr" }')
    assert monthly(estimate(tmp_path, toml)) == approx([0.75 * each for each in by_hand()])


def test_an_emptied_lagoon_starts_afresh(tmp_path):
    toml = plant(emptied='["03-31", 2025-12-31]')
    assert monthly(estimate(tmp_path, toml)) == approx(by_hand(emptied_after=(2, 11, 14)))


def test_an_emptying_within_a_month_keeps_only_the_inflow_after_it(tmp_path):
    february, march, april = monthly(estimate(tmp_path, plant(emptied="[2025-03-10]")))[1:4]
    carried = (310 + 280) * (1 - mcf(10))
    assert february == approx(590 * mcf(10) * PER_TONNE)
    assert march == approx((310 + carried * 10 / 31) * mcf(14) * PER_TONNE)
    assert april == approx((300 + 210 * (1 - mcf(14))) * mcf(19) * PER_TONNE)


@pytest.mark.parametrize(("removed", "left"), [(2, 310 - 62), (50, 0)])
def test_cod_that_is_taken_out_is_not_carried_over(tmp_path, removed, left):
    february = monthly(estimate(tmp_path, plant(cod_removed=f'"{removed} t/d"')))[1]
    assert february == approx((280 + left) * mcf(10) * PER_TONNE)


def test_months_are_the_same_wherever_a_year_or_a_gwp_starts(tmp_path):
    toml = plant(
        top='year_starts = "04-17"', method="gwp = { 2025-06-09 = 21 }\ngwp_n2o = { 2025-06-20 = 298 }"
    )
    assert monthly(estimate(tmp_path, toml)) == approx(by_hand())


def test_a_gwp_applies_from_its_day(tmp_path):
    june = monthly(estimate(tmp_path, plant(method="gwp = { 2025-06-11 = 28 }")))[5]
    assert june == approx(by_hand()[5] * (10 / 30 + 20 / 30 * 28 / 21))


def test_periods_that_meet_within_a_month_add_up(open_plant):
    lagoon = open_plant(plant())
    first, second = lagoon.year(last="2025-05-12"), lagoon.year(first="2025-05-13", last="2025-12-31")
    assert first["BE"] == approx(sum(by_hand()[:4]) + by_hand()[4] * 12 / 31)
    assert first["BE"] + second["BE"] == approx(sum(by_hand()[:12]))


@pytest.mark.parametrize(
    ("table", "depth", "f_d"),
    [
        ("lagoon", "", 0.5),
        ("lagoon", "0.5", 0.5),
        ("lagoon", "6", 0.7),
        ("dewatering", "0.5", 0),
        ("dewatering", "", 0.5),
    ],
)
def test_a_project_lagoon_carries_over_like_the_baseline_but_has_no_effluent_factor(
    tmp_path, table, depth, f_d
):
    own = f', depth = "{depth} m"' if depth else ""
    toml = plant(
        depth='"3 m"',
        history='{ cod_in = "4000 t/yr", cod_out = "1000 t/yr" }',
        project=f'{table} = {{ flow = "1000 m3/d", cod = "1 kg/m3"{own} }}',
    )
    assert monthly(estimate(tmp_path, toml), "PE") == approx([each / 10 for each in by_hand(f_d=f_d)])


def test_a_channels_temperature_is_the_mean_of_the_whole_month(open_plant):
    lagoon = open_plant(
        plant(temperature='"air"', depth='"level"', top='year_starts = "02-15"'), now="2025-03-01"
    )
    hourly = timedelta(hours=1)
    lagoon.steady("2025-01-01", "2025-02-01", hourly, air=10, level=5)
    lagoon.steady("2025-02-01", "2025-02-15", hourly, air=6, level=5.5)
    lagoon.steady("2025-02-15", "2025-03-01", hourly, air=26, level=4.5)
    assert monthly(lagoon.totals()) == approx(by_hand(f_d=0.5, celsius=[10, 16]))


def test_missing_temperatures_lower_the_baseline(open_plant):
    lagoon = open_plant(plant(temperature='"air"'), now="2025-02-01")
    lagoon.steady("2025-01-01", "2025-01-11", timedelta(hours=1), air=20)
    lagoon.steady("2025-01-11", "2025-01-21", timedelta(hours=1), air=28)
    year = lagoon.year()
    assert year["ER"] == approx(310 * mcf((21 * 20 + 10 * 28) / 31) * PER_TONNE)
    assert year["ER_best"] == approx(310 * mcf(24) * PER_TONNE)


def test_a_year_with_no_data_has_no_figure_and_every_lagoon_restarts_after_it(open_plant):
    lagoon = open_plant(plant(project='lagoon = { flow = "1000 m3/d", cod = "cod" }'), now="2026-03-01")
    lagoon.add("cod", {"2026-01-10": 1, "2026-02-10": 1})
    unknown, known = lagoon.totals()["years"]
    assert unknown["ER"] is None
    assert (known["BE"], known["PE"]) == approx((sum(by_hand()[:2]), sum(by_hand()[:2]) / 10))
    assert [each["evidence"]["year"] for each in lagoon.findings("carry-over-restarted")] == [2026]


def test_a_whole_month_without_a_cod_sample_is_a_finding(open_plant):
    lagoon = open_plant(plant(cod='"cod"'))
    lagoon.add("cod", {"2025-01-10": 10, "2025-01-31 23:00": 10, "2025-03-01": 10})
    assert not lagoon.findings("sampling-too-rare", last="2025-02-27")
    (finding,) = lagoon.findings("sampling-too-rare", last="2025-03-31")
    assert (finding["subject"], finding["evidence"]) == ("cod", {"year": 2025, "months": 1, "n": 3})


def test_cod_that_misses_95_10_is_credited_at_its_lower_limit(open_plant):
    lagoon = open_plant(plant(cod='"cod"', climate=str(["20 degC"] * 12)), now="2025-02-01")
    lagoon.add("cod", {"2025-01-05": 9.5, "2025-01-15": 10, "2025-01-25": 10.5})
    lower = 10 - 4.302653 * 0.5 / math.sqrt(3)  # it would pass at 90 %
    assert lagoon.year()["ER"] == approx(31 * lower * mcf(20) * PER_TONNE)


def test_a_meter_wired_backwards_is_a_finding_and_hides_no_emission(open_plant):
    toml = plant(channels='out = { unit = "m3/h" }', project='lagoon = { flow = "out", cod = "11 kg/m3" }')
    lagoon = open_plant(toml.replace("2025-01-01", "2025-06-01"), now="2025-06-02")
    lagoon.steady("2025-06-01", "2025-06-02", out=-40)
    assert lagoon.year()["PE"] == approx(40 * 24 * 0.011 * mcf(29) * PER_TONNE)
    assert [each["subject"] for each in lagoon.findings("impossible-input")] == ["out", "11 kg/m3"]


def test_daily_temperatures_give_each_month_its_mean_and_an_impossible_one_earns_nothing(open_plant):
    channel = 'day = { unit = "degC", kind = "sample", averaged_by = "month" }'
    lagoon = open_plant(
        plant(temperature='"day"', channels=channel, residence_time='"30 d"'), now="2025-03-01"
    )
    lagoon.add("day", {f"2025-01-{day:02}": 19 + 2 * (day % 2) for day in range(1, 31)})
    lagoon.add("day", {f"2025-02-{day:02}": 77 for day in range(1, 29)})  # Fahrenheit
    assert monthly(lagoon.totals()) == approx([310 * mcf(20) * PER_TONNE, 0])
    assert [each["subject"] for each in lagoon.findings("impossible-input")] == ["day"]


def test_the_climate_and_a_fixed_depth_are_no_measurements(open_plant):
    lagoon = open_plant(plant(), now="2025-02-01")
    fixed = {each["subject"] for each in lagoon.findings("fixed-value")}
    assert fixed >= {"baseline.lagoon.climate", "baseline.lagoon.depth"}


def test_a_lagoon_that_holds_for_under_thirty_days_has_no_baseline(tmp_path):
    assert estimate(tmp_path, plant(residence_time='"29 d"'))["total"]["BE"] == 0


def test_a_shallow_cold_or_quick_lagoon_does_not_meet_the_conditions(tmp_path):
    toml = plant(depth='"0.9 m"', residence_time='"29 d"', climate=str(["10 degC"] * 12))
    rows = load_text(tmp_path, toml).account().conditions()
    assert [row.state for row in rows if row.paragraph == "applicability"][1:4] == ["not met"] * 3
    result = estimate(tmp_path, toml)
    found = {(each["code"], each["subject"]) for each in result["findings"]}
    assert found == {("not-applicable", "residence_time"), ("not-applicable", "depth")}
    assert result["total"]["provisional"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"climate": '["20 degC"]'}, "climate: give twelve monthly means"),
        ({"climate": str(["20 K"] * 12)}, "climate: '20 K' is no monthly mean"),
        ({"climate": None}, "temperature: name the air's channel"),
        ({"temperature": '"level"'}, "temperature: this needs a level in K"),
        ({"temperature": '"day"', "channels": 'day = { unit = "K", kind = "sample" }'}, "day averaged_by"),
        ({"emptied": '["02-30"]'}, "emptied: '02-30' is not a day"),
        ({"history": '{ cod_in = "1 t/yr", cod_out = "2 t/yr" }'}, "history.cod_out: this is above"),
        ({"project": 'electricity = [{ consumed = "1 kW" }]'}, r"electricity\[1\].factor: give the grid's"),
    ],
)
def test_a_bad_key_is_refused_by_name(tmp_path, keys, message):
    with pytest.raises(BadInput, match=message):
        load_text(tmp_path, plant(**keys))
