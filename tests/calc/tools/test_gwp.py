from datetime import date
from zoneinfo import ZoneInfo

import pytest

from calc.core.errors import BadInput
from calc.core.instants import midnight
from calc.core.periods import LATEST, Calendar, Period
from calc.tools.gwp import misfits, warming_potential
from tests.support.gas_plants import BASELINE, project
from tests.support.plants import estimate, load_text


def plant_file(gwp):
    return project("").replace("[methodology]", f"[methodology]\ngwp = {gwp}")


@pytest.mark.parametrize(
    ("gwp", "gwp_days"),
    [("28", 28 * 365), ("{ 2026-07-11 = 28, 2026-01-02 = 25 }", 21 * 1 + 25 * 190 + 28 * 174)],
)
def test_each_day_has_the_gwp_of_its_date(tmp_path, gwp, gwp_days):
    assert estimate(tmp_path, plant_file(gwp))["years"][1]["BE"] == pytest.approx(BASELINE / 21 * gwp_days)


@pytest.mark.parametrize("gwp", ["0", "nan", "true", '"28"', "{ 2021 = 28 }", "{ 2021-02-30 = 28 }"])
def test_a_gwp_is_a_number_or_numbers_by_date(tmp_path, gwp):
    with pytest.raises(BadInput, match=r"methodology.gwp: .*2021-01-01 = 28"):
        load_text(tmp_path, plant_file(gwp))


@pytest.mark.parametrize(
    ("programme", "day", "gas", "used", "expected"),
    [
        ("CDM", "2012-12-31", "CH4", 21, []),
        ("CDM", "2013-01-01", "CH4", 21, [25]),
        ("CDM", "2021-01-01", "CH4", 25, [21]),
        ("CDM", "2021-01-01", "N2O", 310, [265]),
        ("Verra", "2020-12-31", "CH4", 25, []),
        ("Verra", "2020-12-31", "CH4", 28, []),
        ("Verra", "2021-01-01", "CH4", 25, [28]),
        ("Gold Standard", "2020-12-31", "CH4", 28, [25]),
    ],
)
def test_a_programme_expects_the_gwp_of_the_date(programme, day, gas, used, expected):
    calendar = Calendar(ZoneInfo("UTC"), date.fromisoformat(day), date.fromisoformat(day))
    (part,) = calendar.parts(Period(), midnight(LATEST, calendar.zone))
    findings = misfits(programme, warming_potential(gas, used, "a test"), part.slices)
    assert [finding.evidence["expected"] for finding in findings] == expected
