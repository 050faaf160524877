"""Which bounds of its operands a product or a quotient needs, so that its formula can be short.

The engine tries all four corners. Where the equations themselves keep an operand from being negative, one
corner is always the extreme, whatever is typed into the hours or the samples.
"""

from collections.abc import Sequence

from calc.engine.evaluation import Figures
from calc.engine.terms import Observation, Operation, Term
from calc.explain.bounds_taken import BOUNDS, OPPOSITE

_NEVER_NEGATIVE = ("exp", "above")
_DIFFERENCES = ("subtract", "remainder")
_MAY_CROSS = ("lower_of", "yearly_limit", "remainder")  # a month's low share can lie above its high one


class Corners:
    def __init__(self, terms: Sequence[Term], figures: Figures) -> None:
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
