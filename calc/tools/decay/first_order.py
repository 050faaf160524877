"""First-order decay: the tonnes of one waste type that decompose in each slice."""

import math
from collections.abc import Callable, Mapping
from datetime import date
from typing import Literal

from calc.core.instants import midnight, next_month
from calc.core.periods import Calendar, MonthSlice
from calc.engine.defaults import PLANT_FILE
from calc.engine.terms import Parameter, Scheduled, Term, carry, exp, first_known, total

Step = Literal["yearly", "monthly"]


def _dated(name: str, unit: str, value_in: Callable[[MonthSlice], float]) -> Scheduled:
    return Scheduled(name, unit, "the calendar", value_in)


class Decay:
    """The model's steps, crediting years or calendar months, laid over the slices."""

    def __init__(self, calendar: Calendar, step: Step = "yearly") -> None:
        self._calendar, self._yearly = calendar, step == "yearly"
        years = 1 if self._yearly else 1 / 12
        self._length = Parameter("step", years, "yr", f"the {step} model")
        self._share = _dated("share_of_step", "1", self._share_of)
        self._elapsed = _dated("step_elapsed", "1", self._elapsed_before)
        self._ageing = _dated("ageing", "yr", lambda piece: 0 if self._elapsed_before(piece) else years)
        self._ages: dict[int, Term] = {}

    def _share_of(self, piece: MonthSlice) -> float:
        return piece.year_share if self._yearly else piece.month_share

    def _elapsed_before(self, piece: MonthSlice) -> float:
        first = self._calendar.first_day(piece.year) if self._yearly else piece.first_day.replace(day=1)
        since = piece.start - midnight(first, self._calendar.zone)
        return self._share_of(piece) * since / (piece.end - piece.start)

    def _decomposing(self, rate: Term) -> Term:
        return 1 - exp(-1 * rate * self._length)

    def of_arrivals(self, arrived: Term, rate: Term, opening: Term | None = None) -> Term:
        """Waste decays from the start of the step in which it arrives, so it catches up on arrival.

        A whole step then gives the model's figure, and part of one gives its share of the figure for the
        waste so far. Nothing is subtracted, so the bounds are as narrow as those of `arrived`.
        """
        # A slice with no data has no figure, but must not empty the stock of the slices before it.
        added = first_known(arrived, 0)
        stock = carry(added if opening is None else added + opening, exp(-1 * rate * self._ageing))
        return (stock * self._share + arrived * self._elapsed) * self._decomposing(rate)

    def of_deposits(self, waste: str, deposits: Mapping[int, float], rate: Parameter) -> Term:
        """From tonnes by crediting year, which may lie before crediting starts."""
        if not self._yearly:
            spread = Scheduled(
                f"W_{waste}", "t", PLANT_FILE, lambda piece: deposits.get(piece.year, 0) * piece.year_share
            )
            return self.of_arrivals(spread, rate, self._opening_stock(waste, deposits, rate.value))
        left = [
            _from_year(f"W_{waste}_{year}", tonnes, year) * exp(-1 * rate * self._age(year))
            for year, tonnes in deposits.items()
        ]
        return total(left) * self._decomposing(rate) * self._share

    def _age(self, year: int) -> Term:
        age = _dated(f"age_{year}", "yr", lambda piece: max(piece.year - year, 0))
        return self._ages.setdefault(year, age)

    def _opening_stock(self, waste: str, deposits: Mapping[int, float], rate: float) -> Term:
        """What the monthly model has left of earlier deposits, in the first slice alone."""
        calendar, start = self._calendar, self._calendar.start
        assert start is not None
        stock = 0.0
        for year, tonnes in deposits.items():
            day, after = calendar.first_day(year), calendar.first_day(year + 1)
            daily = tonnes / (after - day).days
            while day < (until := min(next_month(day), after, start)):
                stock += daily * (until - day).days * math.exp(-rate / 12 * _months(day, start))
                day = until
        source = "the plant file's deposits, decayed by month until crediting starts"
        return Scheduled(f"W_{waste}_opening", "t", source, lambda piece: stock * (piece.first_day == start))


def _from_year(name: str, tonnes: float, year: int) -> Term:
    return Scheduled(name, "t", PLANT_FILE, lambda piece: tonnes if piece.year >= year else 0.0)


def _months(earlier: date, later: date) -> int:
    return 12 * (later.year - earlier.year) + later.month - earlier.month
