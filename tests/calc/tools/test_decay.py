from datetime import date
from math import exp
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from calc.core.errors import BadInput
from calc.core.instants import midnight
from calc.core.periods import LATEST, Calendar
from calc.engine.evaluation import Evaluator
from calc.engine.terms import Observation, Parameter, doubt
from calc.tools.decay import equations, first_order
from calc.tools.decay import tables as site_tables
from calc.tools.decay.equations import disposal_methane
from calc.tools.decay.tables import DisposalSite, Landfill
from tests.calc.methodologies.pages import assert_page_lists

ZONE = ZoneInfo("UTC")
GWP = Parameter("GWP_CH4", 25, "1", "the test")
WASTE = Observation("weighbridge", "total", "t")
# Of a tonne of food that decomposes at a wet tropical site, in t CO2e.
PER_TONNE = 0.85 * 25 * 0.9 * 16 / 12 * 0.5 * 0.5 * 0.15


def site(**keys):
    return DisposalSite.model_validate({"type": "managed_anaerobic", "climate": "tropical_wet"} | keys)


def emissions(
    tickets=None,
    *,
    at=None,
    start="2025-01-01",
    first=None,
    last="2027-12-31",
    year_starts=(1, 1),
    waste=WASTE,
    name="food",
    bound="best",
    edition="new",
    use="diversion",
    deposits=None,
):
    """(year, month, t CO2e) for each slice shown. `tickets` is tonnes by day, and None is unknown."""
    calendar = Calendar(ZONE, date.fromisoformat(start), None, year_starts)
    parts = calendar.parts(calendar.period(None, first, last, LATEST), midnight(LATEST, ZONE))
    slices = [piece for part in parts for piece in part.slices]
    arrivals = {name: waste} if tickets else {}
    term = disposal_methane(
        at or site(), arrivals, calendar, GWP, edition=edition, use=use, deposits=deposits
    )

    def weighed(piece):
        inside = [
            t
            for day, t in tickets.items()
            if piece.start <= midnight(date.fromisoformat(day), ZONE) < piece.end
        ]
        return None if None in inside else sum(inside)

    figures = Evaluator([term]).run(parts, lambda _: [weighed(piece) for piece in slices])
    values = getattr(figures, bound)(term)
    return [(piece.year, piece.month, x) for piece, x in zip(slices, values, strict=True) if piece.shown]


def yearly(*tickets, **options):
    rows = emissions(*tickets, **options)
    return [sum(x for each, _, x in rows if each == year) for year in sorted({row[0] for row in rows})]


def first_year(**options):
    return yearly({"2025-01-01": 1000}, last="2025-12-31", **options)[0]


@pytest.mark.parametrize("day", ["2025-01-01", "2025-06-17", "2025-12-31"])
def test_one_deposit_gives_the_tools_series_whatever_its_day(day):
    assert yearly({day: 1000}) == pytest.approx([315.256, 211.323, 141.654], abs=1e-3)


@pytest.mark.parametrize(("year_starts", "last"), [((4, 17), "2028-04-16"), ((2, 10), "2028-02-09")])
def test_a_crediting_year_may_start_on_any_day(year_starts, last):
    years = yearly({"2026-02-03": 1000}, start="2025-05-20", year_starts=year_starts, last=last)
    assert years == pytest.approx([315.256, 211.323, 141.654], abs=1e-3)


def test_part_of_a_year_earns_its_share_of_the_figure_for_the_waste_so_far():
    tickets = {"2025-03-01": 1000, "2026-02-01": 500, "2026-08-01": 9000}
    expected = (1000 * exp(-0.4) + 500) * (1 - exp(-0.4)) * PER_TONNE * 100 / 365
    assert yearly(tickets, first="2026-01-01", last="2026-04-10") == pytest.approx([expected])


@pytest.mark.parametrize("model", ["yearly", "monthly"])
def test_periods_that_cut_a_year_add_up_to_it(model):
    tickets = {"2025-03-01": 1000, "2026-05-03": 500, "2026-05-25": 200, "2026-11-01": 700}
    options = {"at": site(model=model), "deposits": {"food": {2020: 4000, 2026: 300}}}
    (before,) = yearly(tickets, first="2026-01-01", last="2026-05-13", **options)
    (after,) = yearly(tickets, first="2026-05-14", last="2026-12-31", **options)
    assert before + after == pytest.approx(yearly(tickets, **options)[1])


def test_the_monthly_model_starts_each_deposit_in_its_own_month():
    rows = emissions({"2025-03-20": 1000}, at=site(model="monthly"), last="2026-02-28")
    expected = [1000 * exp(-0.4 / 12 * age) * (1 - exp(-0.4 / 12)) * PER_TONNE for age in range(12)]
    assert [x for _, _, x in rows] == pytest.approx([0, 0, *expected])


def test_deposits_from_before_crediting_still_decay():
    years = yearly(deposits={"food": {2020: 1000, 2026: 500}}, start="2025-07-01")
    left = [1000 * exp(-2.0) * 184 / 365, 1000 * exp(-2.4) + 500, 1000 * exp(-2.8) + 500 * exp(-0.4)]
    assert years == pytest.approx([tonnes * (1 - exp(-0.4)) * PER_TONNE for tonnes in left])


def test_the_monthly_model_spreads_a_years_deposit_over_its_days():
    days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    left = sum(10 * count * exp(-0.4 / 12 * (12 - month)) for month, count in enumerate(days))
    for start in ("2024-06-01", "2025-04-19", "2026-01-01"):
        options = {"start": start, "first": "2026-01-01", "last": "2026-01-31"}
        january = yearly(at=site(model="monthly"), deposits={"food": {2025: 3650}}, **options)
        assert january == pytest.approx([left * (1 - exp(-0.4 / 12)) * PER_TONNE])


def test_doubt_in_the_waste_passes_through_and_grows_no_wider():
    tickets, waste = {"2025-03-01": 1000, "2026-06-01": 4000}, WASTE * doubt(0.9, 1, 1.2)
    best = yearly(tickets)
    assert yearly(tickets, waste=waste, bound="low") == pytest.approx([0.9 * x for x in best])
    assert yearly(tickets, waste=waste, bound="high") == pytest.approx([1.2 * x for x in best])


def test_unknown_waste_has_no_figure_and_leaves_earlier_waste_in_place():
    rows = emissions({"2025-03-01": 1000, "2026-01-15": None})
    assert [month for _, month, x in rows if x is None] == ["2026-01"]
    assert sum(x for year, _, x in rows if year == 2027) == pytest.approx(141.654, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "edition", "use", "phi", "ox", "mcf"),
    [
        ({}, "new", "capture", 0.75, 0.1, 1),
        ({"type": "stockpile"}, "new", "project", 1, 0.1, 0.4),
        ({"type": "managed_semi_aerobic", "phi": 0.6}, "new", "diversion", 0.6, 0.1, 0.5),
        ({}, "old", "diversion", 0.9, 0.1, 1),
        ({"oxidising_cover": False}, "old", "diversion", 0.9, 0, 1),
        ({}, "old", "project", 0.9, 0, 1),
        ({"type": "unmanaged_deep"}, "old", "diversion", 0.9, 0, 0.8),
        ({"depth": "8 m", "water_table": "1 m"}, "new", "diversion", 0.85, 0.1, 1 - 2 / 8),
        ({"depth": "4 m", "water_table": "3 m"}, "new", "diversion", 0.85, 0.1, 3 / 4),
        ({"depth": "4 m", "water_table": "3 m"}, "new", "capture", 0.75, 0.1, 1),
        ({"type": "unmanaged_deep", "depth": "20 m", "water_table": "1 m"}, "old", "diversion", 0.9, 0, 0.8),
    ],
)
def test_the_site_the_edition_and_the_use_choose_the_factors(keys, edition, use, phi, ox, mcf):
    expected = phi * 25 * (1 - ox) * 16 / 12 * 0.5 * 0.5 * mcf * 1000 * 0.15 * (1 - exp(-0.4))
    assert first_year(at=site(**keys), edition=edition, use=use) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "keys", "phi", "doc", "k"),
    [
        ("wood", {"climate": "temperate_dry"}, 0.8, 0.43, 0.02),
        ("garden", {"climate": "temperate_wet", "basis": "dry"}, 0.85, 0.49, 0.10),
        ("domestic_sludge", {"climate": "tropical_dry"}, 0.8, 0.05, 0.085),
        ("empty_fruit_bunches", {}, 0.85, 0.20, 0.17),
        ("inert", {}, 0.85, 0, 0),
    ],
)
def test_each_waste_decays_at_its_climates_rate(name, keys, phi, doc, k):
    expected = phi * 25 * 0.9 * 16 / 12 * 0.5 * 0.5 * 1000 * doc * (1 - exp(-k))
    assert first_year(at=site(**keys), name=name) == pytest.approx(expected)


def test_every_default_can_be_overridden():
    defaults = {"f": 0.2, "OX": 0.3, "F": 0.55, "DOCf": 0.6, "MCF": 0.7, "DOC_food": 0.2, "k_food": "0.3 /yr"}
    expected = 0.85 * 0.8 * 25 * 0.7 * 16 / 12 * 0.55 * 0.6 * 0.7 * 1000 * 0.2 * (1 - exp(-0.3))
    assert first_year(at=site(defaults=defaults)) == pytest.approx(expected)


def test_dry_waste_with_no_default_asks_for_its_carbon():
    with pytest.raises(BadInput, match="DOC_domestic_sludge"):
        first_year(at=site(basis="dry"), name="domestic_sludge")


def test_a_year_may_list_its_waste_by_type():
    deposits = {"2020": "2 kt", "2021": {"paper": "30 t", "food": "5 t"}}
    landfill = Landfill(
        type="stockpile", climate="tropical_wet", composition={"food": "25 %"}, deposits=deposits
    )
    assert landfill.deposits_by_type == {"food": {2020: 500, 2021: 5}, "paper": {2021: 30}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"composition": {"food": 0.7, "paper": 0.4}}, "add up to 1.1"),
        ({"composition": {"fod": 0.7}}, "food"),
        ({"deposits": {"2020": "5 t"}}, "what the deposits hold"),
        ({"deposits": {"2020": {"food": "-5 t"}}}, "below zero"),
        ({"deposits": {"2020": {"food": 5}}}, "needs a unit"),
        ({"deposits": {"20x0": {"food": "5 t"}}}, "not a year"),
        ({"water_table": "6 m", "depth": "5 m"}, "at least as great"),
        ({"type": "unmanaged_deep", "depth": "3 m"}, "unmanaged_shallow"),
        ({"phi": 85}, "above 1"),
    ],
)
def test_an_impossible_site_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Landfill.model_validate({"type": "stockpile", "climate": "tropical_wet"} | keys)


def test_the_manual_lists_every_equation():
    rows = ["methane", "yearly or monthly decay", "MCF with a water table"]
    assert_page_lists("methodologies/decay.md", rows, equations, first_order, site_tables)
