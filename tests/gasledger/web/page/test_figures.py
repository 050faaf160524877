"""What the page's own routes answer, on plants whose every reading is known."""

from datetime import timedelta
from importlib.resources import files
from string import Template

import pytest

from calc.core.errors import FieldProblem
from gasledger.ledger.live_figures import Dated, Snapshot, live_gas
from gasledger.web.routes import page_data
from gasledger.web.routes.chart_data import Charted

LOGGER = """
[plant]
name = "Logger"
timezone = "Asia/Kolkata"

[channels]
flow = { unit = "L/s", range = [0, 500] }
level = { unit = "%" }
power = { unit = "kWh", kind = "counter", capacity = "100 kW" }
cod = { unit = "mg/L", kind = "sample" }
waste = { unit = "kg", kind = "batch" }
"""
MILL = Template((files("gasledger.demo") / "plant.toml").read_text()).substitute(
    zone="Asia/Bangkok",
    start="2025-01-01",
    http_port=1,
    modbus_port=2,
    mqtt_port=3,
    calibrations='{ date = 2024-12-01, error = "0 %" }',
)
GAS = {"engine_flow": 300, "flare_flow": 90, "methane": 60, "gas_temperature": 34, "gas_pressure": 40}
HOUR = timedelta(hours=1)


def series(plant, channel, first=None, last=None, width=100):
    return Charted(plant.ledger, channel).series(first, last, width)


def enter(plant, **draft):
    plant.ledger.enter({"author": "Operator", "reason": "A test"} | draft)


def test_ten_years_fit_the_width_and_keep_a_short_peak_and_a_short_gap(open_plant):
    plant = open_plant(LOGGER, now="2030-01-01")
    plant.steady("2020-01-01", "2030-01-01", every=HOUR, flow=10)
    plant.add("flow", {"2024-05-05 10:30:00": 400, "2024-05-05 10:30:01": 10, "2027-02-02 03:59": None})
    for width in (10, 360, 1920):
        drawn = series(plant, "flow", width=width)
        assert width / 2 < len(drawn["points"]) <= width
        assert max(point["high"] for point in drawn["points"]) == 400
        assert [point["value"] for point in drawn["points"]] == pytest.approx(
            [10] * len(drawn["points"]), rel=1e-3
        )
        (gap,) = drawn["gaps"]
        assert gap["from"] <= plant.at("2027-02-02 03:59") / 1000 < gap["to"]
        assert gap["hours"] == pytest.approx(1 / 60)


@pytest.mark.parametrize("width", [10, 11, 47, 100, 700, 1439])
def test_at_every_zoom_the_means_are_in_the_channels_unit_and_no_time_is_wrongly_missing(open_plant, width):
    plant = open_plant(LOGGER, now="2025-03-04 11:47:20")
    minutes = range(plant.at("2025-03-01"), plant.at("2025-03-04 11:47:20"), 60_000_000)
    plant.steady("2025-03-01", "2025-03-04 11:47:20", every=timedelta(minutes=1), flow=20, level=55)
    plant.add("power", {at: n / 2 for n, at in enumerate(minutes)})
    for channel, unit, value in (("flow", "L/s", 20), ("level", "%", 55), ("power", "kWh/h", 30)):
        drawn = series(plant, channel, "2025-03-02 07:13", "2025-03-03 19:41", width)
        assert (drawn["unit"], drawn["gaps"]) == (unit, [])
        assert 0 < len(drawn["points"]) <= width
        assert {round(point[key], 9) for point in drawn["points"] for key in ("value", "low", "high")} == {
            value
        }
    assert series(plant, "flow", "2025-03-02", "2025-03-09", width)["gaps"] == []  # the future is no gap


def test_readings_that_fit_come_one_by_one_with_their_corrections_and_exact_gaps(open_plant):
    plant = open_plant(LOGGER, now="2025-03-02")
    plant.add(
        "flow",
        {f"2025-03-01 {time}": x for time, x in {"10:00": 1, "10:10": 2, "10:20": 900, "10:30": 4}.items()},
    )
    enter(plant, kind="replace", channel="flow", at="2025-03-01 10:10", value="3")
    enter(plant, kind="note", channel="level", **{"from": "2025-03-01", "to": "2025-03-01"})
    drawn = series(plant, "flow", "2025-03-01 10:00", "2025-03-01 12:00")
    assert drawn["step"] is None
    assert [(point["value"], point["was"], point["quality"]) for point in drawn["points"]] == [
        (1, None, "good"),
        (3, 2, "corrected"),
        (900, None, "out-of-range"),
        (4, None, "good"),
    ]
    ends = [plant.at(f"2025-03-01 {time}") / 1000 for time in ("10:20", "10:30", "11:30", "12:00")]
    assert [gap[end] for gap in drawn["gaps"] for end in ("from", "to")] == ends
    assert [entry["kind"] for entry in drawn["entries"]] == ["replace"]


@pytest.mark.parametrize("last", ["2025-03-01 02:00", "2025-04-01"])
def test_many_tickets_are_drawn_as_their_mean_and_extremes_with_no_gaps(open_plant, last):
    plant = open_plant(LOGGER)
    plant.add("waste", [(f"2025-03-01 00:00:{second:02}", 1000 + second) for second in range(21)])
    drawn = series(plant, "waste", "2025-03-01", last, width=10)
    ((point,), gaps) = drawn["points"], drawn["gaps"]
    assert ([point["low"], point["value"], point["high"]], gaps) == (pytest.approx([1000, 1010, 1020]), [])


def test_coverage_goes_by_the_plants_days_up_to_now(open_plant):
    plant = open_plant(LOGGER, now="2025-03-04 06:00")
    plant.steady("2025-03-01", "2025-03-02 06:00", every=HOUR, flow=1)
    plant.steady("2025-03-04", "2025-03-04 06:00", every=HOUR, flow=1)
    plant.add("cod", {"2025-03-03 23:59": 5})
    days = Charted(plant.ledger, "flow").coverage(None)["days"]
    assert [(day["day"][-2:], day["coverage"]) for day in days] == [
        ("01", 1),
        ("02", 0.25),
        ("03", 0),
        ("04", 1),
    ]
    sampled = Charted(plant.ledger, "cod").coverage(2025)["days"]
    assert [(day["coverage"], day["count"]) for day in sampled] == [(None, 1), (None, 0)]


def test_a_channel_with_no_reading_gives_an_empty_chart_and_bad_input_names_its_field(open_plant):
    plant = open_plant(LOGGER)
    for channel in plant.ledger.plant.channels:
        assert series(plant, channel)["points"] == []
    assert page_data.earnings_so_far(plant.ledger) == {"periods": []}
    for field, arguments in (
        ("channel", ["flw"]),
        ("from", ["flow", "soon"]),
        ("to", ["flow", "2025-03-02", "2025-03-01"]),
    ):
        with pytest.raises(FieldProblem) as refusal:
            series(plant, *arguments)
        assert refusal.value.field == field


@pytest.fixture
def mill(open_plant):
    plant = open_plant(MILL, now="2025-02-10 06:00")
    plant.steady("2025-01-01", "2025-02-10 06:00", wastewater=60, flare_temperature=300, grid_import=0, **GAS)
    plant.steady("2025-01-01", "2025-02-10", timedelta(days=9), cod_in=15500, cod_digested=2100, cod_out=220)
    return plant


def test_earnings_are_the_totals_beside_the_estimate_for_the_same_hours(mill):
    answer = page_data.earnings_so_far(mill.ledger)
    hourly = mill.ledger.calculation.account.estimate.table()["years"][0]["ER"] / 8760
    for row, hours in zip(answer["periods"], (6, 9 * 24 + 6, 40 * 24 + 6), strict=True):
        assert row["ER"] == pytest.approx(mill.totals(row["period"])["total"]["ER"])
        assert row["estimate"] == pytest.approx(hourly * hours)
    year = mill.year("this-year")
    assert answer["arms"] == pytest.approx(
        {"BE-PE": year["BE"] - year["PE"], "MD": year["MD"] - year["terms"]["PE_power"]}
    )
    assert answer["lost"][0]["cause"] == "cold-flare"


def test_a_cold_flare_shows_now_with_its_cure_and_charts_as_nothing_destroyed(mill):
    ledger = mill.ledger
    report, gas = Dated(ledger.status(), stale=False), Dated(live_gas(ledger), stale=False)
    engine, flare = page_data.flowing_now(ledger, Snapshot(ledger.store.clock(), report, gas, Dated({}), 0))[
        "streams"
    ]
    assert (flare["efficiency"], flare["exhaust_temperature"]["value"]) == (0, 300)
    assert "check the burner" in flare["trouble"] and engine["trouble"] is None
    sent = 300 * 0.6 * 101_325 * 16.04 / (8314 * 273.15)  # kg/h
    assert engine["methane"] == pytest.approx(sent)
    for channel, value in (("engine.methane", sent), ("flare.destroyed", 0)):
        assert [point["value"] for point in series(mill, channel, "2025-02-10")["points"]] == pytest.approx(
            [value] * 6
        )


def test_errors_come_first_and_then_the_costliest():
    def finding(code, severity, **evidence):
        return {"code": code, "subject": "flare", "severity": severity, "evidence": evidence}

    cold = finding("flare-cold", "error")
    others = [
        finding("note", "info"),
        finding("due", "warning"),
        *(finding(f"{t} t", "warning", tonnes=t) for t in (2, 90)),
    ]
    listed = page_data.to_do([*others, cold], live=[cold])
    assert [each["code"] for each in listed] == ["flare-cold", "90 t", "2 t", "due", "note"]
    assert [each["live"] for each in listed] == [True, False, False, False, False]
