"""The demo on the dates where a year or a month has hardly begun, or is nearly over."""

import time
from datetime import datetime

import pytest

from gasledger.demo.mill import ZONE, SimulatedMill
from gasledger.demo.run import running_demo
from tests.support.environment import free_port, wait_for
from tests.support.expectations import CHECKS

MOMENTS = ["2027-01-01 00:01:05", "2028-02-29 12:00"] + [
    pytest.param(moment, marks=pytest.mark.long)
    for moment in (
        "2027-01-02 12:00",
        "2027-01-04 00:05",
        "2027-02-01 00:01:05",
        "2027-12-31 23:59:55",
        "2028-03-01 00:05",
        "2028-12-31 23:55",
        "2029-01-01 00:05",
        "2029-02-28 23:59",
        "2031-07-15 09:00",
    )
]


def microseconds(moment):
    return int(datetime.fromisoformat(moment).replace(tzinfo=ZONE).timestamp()) * 10**6


@pytest.mark.parametrize("moment", MOMENTS)
def test_last_year_is_final_and_this_year_and_month_have_a_figure(open_plant, moment):
    mill, today = SimulatedMill(lambda: microseconds(moment)), datetime.fromisoformat(moment)
    plant = open_plant(mill.plant_file(8470, 5020, 1883), now=moment)
    assert not plant.ledger.import_frames("import:test", mill.past()).set_aside
    totals = plant.totals()
    last, this = totals["years"]
    assert (last["year"], len(last["months"]), last["provisional"]) == (today.year - 1, 12, False)
    assert last["credits"] > 15_000
    assert 0.10 < last["samples"]["cod_digested"]["precision"] < 0.15
    assert (this["year"], len(this["months"])) == (today.year, today.month)
    assert this["ER"] > 0 and this["months"][-1]["ER"] > 0
    codes = {finding["code"] for finding in totals["findings"]}
    assert {"gap", "flare-out-of-limits", "counter-glitch", "calibration-due"} <= codes
    assert not codes & {*CHECKS, "no-data", "calibration-overdue"}


def test_the_laboratory_gives_each_sample_once_though_the_clock_steps_back():
    def taken_by(moment):
        clock.append(microseconds(moment))
        return sum(frame.height for frame in mill.new_samples())

    clock = [microseconds("2027-12-31 23:55")]
    (mill := SimulatedMill(lambda: clock[-1])).new_samples()
    moments = ("2027-12-31 23:59", "2028-01-01 00:01", "2027-12-31 23:59", "2028-01-03", "2028-01-04")
    assert list(map(taken_by, moments)) == [0, 2 * 3, 0, 0, 3]  # of three channels


@pytest.mark.long
def test_a_year_that_begins_while_the_demo_runs_gets_a_figure(monkeypatch):
    def set_clock(moment, true_time=time.time_ns):
        shift = microseconds(moment) * 1000 - true_time()
        monkeypatch.setattr(time, "time_ns", lambda: true_time() + shift)

    def this_year():
        (year,) = daemon.ledger.totals({"period": "this-year"})["years"]
        return year

    set_clock("2027-12-31 23:58")
    with running_demo(free_port()) as daemon:
        set_clock("2028-01-01 00:01:05")
        wait_for(lambda: this_year()["ER"])
        assert this_year()["year"] == 2028
