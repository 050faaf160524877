"""Each operator of the terms as a spreadsheet formula. They mirror calc.engine.evaluation.

For a product or a quotient, the engine tries all four pairs of bounds. Where the equations themselves keep an
operand from being negative, one pair is always the extreme, so the formula can be short.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from calc.calibration.schedule import CalibrationSchedule
from calc.calibration.tolerance import Error
from calc.engine.evaluation import TermValues
from calc.engine.notation import infix
from calc.engine.terms import Number, Observation, Operation, Operator, Term
from calc.explain.bounds_taken import BOUNDS, OPPOSITE
from gasledger.report.workbook.table import INFINITE, Formula

_NEVER_NEGATIVE = ("exp", "above")
_DIFFERENCES = ("subtract", "remainder")
_MAY_CROSS = ("lower_of", "yearly_limit", "remainder")  # a month's low share can lie above its high one

Text = tuple[str, int]  # a formula, and how tightly it binds
ATOM = 3


class Corners:
    def __init__(self, terms: Sequence[Term], figures: TermValues) -> None:
        """Each of `terms` comes after its inputs."""
        self._figures = figures
        self.bounded, self._observed, self._crossed = set[Term](), set[Term](), set[Term]()
        self._positive, self._negative = set[Term](), set[Term]()  # or zero
        for term in terms:
            operator = term.operator if isinstance(term, Operation) else None
            for group, starts_here in (
                (self.bounded, operator == "doubt"),
                (self._observed, isinstance(term, Observation)),
                (self._crossed, operator in _MAY_CROSS),
            ):
                if starts_here or not group.isdisjoint(term.inputs):
                    group.add(term)
            self._find_sign(term, operator)

    def _find_sign(self, term: Term, operator: str | None) -> None:
        signs = [each in self._positive for each in term.inputs]
        if term not in self._observed:
            values = self._values(term)
            is_positive = all(value >= 0 for value in values)
            if not is_positive and all(value <= 0 for value in values):
                self._negative.add(term)
        elif isinstance(term, Observation):
            is_positive = term.statistic in ("covered", "samples")
        else:
            kept = any(signs) if operator == "maximum" else all(signs) and operator not in _DIFFERENCES
            is_positive = kept or operator in _NEVER_NEGATIVE
        if is_positive:
            self._positive.add(term)

    def _values(self, term: Term) -> list[float]:
        return [x for bound in BOUNDS for x in getattr(self._figures, bound)(term) if x is not None]

    def divides_by_zero(self, term: Operation) -> bool:
        """Whether the engine has a value, perhaps infinite, where a spreadsheet would have an error."""
        if term.operator != "divide":
            return False
        divisor, figures = term.operands[1], self._figures
        columns = (figures.low(divisor), figures.best(divisor), figures.high(divisor))
        results = (figures.low(term), figures.best(term), figures.high(term))
        slices = zip(zip(*columns, strict=True), zip(*results, strict=True), strict=True)
        return any(0 in divisors and any(x is not None for x in own) for divisors, own in slices)

    def of(self, term: Operation, bound: str, *, all_four: bool = False) -> list[tuple[str, str]]:
        if bound == "best":
            return [(bound, bound)]
        a, b = term.operands

        def ends(own: Term, other: Term, rising: str) -> list[str]:
            if own not in self.bounded:
                return ["best"]
            crosses_zero = own is b and term.operator == "divide" and b not in self._positive
            if all_four or crosses_zero or own in self._crossed:
                return ["low", "high"]
            if other in self._positive:
                return [rising]
            return [OPPOSITE[rising]] if other in self._negative else ["low", "high"]

        second = OPPOSITE[bound] if term.operator == "divide" else bound
        return [(x, y) for x in ends(a, b, bound) for y in ends(b, a, second)]


class Grid(Protocol):
    corners: Corners
    dividing_by_zero: set[Term]
    parts: Sequence[range]  # for each slice, the slices of its year's part,
    years: Sequence[range]  # those of its crediting year,
    months: Sequence[range]  # and those of its calendar month

    def cell(self, term: Term, bound: str, column: int) -> Text: ...

    def cells(self, term: Term, bound: str, columns: Sequence[int]) -> str: ...


@dataclass(frozen=True)
class At:
    """One bound of an operation, in one slice."""

    grid: Grid
    term: Operation
    bound: str
    column: int

    def operand(self, place: int, bound: str | None = None) -> Text:
        return self.grid.cell(self.term.operands[place], bound or self.bound, self.column)

    @property
    def operands(self) -> list[Text]:
        return [self.operand(place) for place in range(len(self.term.operands))]

    @property
    def opposed(self) -> list[Text]:
        return [self.operand(0), self.operand(1, OPPOSITE[self.bound])]

    @property
    def part(self) -> range:
        return self.grid.parts[self.column]

    def total(self, place: int, columns: Sequence[int]) -> str:
        return f"SUM({self.grid.cells(self.term.operands[place], self.bound, columns)})"

    def known_total(self, columns: Sequence[int], bound: str | None = None) -> str:
        """Of the first operand, leaving out slices with no data."""
        if not columns:
            return "0"
        return f'SUMIF({self.grid.cells(self.term.operands[0], bound or self.bound, columns)},"<1E+307")'


def _call(function: str, arguments: Sequence[Text]) -> Text:
    return f"{function}({','.join(text for text, _ in arguments)})", ATOM


def _extreme(at: At, candidates: list[Text]) -> Text:
    return candidates[0] if len(candidates) == 1 else _call("MIN" if at.bound == "low" else "MAX", candidates)


def _product(at: At, sign: str) -> Text:
    corners = [[at.operand(0, x), at.operand(1, y)] for x, y in at.grid.corners.of(at.term, at.bound)]
    return _extreme(at, [infix(sign, 2, corner, ordered=sign == "/") for corner in corners])


def _quotient(at: At) -> Text:
    if at.term not in at.grid.dividing_by_zero:
        return _product(at, "/")
    corners = at.grid.corners.of(at.term, at.bound, all_four=True)
    pairs = [(at.operand(0, x)[0], at.operand(1, y)[0]) for x, y in corners]
    # 0 ÷ 0 has no value, and is passed over while another corner has one.
    passed_over = f"{INFINITE if at.bound == 'low' else -INFINITE:.0E}"
    each = [(f"IF({b}=0,IF({a}=0,{passed_over},SIGN({a})*{INFINITE:.0E}),{a}/{b})", ATOM) for a, b in pairs]
    zeros = ",".join(dict.fromkeys(f"{cell}=0" for pair in pairs for cell in pair))
    return f"IF(AND({zeros}),NA(),{_extreme(at, each)[0]})", ATOM


def _over_month(at: At) -> Text:
    return at.total(0, [column for column in at.grid.months[at.column] if column in at.part]), ATOM


def _month_total(at: At) -> Text:
    lag, month = at.term.operands[1], at.grid.months[at.column]
    assert isinstance(lag, Number)
    for _ in range(int(lag.value)):
        month = at.grid.months[month[0] - 1] if month and month[0] else range(0)
    return at.known_total(month), ATOM


def _lower_of(at: At) -> Text:
    return f"IF({at.total(0, at.part)}<={at.total(1, at.part)},{at.operand(0)[0]},{at.operand(1)[0]})", ATOM


def _carry(at: At) -> Text:
    last = f"IFERROR({at.grid.cells(at.term, at.bound, [at.column - 1])},0)" if at.column else "0"
    return infix(
        "+", 1, [infix("*", 2, [(last, ATOM), at.operand(1)], ordered=False), at.operand(0)], ordered=False
    )


def _yearly_limit(at: At) -> Text:
    room = at.operand(1, "best")[0]
    if earlier := range(at.grid.years[at.column][0], at.part[0]):
        room = f"MAX({room}-MAX({at.known_total(earlier, 'low')},0),0)"
    before = at.known_total(range(at.part[0], at.column))
    return f"MIN({before}+{at.operand(0)[0]},{room})-MIN({before},{room})", 1


OPERATOR_FORMULAS: dict[Operator, Callable[[At], Text]] = {
    "sum": lambda at: infix("+", 1, at.operands, ordered=False),
    "subtract": lambda at: infix("-", 1, at.opposed, ordered=True),
    "remainder": lambda at: infix("-", 1, at.operands, ordered=True),
    "multiply": lambda at: _product(at, "*"),
    "divide": _quotient,
    "exp": lambda at: _call("EXP", at.operands),
    "minimum": lambda at: _call("MIN", at.operands),
    "maximum": lambda at: _call("MAX", at.operands),
    "above": lambda at: (f"IF({at.opposed[0][0]}>{at.opposed[1][0]},1,0)", ATOM),
    "doubt": lambda at: at.operand(BOUNDS.index(at.bound)),
    "first_known": lambda at: reduce(lambda first, other: _call("IFERROR", [first, other]), at.operands),
    "over_year": lambda at: (at.total(0, at.part), ATOM),
    "over_month": _over_month,
    "month_total": _month_total,
    "lower_of": _lower_of,
    "carry": _carry,
    "yearly_limit": _yearly_limit,
}

# The places of the operands that an operator reads in other months, so that they need a row of their own.
READ_ACROSS: dict[Operator, tuple[int, ...]] = {
    "over_year": (0,),
    "over_month": (0,),
    "month_total": (0,),
    "lower_of": (0, 1),
    "yearly_limit": (0,),
}


def error_formula(
    schedule: CalibrationSchedule, channel: str, at: int, reading: Formula, scale: float = 1.0
) -> Formula:
    """`scale` is the reading's units in one of the channel's."""

    def written(error: Error) -> str:
        distance = f"{reading.text}-({error.zero!r})" if error.zero else reading.text
        return f"{error.share:.12g}*ABS({distance})" if error.share else repr(error.size * scale)

    overdue_spans = schedule.overdue_in(channel, at, at + 1)
    text = "+".join(f"MAX({','.join(map(written, overdue.errors[channel]))})" for overdue in overdue_spans)
    value = schedule.error(channel, np.array([at]), np.array([reading.value], np.float64) / scale)[0]
    return Formula(text or "0", float(value) * scale)
