"""Periods, cut into years and months on the plant's clock."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from functools import lru_cache
from itertools import pairwise

from typing_extensions import TypedDict

from calc.core.errors import BadInput
from calc.core.instants import HOUR, local, midnight, next_month

EARLIEST, LATEST = date(1900, 1, 1), date(2200, 12, 31)

# In a result: its first and last day, both included.
DaysCovered = TypedDict("DaysCovered", {"from": str, "to": str})


@dataclass(frozen=True)
class Period:
    """What was asked for. Both ends are included, and None is open."""

    first: date | None = None
    last: date | None = None
    is_share: bool = False  # a month or a day: a share of its year so far, and no period of its own


@dataclass(frozen=True)
class MonthSlice:
    """A month, or a piece of one. The equations work on one row for each."""

    start: int
    end: int
    first_day: date
    year: int  # the calendar year in which its crediting year starts
    year_share: float
    month_share: float
    shown: bool  # False for the history that a period needs

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR

    @property
    def month(self) -> str:
        return f"{self.first_day:%Y-%m}"


@dataclass(frozen=True)
class YearPart:
    """A year's part of a period: what sample means, precision checks and caps apply to."""

    slices: tuple[MonthSlice, ...]
    last_day: date
    is_over: bool

    @property
    def start(self) -> int:
        return self.slices[0].start

    @property
    def end(self) -> int:
        return self.slices[-1].end

    @property
    def year(self) -> int:
        return self.slices[0].year

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR

    @property
    def shown(self) -> bool:
        return any(piece.shown for piece in self.slices)


@dataclass(frozen=True)
class Calendar:
    zone: tzinfo
    start: date | None = None  # of the crediting period
    end: date | None = None
    year_starts: tuple[int, int] = (1, 1)  # month, day

    def first_day(self, year: int) -> date:
        return date(year, *self.year_starts)

    def year_of(self, day: date) -> int:
        return day.year - (day < self.first_day(day.year))

    def period(self, name: str | None, first: str | None, last: str | None, today: date) -> Period:
        """Reads `--period`, `--from` and `--to`."""
        if name is None:
            period = Period(_day(first, "from"), _day(last, "to"))
            if period.first and period.last and period.first > period.last:
                raise BadInput(f"the period ends on {period.last}, before it starts on {period.first}")
            return period
        if first is not None or last is not None:
            raise BadInput("give either a period, or from and to, but not both")
        named = {"today": f"{today}", "this-month": f"{today:%Y-%m}", "this-year": f"{self.year_of(today)}"}
        written = named.get(name.replace(" ", "-"), name)
        if not (match := re.fullmatch(r"([0-9]{4})(-[0-9]{2})?(-[0-9]{2})?", written)):
            raise BadInput(f"the period {name!r} is not a year (2025), a month (2025-03), a day or 'today'")
        day = _day(f"{match[1]}{match[2] or '-01'}{match[3] or '-01'}", "period")
        assert day is not None
        if match[3]:
            return Period(day, day, is_share=True)
        if match[2]:
            return Period(day, next_month(day) - timedelta(days=1), is_share=True)
        return Period(self.first_day(day.year), self.first_day(day.year + 1) - timedelta(days=1))

    def span(self, period: Period) -> tuple[int, int]:
        after = (period.last or LATEST) + timedelta(days=1)
        return midnight(period.first or EARLIEST, self.zone), midnight(after, self.zone)

    def parts(self, period: Period, now: int, cuts: Iterable[date] = ()) -> list[YearPart]:
        """Every part from the start of crediting to the period's end. A value changes on each of `cuts`."""
        origin, finish = self.span(Period(self.start, self.end))
        asked_start, asked_end = self.span(period)
        first, last = max(asked_start, origin), min(asked_end, finish, now)
        if first >= last:
            until = self.end if finish <= now else "now"
            raise BadInput(
                f"no time of that period has been credited: it must fall from {self.start} to {until}"
            )
        years = range(self._year_at(origin), self._year_at(last - 1) + 2)
        year_edges = [midnight(self.first_day(year), self.zone) for year in years]
        planned_end = min(year_edges[-1] if period.is_share else asked_end, year_edges[-1], finish)
        end = min(planned_end, now)
        part_edges = {origin, end, *year_edges, *(() if period.is_share else (first,))}
        edges = {*part_edges, first, last, *(midnight(day, self.zone) for day in cuts)}
        month = local(origin, self.zone).date()
        while (edge := midnight(month := next_month(month), self.zone)) < end:
            edges.add(edge)
        pieces = [_slice(self, a, b, first <= a < last) for a, b in _between(edges, origin, end)]
        return [
            YearPart(
                tuple(piece for piece in pieces if a <= piece.start < b),
                last_day=local(b - 1, self.zone).date(),
                is_over=b < end or planned_end <= now,
            )
            for a, b in _between(part_edges, origin, end)
        ]

    def _year_at(self, at: int) -> int:
        return self.year_of(local(at, self.zone).date())


@lru_cache(maxsize=1024)  # every period begins with the same past months
def _slice(calendar: Calendar, start: int, end: int, shown: bool) -> MonthSlice:
    day = local(start, calendar.zone).date()
    year = calendar.year_of(day)

    def share(first: date, after: date) -> float:
        return (end - start) / (midnight(after, calendar.zone) - midnight(first, calendar.zone))

    year_share = share(calendar.first_day(year), calendar.first_day(year + 1))
    return MonthSlice(start, end, day, year, year_share, share(day.replace(day=1), next_month(day)), shown)


def _between(edges: set[int], start: int, end: int) -> Iterable[tuple[int, int]]:
    return pairwise(sorted(edge for edge in edges if start <= edge <= end))


def _day(written: str | None, option: str) -> date | None:
    if written is None:
        return None
    try:
        day = date.fromisoformat(written)
    except ValueError as error:
        raise BadInput(f"{option}: {written!r} is not a date such as 2025-03-31") from error
    if not EARLIEST <= day <= LATEST:
        raise BadInput(f"{option}: {day} is not between {EARLIEST} and {LATEST}")
    return day
