"""The role of each figure in totals. It decides the bound that is shown, whatever the figure is called."""

from collections.abc import Iterable
from typing import Literal

from calc.engine.terms import Equation

Role = Literal["baseline", "project", "leakage", "destruction", "reduction"]
Bound = Literal["low", "high"]

# What earns is shown at its low bound, and what costs at its high one.
SHOWN_AT: dict[Role, Bound] = {
    "baseline": "low",
    "project": "high",
    "leakage": "high",
    "destruction": "low",
    "reduction": "low",
}


def with_roles(
    *, baseline: Iterable[Equation], project: Iterable[Equation], leakage: Iterable[Equation]
) -> dict[Equation, Role]:
    """In the order in which totals lists them."""
    groups: dict[Role, Iterable[Equation]] = {"baseline": baseline, "project": project, "leakage": leakage}
    return {term: role for role, terms in groups.items() for term in terms}
