"""Which bound of each input a figure's own bound is made from."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache

from calc.engine.evaluation import TermValues, Values
from calc.engine.terms import Operation, Term, walk

BOUNDS = ("low", "best", "high")
OPPOSITE = {"low": "high", "best": "best", "high": "low"}


class Tracer:
    """Follows the interval arithmetic backwards, over some of the slices."""

    def __init__(self, figures: TermValues, rows: Sequence[int]) -> None:
        self._figures, self._rows = figures, rows
        self.values, self._corners = cache(self._values), cache(self._extreme_corners)

    def _values(self, term: Term, bound: str) -> Values:
        column = getattr(self._figures, bound)(term)
        return [column[row] for row in self._rows]

    def is_exact(self, term: Term) -> bool:
        return self.values(term, "low") == self.values(term, "high")

    def taken(self, root: Term, bounds: Collection[str]) -> dict[Term, set[str]]:
        """For each term under the root. It is empty for one that those bounds do not rest on."""
        found: dict[Term, set[str]] = defaultdict(set, {root: set(bounds)})
        for term in reversed(list(walk(root))):
            for bound in sorted(found[term]):  # a report must come out the same in every process
                for operand, own in self._operands(term, bound):
                    found[operand].add(own)
        return found

    def _operands(self, term: Term, bound: str) -> Iterator[tuple[Term, str]]:
        operator, inputs = term.operator if isinstance(term, Operation) else None, term.inputs
        if operator == "doubt":
            yield inputs[BOUNDS.index(bound)], bound
        elif operator in ("subtract", "above"):
            yield from zip(inputs, (bound, OPPOSITE[bound]), strict=True)
        elif operator in ("multiply", "divide") and bound != "best":
            for corner in sorted(self._corners(*inputs, bound=bound, divides=operator == "divide")):
                yield from zip(inputs, corner, strict=True)
        else:
            yield from ((each, bound) for each in inputs)

    def _extreme_corners(self, a: Term, b: Term, *, bound: str, divides: bool) -> set[tuple[str, str]]:
        """That of positive operands, unless a negative one makes another corner the extreme."""
        usual = (bound, OPPOSITE[bound] if divides else bound)
        corners = [(x, y) for x in (usual[0], OPPOSITE[usual[0]]) for y in (usual[1], OPPOSITE[usual[1]])]
        chosen = set()
        for row in range(len(self._rows)):
            results = {
                corner: x / y if divides else x * y
                for corner in corners
                if (x := self.values(a, corner[0])[row]) is not None
                and (y := self.values(b, corner[1])[row]) is not None
                and (y or not divides)
            }
            if len(set(results.values())) > 1:
                chosen.add((min if bound == "low" else max)(results, key=results.__getitem__))
        return chosen or {usual}
