"""Each operator of the terms as a spreadsheet formula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

from calc.engine.notation import infix
from calc.engine.terms import Number, Operation, Operator, Term
from calc.explain.bounds_taken import BOUNDS, OPPOSITE
from gasledger.report.workbook.corners import Corners
from gasledger.report.workbook.sheets import INFINITE

Text = tuple[str, int]  # a formula, and how tightly it binds
ATOM = 3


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
