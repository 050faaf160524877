"""Instruments and late calibration, from the plant file and the journal to ER."""

import json
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from calc.core.errors import BadInput, FieldProblem
from gasledger.cli.app import app
from tests.support.gas_plants import (
    BASELINE,
    DAY,
    DENSITY,
    GWP,
    NEXT_DAY,
    instrument,
    logger,
    project,
    run_day,
    samples,
    stream,
)
from tests.support.plants import load_text

ENGINE = stream("engine")
FLARE = stream(
    "enclosed_flare", 'exhaust_temperature = "exhaust"\nlimits = { exhaust_temperature = [450, 1200] }'
)
BURNT = 24 * 100 * 0.5 * DENSITY * GWP  # in a day at 100 Nm3/h and 50 %
NOW = "2025-04-01"


@pytest.fixture
def engine(open_plant):
    def opened(instruments, streams=ENGINE, readings=(), **channels):
        plant = open_plant(project(streams, instruments, **channels), now=NOW)
        run_day(plant, **{"gas": 100, "ch4": 50} | dict(readings))
        return plant

    return opened


def calibrate(plant, at, error, **more):
    draft = {"kind": "calibration", "author": "QA", "reason": "done", "instrument": "meter"}
    return plant.ledger.enter(draft | {"at": at, "error": error} | more)


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        (instrument("gas", 0.2), 'instruments.meter.accuracy: 0.2 needs its unit: "0.2 %"'),
        (instrument("gas", "1 %", (DAY, "0.2")), "0.2 needs its unit"),
        (instrument("ch4", "2 %"), '"2 % of reading" or "2 points"'),
        (instrument("gas", "5 K"), "does not fit gas: give a percentage, or an error in Nm3/h"),
        (instrument("gas", "1 point"), "does not fit gas"),
        (instrument("gas", "1 % of full scale"), "in the channel's unit"),
        (instrument("gas", "0 %"), "above zero"),
        (instrument("gsa", "1 %"), "there is no channel 'gsa'"),
        (instrument("gas", "1 %", interval="12"), "instruments.meter.interval: give a time"),
        (instrument("gas", "1 %", more=f"fitted = {DAY}\nreplaced = {DAY}"), "is not after the day"),
    ],
)
def test_an_unclear_instrument_is_refused_with_its_cure(tmp_path, table, complaint):
    with pytest.raises(BadInput) as refusal:
        load_text(tmp_path, logger(ENGINE, table))
    assert complaint in str(refusal.value)


@pytest.mark.parametrize(
    ("unit", "accuracy", "reading", "error"),
    [
        ("%", "2 % of reading", 50, 1),
        ("%", "2 points", 50, 2),
        ("1", "±2 percentage points", 0.5, 0.02),
        ("degC", "1 %", 800, 8),
        ("K", "1 %", 1073.15, 8),
        ("degF", "1 %", 1472, 14.4),
        ("degC", "5 K", 800, 5),
        ("K", "5 degC", 800, 5),
        ("mbarg", "0.1 kPa", 40, 1),
    ],
)
def test_an_error_means_what_its_maker_means(tmp_path, unit, accuracy, reading, error):
    plant = load_text(tmp_path, logger("", instrument("probe", accuracy), probe=f'unit = "{unit}"')).plant
    meter = plant.instruments["meter"]
    assert meter.errors(meter.accuracy, plant.channels)["probe"].at(reading) == pytest.approx(error)


def test_the_larger_of_the_permissible_and_the_found_error_counts_until_the_entry_is_withdrawn(engine):
    plant = engine(instrument("gas", "5 %", ("2024-01-01", "1 %")))

    def state():
        year = plant.year(last=DAY)
        assert year["ER_best"] == pytest.approx(BURNT)
        return round(100 * year["MD"] / BURNT, 9), year["provisional"]

    assert state() == (95, True)
    entry = calibrate(plant, "2025-03-10", "-7 %")
    assert state() == (93, False)
    plant.ledger.enter({"kind": "withdrawal", "withdraws": entry["id"], "author": "QA", "reason": "typo"})
    calibrate(plant, "2025-03-10", "2 %")
    assert state() == (95, False)
    calibrate(plant, f"{DAY} 05:30", "10 %")
    assert state() == (100 - 10 * 6 / 24, False)
    (finding,) = plant.findings("calibration-overdue", last=DAY)
    assert (finding["subject"], finding["evidence"]["hours"]) == ("meter", 6)
    lost = {each["cause"]: each["tonnes"] for each in plant.year(last=DAY)["lost"]}
    assert lost["calibration"] == pytest.approx(BURNT * 0.1 * 6 / 24)
    plant.reopen(project(ENGINE))
    assert state() == (100, False)
    with plant.ledger.store.database.cursor() as cursor:
        assert cursor.execute("FROM hours WHERE subject LIKE '%:%'").fetchall() == []


def test_only_overdue_hours_widen_and_a_changed_plant_file_rebuilds_them(engine):
    plant = engine(instrument("gas", "5 %", ("2024-03-02", "1 %")))
    plant.steady(NEXT_DAY, "2025-03-03", effluent=1000, cod=5000, gas=100, ch4=50)
    assert plant.year(last=DAY)["MD"] == pytest.approx(BURNT)
    assert plant.year(last=NEXT_DAY)["MD"] == pytest.approx(1.95 * BURNT)
    plant.reopen(project(ENGINE, instrument("gas", "4 Nm3/h")))  # never calibrated
    assert plant.year(last=NEXT_DAY)["MD"] == pytest.approx(2 * 0.96 * BURNT)


def test_each_probe_of_a_stream_takes_the_end_that_lowers_the_claim(engine):
    errors = {"gas": "2 %", "ch4": "1 point", "heat": "1 %", "push": "1 kPa"}
    tables = "".join(instrument(name, error, name=name) for name, error in errors.items())
    streams = stream("engine", 'temperature = "heat"\npressure = "push"')
    plant = engine(tables, streams, {"heat": 40, "push": 101325}, gas='unit = "m3/h"')
    year = plant.year(last=DAY)
    assert year["MD"] == pytest.approx(BURNT * 0.98 * 49 / 50 * 273.15 / 313.55 * 100325 / 101325)
    assert year["ER_best"] == pytest.approx(BURNT * 273.15 / 313.15)
    assert year["terms"]["PE_flaring"] == 0


@pytest.mark.parametrize(("exhaust", "efficiency"), [(503, 0), (506, 0.9), (1197, 0.5)])
def test_an_overdue_thermocouple_near_a_limit_is_taken_to_be_past_it(engine, exhaust, efficiency):
    tables = instrument("exhaust", "5 K") + instrument("gas", "2 %", name="flow")
    plant = engine(tables, FLARE, {"exhaust": exhaust})
    year = plant.year(last=DAY)
    assert year["MD"] == pytest.approx(0.98 * BURNT * efficiency)
    assert year["terms"]["PE_flaring"] == pytest.approx(1.02 * BURNT * (1 - efficiency))
    assert year["ER_best"] == pytest.approx(0.9 * BURNT)
    assert plant.records("main.destroyed")[0]["efficiency"] == 0.9


def test_flows_and_levels_widen_and_instruments_in_one_chain_add_up(engine):
    tables = instrument("effluent", "1 %") + instrument("effluent", "20 m3/h", name="transmitter")
    plant = engine(tables + instrument("cod", "0.5 kg/m3", name="analyser"))
    assert plant.year(last=DAY)["BE"] == pytest.approx(BASELINE * 0.97 * 0.9)


@pytest.mark.parametrize(("kind", "accuracy", "high"), [("counter", "5 %", 105), ("batch", "2 MWh", 104)])
def test_power_that_is_bought_is_raised(engine, kind, accuracy, high):
    power = '[[methodology.project.electricity]]\nconsumed = "power"\nfactor = "1 t/MWh"\nlosses = 0\n'
    plant = engine(power + instrument("power", accuracy), power=f'unit = "MWh", kind = "{kind}"')
    plant.add("power", {DAY: 0, NEXT_DAY: 100} if kind == "counter" else {DAY: 30, f"{DAY} 09:00": 70})
    assert plant.year(last=DAY)["terms"]["PE_power"] == pytest.approx(high)


@pytest.mark.parametrize("averaged_by", ["year", "month"])
def test_only_the_samples_of_the_overdue_time_lower_their_mean(open_plant, averaged_by):
    cod = f'unit = "mg/L", kind = "sample", averaged_by = "{averaged_by}"'
    plant = open_plant(project(ENGINE, instrument("cod", "10 %"), cod=cod), now=NOW)
    plant.steady(DAY, NEXT_DAY, effluent=1000, gas=100, ch4=50)
    samples(plant, "cod", 5000, 5000, 5000, 5000)
    calibrate(plant, f"{DAY} 01:00", "1 %")
    assert plant.year(last=DAY)["BE"] == pytest.approx(BASELINE * (1 - 0.1 / 4))


def test_time_between_two_meters_is_missing(open_plant):
    calibrated = ("2025-01-01", "0 %")
    tables = instrument("gas", "2 %", calibrated, more=f"replaced = {NEXT_DAY}")
    tables += instrument("gas", "2 %", calibrated, name="second", more="fitted = 2025-03-03")
    plant = open_plant(project(ENGINE, tables), now=NOW)
    plant.steady(DAY, "2025-03-04", effluent=1000, cod=5000, gas=100, ch4=50)
    assert plant.year(last="2025-03-03")["MD"] == pytest.approx(2 * BURNT)
    assert [row["coverage"] for row in plant.records("gas", "day", last="2025-03-03")] == [1, 0, 1]
    (finding,) = plant.findings("not-fitted", last="2025-03-03")
    assert (finding["subject"], finding["evidence"]["hours"]) == ("gas", 24)
    plant.reopen(project(ENGINE))
    assert plant.year(last="2025-03-03")["MD"] == pytest.approx(3 * BURNT)


def test_a_ticket_from_a_time_with_no_weighbridge_earns_nothing(open_plant):
    table = instrument("effluent", "1 %", (DAY, "0 %"), more=f"fitted = {NEXT_DAY}")
    plant = open_plant(project(ENGINE, table, effluent='unit = "m3", kind = "batch"'), now=NOW)
    plant.steady(DAY, "2025-03-03", timedelta(hours=1), effluent=1000, cod=5000, gas=100, ch4=50)
    assert plant.year(last=NEXT_DAY)["BE"] == pytest.approx(BASELINE)


def test_notice_comes_thirty_days_before_in_totals_and_once_in_status(engine):
    plant = engine(instrument("gas", "2 %", ("2024-11-02", "1 %"), interval="6 month"))

    def told(code):
        return [each["evidence"] for each in plant.ledger.status()["findings"] if each["code"] == code]

    assert told("calibration-due") == []
    plant.now = "2025-04-02 12:00"
    assert told("calibration-due") == [{"days": 30}]
    assert len(plant.findings("calibration-due")) == 1
    assert plant.findings("calibration-due", last=DAY) == []
    plant.now = "2025-05-02 12:00"
    assert (told("calibration-due"), bool(told("calibration-overdue"))) == ([], True)


def test_channels_with_no_instrument_are_named_once(engine):
    (finding,) = engine(instrument("gas", "2 %", (DAY, "1 %"))).findings("no-instrument", last=DAY)
    assert (finding["severity"], finding["evidence"]) == ("info", {"channels": 3})
    assert "ch4, effluent, cod," in finding["message"]


def test_the_table_holds_the_calibrations_that_bear_on_the_period(engine):
    plant = engine(instrument("gas", "2 %", ("2020-01-01", "9 %"), ("2025-02-03", "1 %"), interval="1 month"))
    calibrate(plant, "2025-03-05", "-3 %", certificate="C-7")
    plant.now = "2025-04-06"
    keys = ("calibrated", "certificate", "next_due", "overdue_from", "overdue_hours", "error_applied")
    schedule = plant.ledger.plant.schedule(plant.ledger.store.catalogue.entries)
    table = schedule.table(plant.at("2025-03-01"), plant.at(plant.now))
    assert [tuple(row[key] for key in keys) for row in table] == [
        ("2025-02-03", "", "2025-03-03", None, 0, None),
        ("2025-03-05", "C-7", "2025-04-05", "2025-03-03", 48, "3 %"),
        (None, None, None, "2025-04-05", 24, "2 %"),
    ]


def test_explain_names_the_instrument_and_its_error(engine):
    tree = engine(instrument("gas", "2 %")).ledger.explain({"last": DAY}, "main.destroyed")["tree"]
    assert "gas is in doubt by 2 % for 24.0 h, since meter was overdue" in json.dumps(tree)


def test_a_calibration_that_cannot_be_right_names_its_field_and_is_not_entered(engine):
    plant = engine(instrument("gas", "2 %"))
    for field, wrong in (("instrument", "metre"), ("at", "2025-04-02"), ("error", "0.2"), ("error", "3 K")):
        with pytest.raises(FieldProblem) as refusal:
            calibrate(plant, **{"at": DAY, "error": "1 %", field: wrong})
        assert refusal.value.field == field
    assert plant.ledger.entries() == []


def test_the_command_enters_a_calibration(tmp_path):
    load_text(tmp_path, logger(ENGINE, instrument("gas", "2 %")))
    options = ["--at", DAY, "--error", "-0.4 %", "--author", "QA", "--format", "json"]
    result = CliRunner().invoke(app, ["calibrate", str(tmp_path / "plant.toml"), "meter", *options])
    details = {"instrument": "meter", "serial": "S-1", "error": "-0.4 %", "certificate": None}
    assert json.loads(result.stdout)["details"] == details
