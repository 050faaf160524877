import json

import pytest

from calc.core.errors import FieldProblem
from tests.support.commands import gasledger
from tests.support.mill import mill

PLANT = """
[plant]
name = "Test"
timezone = "Europe/Berlin"
[channels]
flow = { unit = "Nm3/h", range = [0, 1000] }
ch4 = { unit = "%" }
flame = { unit = "1" }
meter = { unit = "m3", kind = "counter" }
power = { unit = "kW" }
waste = { unit = "t", kind = "batch" }
[gas.flare]
use = "open_flare"
flow = "flow"
methane = "ch4"
basis = "dry"
flame = "flame"
"""
DAY, NEXT = "2025-03-01", "2025-03-02"
WHO = {"author": "analyst", "reason": "the meter was out"}


def enter(plant, kind, start=None, end=None, **fields):
    return plant.ledger.enter({"kind": kind, "from": start, "to": end, **WHO, **fields})


def day(plant, channel):
    row = plant.records(channel, "day", period=DAY)[0]
    return pytest.approx(row["value"]), pytest.approx(row["coverage"] * 24)


def shown(plant, channel):
    return [(row["value"], row["quality"]) for row in plant.readings(channel)]


def test_a_voided_span_is_missing_until_the_void_is_withdrawn(open_plant):
    plant = open_plant(PLANT)
    plant.steady(DAY, NEXT, flow=100)
    assert day(plant, "flow") == (2400, 24)
    void = enter(plant, "void", f"{DAY} 10:05", f"{DAY} 12:05", channel="flow")
    # The reading of 12:00 is voided, so nothing stands until that of 12:15.
    assert day(plant, "flow") == (100 * (24 - 130 / 60), 24 - 130 / 60)
    assert shown(plant, "flow").count((100, "voided")) == 8
    plant.reopen()
    enter(plant, "withdrawal", withdraws=void["id"])
    assert day(plant, "flow") == (2400, 24)
    first, second = plant.ledger.entries()
    assert (first["withdrawn_by"], second["withdraws"], first["author"]) == (
        second["id"],
        void["id"],
        "analyst",
    )


def test_a_counter_does_not_bridge_a_voided_span_but_does_a_voided_reading(open_plant):
    plant = open_plant(PLANT)
    plant.add("meter", {f"{DAY} {hour:02}:00": 1000 + 10 * hour for hour in range(11)})
    enter(plant, "void", channel="meter", at=f"{DAY} 02:00")
    assert day(plant, "meter") == (100, 10)
    enter(plant, "void", f"{DAY} 05:00", f"{DAY} 08:00", channel="meter")
    assert day(plant, "meter") == (70, 7)


def test_a_replaced_value_is_listed_beside_its_original_and_follows_a_change_of_unit(open_plant):
    plant = open_plant(PLANT)
    plant.add("waste", {DAY: 70})
    enter(plant, "replace", channel="waste", at=DAY, value="7000 kg")
    assert shown(plant, "waste") == [(70, "replaced"), (7, "corrected")]
    plant.reopen(PLANT.replace('unit = "t"', 'unit = "kg"'))
    assert plant.records("waste", "day")[0]["value"] == pytest.approx(7)


def test_of_tickets_on_one_date_only_the_one_named_is_voided(open_plant):
    plant = open_plant(PLANT)
    plant.add("waste", [(DAY, 7), (DAY, 3)])
    with pytest.raises(FieldProblem, match=r"several readings then \(3, 7\)"):
        enter(plant, "void", channel="waste", at=DAY)
    enter(plant, "void", channel="waste", at=DAY, was="7")
    assert shown(plant, "waste") == [(3, "good"), (7, "voided")]
    assert plant.records("waste", "day")[0]["value"] == 3


def test_a_shutdown_is_zero_flow_until_a_late_reading_contradicts_it(open_plant):
    plant = open_plant(PLANT)
    plant.steady(DAY, f"{DAY} 10:15", flow=100, ch4=50, flame=1, power=10)
    shutdown = enter(plant, "shutdown", f"{DAY} 10:20", DAY)
    assert shutdown["channels"] == ["flow", "meter"]
    assert day(plant, "flow") == (100 * 31 / 3, 24)
    assert day(plant, "flare.methane") == (100 * 31 / 3 * 0.5 * 101325 * 16.04 / 8314 / 273.15 / 1000, 24)
    assert plant.records("flare.methane", period=DAY)[-1]["reason"] == "shutdown"
    assert day(plant, "power")[1] == 11
    plant.add("flow", {f"{DAY} 12:00": 10})  # 1 % of its range
    assert day(plant, "flow")[1] == 24
    plant.add("flame", {f"{DAY} 15:00": 1})
    assert day(plant, "flow") == (1100 + 10, 12)
    assert plant.records("meter") == []
    enter(plant, "void", channel="flame", at=f"{DAY} 15:00")
    plant.reopen()
    assert day(plant, "flow")[1] == 12


@pytest.mark.parametrize(
    ("fields", "field", "cure"),
    [
        ({"author": " "}, "author", "say who"),
        ({"reason": None}, "reason", "say why"),
        ({"kind": "viod"}, "kind", "Did you mean 'void'"),
        ({"channel": "flwo"}, "channel", "Did you mean 'flow'"),
        ({"from": "1 March"}, "from", "not a time"),
        ({"to": "2025-02-01"}, "to", "end after it starts"),
        ({"from": "2031-01-01", "to": "2031-01-02"}, "from", "too far ahead"),
        ({"from": "2024-10-27 02:30"}, "from", r"add its offset, such as \+02:00"),
        ({"kind": "replace", "value": "nan"}, "value", "not a number"),
        ({"kind": "replace", "value": "5 kW"}, "value", "not a number in Nm3/h"),
        ({"kind": "replace", "value": "1001"}, "value", "outside the range"),
        ({"kind": "replace", "value": "5"}, "from", "no reading then"),
        ({"kind": "shutdown", "channel": "ch4"}, "channel", "only a flow"),
        ({"kind": "withdrawal", "withdraws": 1}, "withdraws", "no entry 1 stands"),
    ],
)
def test_a_bad_entry_names_its_field_and_enters_nothing(open_plant, fields, field, cure):
    plant = open_plant(PLANT)
    with pytest.raises(FieldProblem, match=cure) as refusal:
        plant.ledger.enter({"kind": "void", "channel": "flow", "from": DAY, "to": DAY, **WHO} | fields)
    assert (refusal.value.field, plant.ledger.entries()) == (field, [])


@pytest.fixture
def plant(open_plant):
    plant = open_plant(mill("UTC", "2025-03-01"), now="2025-03-10")
    levels = {"water": 60, "gas": 100, "ch4": 60, "gas_temperature": 35, "gas_pressure": 40, "exhaust": 650}
    plant.steady(DAY, "2025-03-05", **levels)
    plant.add("power", {DAY: 0, "2025-03-05": 0})
    for name, value in (("cod_in", 15_000), ("cod_out", 2000)):
        plant.add(name, {DAY: value, f"{DAY} 12:00": value + 1, NEXT: value - 1})
    return plant


TWO_DAYS = {"first": DAY, "last": NEXT}
# 100 m3/h of 60 % methane at 104 kPa and 35 °C, at a GWP of 21.
HOURLY_CO2E = 100 * 0.6 * 104_000 * 16.04 / 8314 / 308.15 / 1000 * 21


def test_totals_are_given_with_and_without_corrections_and_name_them(plant):
    before = plant.totals(**TWO_DAYS)
    assert before["total"]["MD"] == pytest.approx(48 * 0.9 * HOURLY_CO2E)
    enter(plant, "void", f"{DAY} 06:00", f"{DAY} 09:00", channel="gas")
    enter(plant, "replace", channel="cod_in", at=DAY, value="14700")
    enter(plant, "note", DAY, DAY, reason="a storm")
    after = plant.totals(**TWO_DAYS)
    assert after["total"]["MD"] == pytest.approx(45 * 0.9 * HOURLY_CO2E)
    assert after["years"][0]["samples"]["cod_in"]["mean"] == pytest.approx(14_900)
    assert [entry["kind"] for entry in after["entries"]] == ["void", "replace", "note"]
    assert "a storm" in plant.findings("note", **TWO_DAYS)[0]["message"]
    uncorrected = plant.ledger.totals(TWO_DAYS, corrected=False)["total"]
    assert all(uncorrected[key] == pytest.approx(before["total"][key]) for key in ("BE", "PE", "MD", "ER"))
    assert plant.totals(**TWO_DAYS) == after


def test_a_contradicted_shutdown_is_a_finding(plant):
    enter(plant, "shutdown", DAY, DAY, channel="flare")
    (finding,) = plant.findings("shutdown-contradicted", **TWO_DAYS)
    assert "gas read 100 at 2025-03-01T00:00" in finding["message"]
    assert plant.year(**TWO_DAYS)["MD"] == pytest.approx(48 * 0.9 * HOURLY_CO2E)


def test_a_closed_period_keeps_its_figures_and_later_data_shows_as_a_difference(plant):
    reported = plant.totals(**TWO_DAYS)["total"]
    closing = enter(plant, "closing", DAY, NEXT)
    assert plant.findings("closed-period-differs", first=DAY) == []
    enter(plant, "void", f"{DAY} 06:00", f"{DAY} 09:00", channel="gas")
    plant.reopen()
    frozen = plant.totals(**TWO_DAYS)
    assert frozen["total"] == reported
    assert frozen["closed"][0]["difference"]["MD"] == pytest.approx(-3 * 0.9 * HOURLY_CO2E, abs=1e-5)
    for dates in (TWO_DAYS, {"first": NEXT}):
        (finding,) = plant.findings("closed-period-differs", **dates)
        assert finding["evidence"]["difference"] == pytest.approx(-3 * 0.9 * HOURLY_CO2E, abs=1e-5)
    assert plant.ledger.totals(TWO_DAYS, current=True)["total"]["MD"] == pytest.approx(45 * 0.9 * HOURLY_CO2E)
    enter(plant, "withdrawal", withdraws=closing["id"])
    assert plant.totals(**TWO_DAYS)["closed"] == []


def test_no_day_is_closed_twice_or_before_it_is_over(plant):
    enter(plant, "closing", DAY, NEXT)
    with pytest.raises(FieldProblem, match="closed already"):
        enter(plant, "closing", NEXT, "2025-03-04")
    with pytest.raises(FieldProblem, match="that is over"):
        enter(plant, "closing", "2025-03-03", "2025-03-10")


def test_the_commands_enter_and_list_and_text_stays_text(plant):
    plant.close()
    path, who = plant.folder / "plant.toml", ("--author", "=A1", "--reason", "a\x1b[2Jb")
    voided = gasledger("correct", path, "--channel", "gas", "--from", DAY, "--to", DAY, "--void", *who)
    assert "a\\x1b[2Jb" in voided.stdout
    assert "one of --void" in gasledger("correct", path, *who, status=2).stderr
    closed = json.loads(gasledger("close", path, "--period", "2025-03", "--format", "json").stdout)
    assert (closed["from"], closed["to"]) == ("2025-03-01T00:00:00+00:00", "2025-04-01T00:00:00+00:00")
    assert ",'=A1," in gasledger("journal", path, "--format", "csv").stdout
