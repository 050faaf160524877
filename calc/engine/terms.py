"""Symbolic terms, so that an equation is written once and can be computed, shown and cited.

A term has a value in each slice of a period. An amount (tonnes, cubic metres) is that slice's share, so
amounts add up over a year. A level (a concentration, a factor) holds throughout the slice.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce, wraps
from operator import mul
from typing import Literal, NamedTuple, ParamSpec

from calc.core.finding_codes import Doubt
from calc.core.periods import MonthSlice

Operator = Literal[
    "sum", "subtract", "multiply", "divide", "exp", "minimum", "maximum", "above", "doubt", "first_known",
    "over_year", "over_month", "lower_of", "carry", "yearly_limit", "month_total", "remainder",
]  # fmt: skip


class Term:
    def __add__(self, other: "Operand") -> "Term":
        return _apply("sum", self, other)

    def __radd__(self, other: float) -> "Term":
        return _apply("sum", other, self)

    def __sub__(self, other: "Operand") -> "Term":
        return _apply("subtract", self, other)

    def __rsub__(self, other: float) -> "Term":
        return _apply("subtract", other, self)

    def __mul__(self, other: "Operand") -> "Term":
        return _apply("multiply", self, other)

    def __rmul__(self, other: float) -> "Term":
        return _apply("multiply", other, self)

    def __truediv__(self, other: "Operand") -> "Term":
        return _apply("divide", self, other)

    def __rtruediv__(self, other: float) -> "Term":
        return _apply("divide", other, self)

    @property
    def inputs(self) -> tuple["Term", ...]:
        return ()


Operand = Term | float


@dataclass(frozen=True, eq=False)
class Number(Term):
    """A figure that is part of an equation, such as 16/12."""

    value: float


class Ceiling(NamedTuple):
    """The most that a plant file may give in place of a default, and what it is told if it gives more."""

    value: float
    cure: str


@dataclass(frozen=True, eq=False)
class Parameter(Term):
    """A fixed value: a default, or one from the plant file."""

    name: str
    value: float
    unit: str
    source: str
    checked: bool = True  # False if the value was not checked against that source
    ceiling: Ceiling | None = None


@dataclass(frozen=True, eq=False)
class Scheduled(Term):
    """A value that depends on the date alone: a slice's hours, the GWP, a table by year."""

    name: str
    unit: str
    source: str
    value_in: Callable[[MonthSlice], float]


@dataclass(frozen=True)
class Observation(Term):
    """A statistic of a channel's or a stream's records. See calc.monitoring.record_statistics."""

    subject: str
    statistic: str
    unit: str


@dataclass(frozen=True, eq=False)
class Operation(Term):
    operator: Operator
    operands: tuple[Term, ...]
    cause: Doubt | None = None  # of a doubt,
    subject: str = ""  # and the channel or stream that it is about

    @property
    def inputs(self) -> tuple[Term, ...]:
        return self.operands


@dataclass(frozen=True, eq=False)
class Equation(Term):
    name: str
    unit: str
    citation: str
    body: Term

    @property
    def inputs(self) -> tuple[Term, ...]:
        return (self.body,)

    def named(self, name: str) -> "Equation":
        """The same equation under another name, as when a project term borrows the baseline's."""
        return replace(self, name=name)


Arguments = ParamSpec("Arguments")


def equation(
    name: str, unit: str, citation: str
) -> Callable[[Callable[Arguments, Term]], Callable[Arguments, Equation]]:
    def decorate(function: Callable[Arguments, Term]) -> Callable[Arguments, Equation]:
        @wraps(function)
        def cited(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Equation:
            return Equation(name, unit, citation, function(*args, **kwargs))

        cited.__dict__["citation"] = citation
        return cited

    return decorate


def _apply(operator: Operator, *operands: Operand) -> Operation:
    return Operation(operator, tuple(x if isinstance(x, Term) else Number(x) for x in operands))


def total(terms: Iterable[Term]) -> Term:
    return _apply("sum", *addends) if (addends := list(terms)) else Number(0)


def product(factors: list[Term]) -> Term:
    return reduce(mul, factors) if factors else Number(1)


def exp(power: Term) -> Term:
    return _apply("exp", power)


def minimum(*operands: Operand) -> Term:
    """Slice by slice. For the lower of two yearly totals, see `lower_of`."""
    return _apply("minimum", *operands)


def maximum(*operands: Operand) -> Term:
    return _apply("maximum", *operands)


def above(value: Operand, threshold: Operand) -> Term:
    """1 or 0. Its low bound is 1 only if the value is certainly above the threshold."""
    return _apply("above", value, threshold)


def doubt(low: Operand, best: Operand, high: Operand, cause: Doubt = "other", subject: str = "") -> Term:
    """Where bounds come from: every other term only passes them on."""
    return replace(_apply("doubt", low, best, high), cause=cause, subject=subject)


def remainder(whole: Term, part: Term) -> Term:
    """Low from low and high from high: a part shares the doubt about its whole, which must count once."""
    return _apply("remainder", whole, part)


def first_known(*operands: Operand) -> Term:
    return _apply("first_known", *operands)


def over_year(amount: Term) -> Term:
    """The total of the year's part of the period, in each of its slices."""
    return _apply("over_year", amount)


def over_month(amount: Term) -> Term:
    return _apply("over_month", amount)


def month_total(amount: Term, months_ago: int = 0) -> Term:
    """A calendar month's total across years and periods. Like SUMIF, it skips slices with no data."""
    return _apply("month_total", amount, months_ago)


def lower_of(first: Term, second: Term) -> Term:
    """Each slice's share of whichever amount is lower over the year, so that months add up to it."""
    return _apply("lower_of", first, second)


def carry(added: Term, kept: Term) -> Term:
    """A stock since crediting began: `kept` × the last slice's stock + `added`. Neither is negative."""
    return _apply("carry", added, kept)


def yearly_limit(amount: Term, limit: Term) -> Term:
    """The amount, until the crediting year has reached the limit. Earlier periods of that year count."""
    return _apply("yearly_limit", amount, limit)


def walk(*roots: Term) -> Iterator[Term]:
    """Every term under the roots once, each after its inputs."""
    seen: set[Term] = set()

    def visit(term: Term) -> Iterator[Term]:
        if term not in seen:
            seen.add(term)
            for each in term.inputs:
                yield from visit(each)
            yield term

    for root in roots:
        yield from visit(root)


def indispensable(*roots: Term) -> set[Observation]:
    """The observations without which a root has no figure: no fallback stands in for them."""
    needed = set(roots)
    for term in reversed(list(walk(*roots))):
        if term in needed:
            falls_back = isinstance(term, Operation) and term.operator == "first_known"
            needed.update(term.inputs[-1:] if falls_back else term.inputs)
    return {term for term in needed if isinstance(term, Observation)}


HOURS = Scheduled("hours", "h", "the calendar", lambda piece: piece.hours)
YEARS = Scheduled("years", "yr", "the calendar", lambda piece: piece.year_share)
