"""Computes terms for every slice at once, with low, best and high bounds by interval arithmetic."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calc.core.periods import YearPart
from calc.engine.terms import Number, Observation, Operation, Operator, Parameter, Scheduled, Term, walk

Values = Sequence[float | None]
# By bound, scenario and slice. An axis along which nothing differs has one entry. NaN is no data.
Block = NDArray[np.float64]
# What if some terms were other than they are: one of their own inputs, or the given values.
Scenario = Mapping[Term, Term | float | Values]

# Each works out a slice from that slice alone.
POINTWISE: dict[Operator, Callable[..., Any]] = {
    "sum": lambda *xs: reduce(np.add, xs),
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "exp": np.exp,
    "minimum": lambda *xs: reduce(np.minimum, xs),
    "maximum": lambda *xs: reduce(np.maximum, xs),
    "above": lambda a, b: np.heaviside(a - b, 0),
}


class Runs(NamedTuple):
    """Slices that follow one another and belong together, as those of a month do."""

    firsts: NDArray[np.intp]
    number: NDArray[np.intp]  # each slice's run

    @classmethod
    def of(cls, keys: Sequence[object]) -> "Runs":
        opens = np.array([row == 0 or key != keys[row - 1] for row, key in enumerate(keys)])
        return cls(np.flatnonzero(opens), np.cumsum(opens) - 1)

    def totals(self, x: Block) -> Block:
        """One for each run."""
        return np.add.reduceat(self._spread(x), self.firsts, axis=-1)

    def total(self, x: Block) -> Block:
        return self.totals(x)[..., self.number]

    def so_far(self, x: Block) -> Block:
        runs = np.split(self._spread(x), self.firsts[1:], axis=-1)
        return np.concatenate([run.cumsum(axis=-1) for run in runs], axis=-1)

    def _spread(self, x: Block) -> Block:
        return np.broadcast_to(x, (*x.shape[:2], len(self.number)))


class Grid(NamedTuple):
    parts: Runs
    years: Runs
    months: Runs  # of the calendar
    months_of_parts: Runs

    @classmethod
    def of(cls, parts: Sequence[YearPart]) -> "Grid":
        keys = [(n, x.year, x.month, (n, x.month)) for n, part in enumerate(parts) for x in part.slices]
        return cls(*map(Runs.of, zip(*keys, strict=True)))


Rule = Callable[..., Block]  # of the grid, and a block for each operand


def _bounds(low: Block, best: Block, high: Block) -> Block:
    """The first's low bound, the second's best value and the third's high bound."""
    return np.array(np.broadcast_arrays(low[0], best[len(best) // 2], high[-1]))


def _rising(operator: Operator) -> Rule:
    """For a function that never falls when an operand rises."""
    return lambda _, *operands: POINTWISE[operator](*operands)


def _opposed(operator: Operator) -> Rule:
    """For a function that rises with its first operand and falls with its second."""
    return lambda _, a, b: POINTWISE[operator](a, b[::-1])


def _corners(operator: Operator) -> Rule:
    """A corner with no value, such as 0 ÷ 0, is passed over while another has one."""

    def rule(_: Grid, a: Block, b: Block) -> Block:
        result: Block = POINTWISE[operator](a, b)
        if len(result) > 1:
            low, high = np.fmin(result[0], result[2]), np.fmax(result[0], result[2])
            for corner in POINTWISE[operator](a[::2], b[::-2]) if len(a) == len(b) else ():
                low, high = np.fmin(low, corner), np.fmax(high, corner)
            result[0], result[2] = low, high
        return result

    return rule


def _lower_of(grid: Grid, a: Block, b: Block) -> Block:
    excess = grid.parts.total(a - b)
    return np.where(excess <= 0, a, np.where(excess > 0, b, np.nan))


def _carry(grid: Grid, added: Block, kept: Block) -> Block:
    """A slice with no data has no figure, and empties the stock so that later years have one."""
    unknown = np.isnan(added + kept + np.zeros(len(grid.parts.number)))
    stock, share = np.where(unknown, 0.0, added), np.where(unknown, 0.0, kept)
    reach = 1
    while reach < stock.shape[-1]:  # each pass doubles the number of slices that a stock has taken in
        stock[..., reach:] += share[..., reach:] * stock[..., :-reach]
        share[..., reach:] *= share[..., :-reach]
        reach *= 2
    return np.where(unknown, np.nan, stock)


def _known(x: Block) -> Block:
    return np.where(np.isnan(x), 0.0, x)


def _month_total(grid: Grid, amount: Block, months_ago: Block) -> Block:
    month = grid.months.number - int(months_ago.item())
    return np.where(month >= 0, grid.months.totals(_known(amount))[..., month.clip(0)], 0.0)


def _yearly_limit(grid: Grid, amount: Block, limit: Block) -> Block:
    claimed = _known(amount[:1, :1])  # in every scenario, since earlier periods are as they were
    earlier = grid.years.so_far(claimed) - grid.parts.so_far(claimed)
    room = np.maximum(limit[len(limit) // 2] - np.maximum(earlier, 0), 0)
    so_far = grid.parts.so_far(_known(amount))
    limited: Block = amount - np.maximum(so_far - room, 0) + np.maximum(so_far - amount - room, 0)
    return limited


_RULES: dict[Operator, Rule] = {
    "sum": _rising("sum"),
    "subtract": _opposed("subtract"),
    "remainder": _rising("subtract"),
    "multiply": _corners("multiply"),
    "divide": _corners("divide"),
    "exp": _rising("exp"),
    "minimum": _rising("minimum"),
    "maximum": _rising("maximum"),
    "above": _opposed("above"),
    "doubt": lambda _, low, best, high: _bounds(low, best, high),
    "first_known": lambda _, *xs: reduce(lambda x, y: np.where(np.isnan(x), y, x), xs),
    "over_year": lambda grid, x: grid.parts.total(x),
    "over_month": lambda grid, x: grid.months_of_parts.total(x),
    "month_total": _month_total,
    "lower_of": _lower_of,
    "carry": _carry,
    "yearly_limit": _yearly_limit,
}


def _block(values: float | Values) -> Block:
    return np.array(values, dtype=np.float64).reshape(1, 1, -1)


def _applied(term: Term, grid: Grid, inputs: Sequence[Block]) -> Block:
    return _RULES[term.operator](grid, *inputs) if isinstance(term, Operation) else inputs[0]


class TermValues:
    """The values of terms in each slice. None stands for "no data"."""

    def __init__(self, blocks: Mapping[Term, Block], grid: Grid) -> None:
        self._blocks, self._grid, self._length = blocks, grid, len(grid.parts.number)

    def _listed(self, row: Block) -> Values:
        values: list[float | None] = [None if x != x else x for x in row.tolist()]
        return values if len(values) == self._length else values * self._length

    def low(self, term: Term) -> Values:
        return self._listed(self._blocks[term][0, 0])

    def best(self, term: Term) -> Values:
        block = self._blocks[term]
        return self._listed(block[len(block) // 2, 0])

    def high(self, term: Term) -> Values:
        return self._listed(self._blocks[term][-1, 0])

    def in_doubt(self, term: Term) -> bool:
        block = self._blocks[term]
        return bool((block != block[len(block) // 2]).any())

    def low_if(self, root: Term, scenarios: Sequence[Scenario]) -> list[Values]:
        """The root's low bound in each scenario, in one pass over the terms that any of them changes."""
        swaps: dict[Term, list[tuple[int, Term | float | Values]]] = defaultdict(list)
        for number, scenario in enumerate(scenarios, start=1):  # the first is the plant as it is
            for term, other in scenario.items():
                swaps[term].append((number, other))
        shape, changed = (3, len(scenarios) + 1, self._length), dict[Term, Block]()
        last_user = {each: term for term in self._blocks for each in term.inputs}

        def block(term: Term) -> Block:
            return changed[term] if term in changed else self._blocks[term]

        with np.errstate(all="ignore"):
            for term in self._blocks:
                if any(each in changed for each in term.inputs):
                    changed[term] = _applied(term, self._grid, [block(each) for each in term.inputs])
                if term in swaps:
                    changed[term] = own = np.broadcast_to(block(term), shape).copy()
                    for number, other in swaps[term]:
                        new = block(other) if isinstance(other, Term) else _block(other)
                        own[:, number] = new[:, min(number, new.shape[1] - 1)]
                if term is root:
                    break
                for each in term.inputs:
                    if last_user[each] is term:
                        changed.pop(each, None)
        return [self._listed(row) for row in np.broadcast_to(block(root), shape)[0, 1:]]


class Evaluator:
    """Terms in the order in which they can be computed, for any period."""

    def __init__(self, roots: Iterable[Term]) -> None:
        self._terms = list(walk(*roots))
        self._fixed = {x: _block(x.value) for x in self._terms if isinstance(x, Number | Parameter)}

    @property
    def observations(self) -> list[Observation]:
        return [term for term in self._terms if isinstance(term, Observation)]

    def run(
        self, parts: Sequence[YearPart], observe: Callable[[Observation], Values] | None = None
    ) -> TermValues:
        slices, grid = [piece for part in parts for piece in part.slices], Grid.of(parts)
        blocks: dict[Term, Block] = dict(self._fixed.items())
        with np.errstate(all="ignore"):
            for term in self._terms:
                if inputs := term.inputs:
                    blocks[term] = _applied(term, grid, [blocks[each] for each in inputs])
                elif isinstance(term, Observation):
                    blocks[term] = _block(observe(term) if observe else [None])
                elif isinstance(term, Scheduled):
                    blocks[term] = _block([term.value_in(piece) for piece in slices])
        return TermValues(blocks, grid)
