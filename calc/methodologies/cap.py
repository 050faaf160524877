"""The cap on a reduction: the lower of two arms is chosen for the year, and each month uses that one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from calc.engine.terms import Operation, Term

# From the methane destroyed, or from the emissions avoided. `totals` gives one of these as `binding`.
Arm = Literal["MD", "BE-PE"]

DESTROY_MORE = "Capture and burn more of the gas, and meter all of it: the methane destroyed caps the claim."


@dataclass(frozen=True, eq=False, kw_only=True)
class Cap(Operation):
    """A `lower_of` that knows which of its operands is which arm."""

    kinds: tuple[Arm, ...]  # in the order of the operands
    by: Arm  # the one that limits the other
    remedy: str  # what would win back the tonnes that it costs

    @property
    def arms(self) -> dict[Arm, Term]:
        return dict(zip(self.kinds, self.operands, strict=True))

    @property
    def uncapped(self) -> Term:
        return self.operands[1 - self.kinds.index(self.by)]


def capped(arms: Mapping[Arm, Term], *, by: Arm, remedy: str) -> Cap:
    first, second = arms.values()
    return Cap("lower_of", (first, second), kinds=tuple(arms), by=by, remedy=remedy)
