from datetime import timedelta

import pytest

from aggregate.readings import load
from calc.core.channel import Channel


def plant_file(channels, zone="UTC", more=""):
    return f'[plant]\nname = "Test"\ntimezone = "{zone}"\n{more}\n[channels]\n{channels}'


FLOW = 'flow = { unit = "m3/h", range = [0, 1000] }'


def summary(records, *fields):
    return [tuple(record[field] for field in fields) for record in records]


def test_a_flow_is_integrated_and_stands_for_an_hour_at_most(open_plant):
    plant = open_plant(plant_file(FLOW))
    plant.add("flow", {"2025-03-01 00:00": 60, "2025-03-01 00:15": 120, "2025-03-01 03:30": 30})
    assert summary(plant.records("flow"), "value", "coverage", "minimum", "maximum", "count") == [
        (15 + 90, 1, 60, 120, 2),
        (30, 0.25, 120, 120, 0),
        (None, 0, None, None, 0),
        (15, 0.5, 30, 30, 1),
        (15, 0.5, 30, 30, 0),
    ]


@pytest.mark.parametrize("bad", [None, 1000.1, -0.1])
def test_a_bad_reading_ends_the_one_before(open_plant, bad):
    plant = open_plant(plant_file(FLOW))
    plant.add("flow", {"2025-03-01 00:00": 1000, "2025-03-01 00:06": bad})
    assert summary(plant.records("flow"), "value", "coverage") == [(100, 0.1)]


def test_a_level_is_averaged_over_time_and_not_over_readings(open_plant):
    plant = open_plant(plant_file('level = { unit = "degC", hold = "45 min" }'))
    plant.add("level", {"2025-03-01 00:00": 10, "2025-03-01 00:45": 50})
    assert summary(plant.records("level"), "value", "unit") == [(20, "degC"), (50, "degC")]
    assert plant.records("level", "day")[0]["value"] == pytest.approx(30)


def test_tickets_are_summed_and_samples_averaged(open_plant):
    plant = open_plant(
        plant_file('waste = { unit = "kg", kind = "batch" }\ncod = { unit = "mg/L", kind = "sample" }')
    )
    for name in ("waste", "cod"):
        plant.add(name, [("2025-03-01", 1000), ("2025-03-01", 2000), ("2025-03-20 10:00", 6000)])
    assert summary(plant.records("waste", "month"), "value", "unit", "count") == [(9, "t", 3)]
    assert summary(plant.records("cod", "month"), "value", "unit", "count") == [(3000, "mg/L", 3)]
    assert len(plant.records("cod", "day")) == 2


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", "2025-03-30", 23),
        ("Europe/Berlin", "2025-10-26", 25),
        ("America/Santiago", "2025-09-07", 23),  # it has no midnight
        ("Asia/Kathmandu", "2025-03-30", 24),
        ("Australia/Lord_Howe", "2025-04-06", 24.5),
    ],
)
def test_a_day_has_the_hours_of_the_local_clock(open_plant, zone, day, hours):
    plant = open_plant(plant_file(FLOW, zone))
    plant.steady(f"{day[:7]}-01", "2025-11-01", timedelta(minutes=50), flow=10)
    records = plant.records("flow", period=day)
    assert len(records) == int(hours)
    assert {record["start"][13:19] for record in records} == {":00:00"}
    assert summary(plant.records("flow", "day", day), "value", "coverage") == [(pytest.approx(10 * hours), 1)]


def test_years_of_records_start_on_the_plants_day(open_plant):
    plant = open_plant(plant_file(FLOW, more='year_starts = "04-15"'))
    plant.steady("2025-04-14", "2025-04-17", flow=1)
    years = plant.records("flow", "year", last="2025-04-16")
    assert summary(years, "start", "value") == [
        ("2025-04-14T00:00:00+00:00", 24),
        ("2025-04-15T00:00:00+00:00", 48),
    ]


def test_a_reading_is_not_held_into_the_future(open_plant):
    plant = open_plant(plant_file(FLOW), now="2025-03-01 10:20")
    plant.add("flow", {"2025-03-01 09:50": 60})
    assert summary(plant.records("flow"), "value") == [(10,), (20,)]
    plant.now = "2025-03-01 15:00"
    assert summary(plant.records("flow"), "value") == [(10,), (50,)]


def test_a_late_reading_rebuilds_the_hours_that_it_touches(open_plant):
    plant = open_plant(plant_file(FLOW))
    plant.add("flow", {"2025-03-01 00:00": 60, "2025-06-01 00:00": 5})
    assert plant.records("flow", "day")[0]["value"] == 60
    plant.add("flow", {"2025-03-01 00:30": 120})
    assert plant.records("flow", "day")[0]["value"] == 30 + 120


def test_hours_that_ended_while_the_box_was_off_are_closed_later(open_plant):
    plant = open_plant(plant_file(FLOW.replace(" }", ', hold = "5 h" }')), now="2025-03-01 00:10")
    plant.add("flow", {"2025-03-01 00:00": 60})
    plant.ledger.hourly.refresh()
    plant.now = "2025-03-02 00:00"
    plant.reopen()
    assert summary(plant.records("flow"), "value") == [(60,)] * 5


@pytest.mark.parametrize(
    ("channel", "zone", "expected"),
    [
        (FLOW.replace("1000", "100"), "UTC", [30]),
        (FLOW.replace(" }", ', hold = "6 min" }'), "UTC", [6 + 60]),
        (FLOW, "Asia/Kolkata", [30, 600]),
        ('flow = { unit = "L/s" }', "UTC", [330, 300]),  # what was stored keeps its unit
        ('flow = { unit = "Nm3/h" }', "UTC", []),
        ('flow = { unit = "Nm3/h", mislabelled = ["m3/h"] }', "UTC", [330, 300]),
    ],
)
def test_a_changed_plant_file_rebuilds_the_hours(open_plant, channel, zone, expected):
    plant = open_plant(plant_file(FLOW))
    plant.add("flow", {"2025-03-01 00:00": 60, "2025-03-01 00:30": 600})
    assert [record["value"] for record in plant.records("flow")] == [330, 300]
    plant.reopen(plant_file(channel, zone))
    assert [record["value"] for record in plant.records("flow")] == pytest.approx(expected)


def rebuilt_after(plant, toml):
    plant.ledger.hourly.refresh()
    plant.reopen(toml)
    with plant.ledger.store.database.cursor() as cursor:
        cursor.execute("UPDATE hours SET value = -1")
    return plant.records("flow")[0]["value"] != -1


def test_a_harmless_key_keeps_the_hours(open_plant):
    plant = open_plant(plant_file(FLOW))
    plant.add("flow", {"2025-03-01 00:00": 60})
    harmless = 'column = "FT-1", description = "The inlet", expected = "50 m3/h" }'
    assert not rebuilt_after(plant, plant_file(FLOW.replace(" }", f", {harmless}")))


def test_a_key_that_nobody_has_listed_rebuilds_the_hours(open_plant, monkeypatch):
    class LaterChannel(Channel):
        delay: float = 0

    monkeypatch.setattr("config.plant.Channel", LaterChannel)
    plant = open_plant(plant_file(FLOW))
    plant.add("flow", {"2025-03-01 00:00": 60})
    assert rebuilt_after(plant, plant_file(FLOW.replace(" }", ", delay = 5 }")))


def test_a_channel_that_leaves_the_plant_file_and_returns_has_lost_nothing(open_plant):
    plant = open_plant(plant_file(FLOW))
    plant.add("flow", {"2025-03-01 00:00": 60})
    plant.reopen(plant_file('other = { unit = "%" }'))
    plant.ledger.hourly.refresh()
    plant.reopen(plant_file(FLOW))
    assert summary(plant.records("flow"), "value") == [(60,)]


def test_a_rebuild_in_many_windows_counts_every_reading_once(open_plant, monkeypatch):
    monkeypatch.setattr(load, "WINDOW_READINGS", 100)
    plant = open_plant(plant_file(FLOW, "Asia/Kolkata"))
    plant.steady("2025-03-01", "2025-03-08", timedelta(minutes=7), flow=10)
    assert summary(plant.records("flow", "day", last="2025-03-07"), "value") == [(pytest.approx(240),)] * 7
    assert len(plant.readings("flow")) == 7 * 24 * 60 // 7


def test_a_streams_methane_is_not_the_product_of_hourly_means(open_plant):
    gas = '[gas.engine]\nuse = "engine"\nflow = "gas"\nmethane = "ch4"\nbasis = "dry"'
    plant = open_plant(plant_file(f'gas = {{ unit = "Nm3/h" }}\nch4 = {{ unit = "%" }}\n{gas}'))
    plant.add("gas", {"2025-03-01 00:00": 1000, "2025-03-01 00:30": 0, "2025-03-01 00:45:30": None})
    plant.add("ch4", {"2025-03-01 00:00:30": 70, "2025-03-01 00:30": 30})
    density = 101325 * 16.04 / (8314 * 273.15) / 1000
    expected = (pytest.approx(1000 * 29.5 / 60 * 0.7 * density), 45 / 60)
    assert summary(plant.records("engine.methane"), "value", "coverage") == [expected]
