from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from calc.core.errors import BadInput
from calc.core.instants import instant
from calc.core.periods import Calendar

ZONE = ZoneInfo("Asia/Kolkata")


def parts(name=None, first=None, last=None, now="2026-06-15 12:00", **calendar):
    plant = Calendar(ZONE, **{"start": date(2024, 12, 18)} | calendar)
    moment = datetime.fromisoformat(now).replace(tzinfo=ZONE)
    return plant.parts(plant.period(name, first, last, moment.date()), instant(moment))


def outline(found):
    return [(part.year, f"{part.slices[0].first_day}", f"{part.last_day}", part.shown) for part in found]


def test_a_period_is_cut_into_years_with_its_history_before_it():
    assert outline(parts(first="2025-07-01", last="2026-02-03")) == [
        (2024, "2024-12-18", "2024-12-31", False),
        (2025, "2025-01-01", "2025-06-30", False),
        (2025, "2025-07-01", "2025-12-31", True),
        (2026, "2026-01-01", "2026-02-03", True),
    ]


def test_a_period_is_clipped_to_start_end_and_now():
    found = parts(first="2000-01-01", last="2040-01-01")
    assert [(part.hours, part.is_over) for part in found] == [
        (14 * 24, True),
        (8760, True),
        (165.5 * 24, False),
    ]
    assert outline(parts(end=date(2025, 1, 9)))[-1] == (2025, "2025-01-01", "2025-01-09", True)


def test_a_month_is_a_share_of_its_year_so_far():
    year = parts("2026-03")[-1]
    assert (f"{year.last_day}", year.is_over) == ("2026-06-15", False)
    assert [piece.month for piece in year.slices if piece.shown] == ["2026-03"]
    assert [piece.hours for piece in parts("today")[-1].slices if piece.shown] == [12]


def test_a_year_may_start_on_any_day():
    year = parts("2025", year_starts=(4, 15))[-1]
    assert outline([year]) == [(2025, "2025-04-15", "2026-04-14", True)]
    assert sum(piece.year_share for piece in year.slices) == pytest.approx(1)
    assert year.slices[0].month_share == pytest.approx(16 / 30)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"name": "2025-13"}, "not a date"),
        ({"name": "last year"}, "not a year"),
        ({"name": "9999"}, "not between"),
        ({"name": "2025", "first": "2025-01-01"}, "not both"),
        ({"first": "2025-02-01", "last": "2025-01-01"}, "before it starts"),
        ({"name": "2023"}, "from 2024-12-18 to now"),
        ({"first": "01/02/2025"}, "from: '01/02/2025' is not a date"),
    ],
)
def test_a_bad_period_names_its_cause(asked, cause):
    with pytest.raises(BadInput, match=cause):
        parts(**asked)
