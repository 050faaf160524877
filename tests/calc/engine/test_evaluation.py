from datetime import UTC, date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.core.instants import midnight
from calc.core.periods import LATEST, Calendar, Period
from calc.engine.evaluation import Evaluator
from calc.engine.terms import (
    Number,
    Observation,
    above,
    carry,
    doubt,
    exp,
    first_known,
    lower_of,
    maximum,
    minimum,
    over_year,
    total,
    yearly_limit,
)

X, Y = Observation("x", "total", "t"), Observation("y", "total", "t")


def bounds(term, first=None, **columns):
    """Over November and December of one year, and January and February of the next."""
    calendar = Calendar(UTC, date(2024, 11, 1), date(2025, 2, 28))
    parts = calendar.parts(Period(first), midnight(LATEST, UTC))
    figures = Evaluator([term]).run(parts, lambda wanted: columns[wanted.subject])
    return figures.low(term), figures.best(term), figures.high(term)


def first_row(term):
    return tuple(values[0] for values in bounds(term))


def test_a_divisor_and_a_subtracted_term_take_the_opposite_bound():
    a, b = doubt(8, 10, 12), doubt(1, 2, 4)
    assert first_row(a - b) == (4, 8, 11)
    assert first_row(a / b) == (2, 5, 12)
    assert first_row((b - 2) * a) == (-12, 0, 24)
    assert first_row(above(b, 1.5)) == (0, 1, 1)


@given(st.lists(st.floats(-5, 5), min_size=3, max_size=3), st.lists(st.floats(1, 5), min_size=3, max_size=3))
def test_the_bounds_hold_every_value_that_the_inputs_allow(xs, ys):
    x, y = doubt(*sorted(xs)), doubt(*sorted(ys))
    low, _, high = first_row(maximum(x / y - x * y, 0) - minimum(exp(x), y))
    for one in xs:
        for other in ys:
            value = max(one / other - one * other, 0) - min(2.718281828459045**one, other)
            assert low - 1e-9 <= value <= high + 1e-9


@pytest.mark.parametrize(
    "term", [total([X, Y]), minimum(X, Y), maximum(X, 0), X * 0, over_year(X), lower_of(X, Y)]
)
def test_no_data_never_turns_into_a_figure(term):
    low, best, high = bounds(term, x=[None, 1, 1, 1], y=[1] * 4)
    assert (low[0], best[0], high[0]) == (None, None, None)
    assert low[3] is not None


def test_a_mean_of_nothing_is_unknown():
    assert bounds(first_known(X / Y, 7), x=[0, 1, 1, 1], y=[0, 2, 2, 2])[1] == [7, 0.5, 0.5, 0.5]


def test_months_follow_the_arm_that_is_lower_over_their_year():
    assert bounds(lower_of(X, Y), x=[1, 5, 9, 1], y=[4, 4, 4, 4])[0] == [1, 5, 4, 4]


def test_a_stock_carries_across_years():
    assert bounds(carry(X, Number(0.5)), x=[8, 0, 2, 0])[0] == [8, 4, 4, 2]


def test_a_yearly_limit_counts_the_earlier_periods_of_its_year():
    limited = yearly_limit(X, Number(10))
    assert bounds(limited, x=[12, 5, 7, 7])[0] == [10, 0, 7, 3]
    assert bounds(limited, date(2025, 2, 1), x=[1, 1, 7, 7])[0] == [1, 1, 7, 3]
    assert bounds(limited, date(2025, 2, 1), x=[1, 1, -7, 15])[0] == [1, 1, -7, 10]
