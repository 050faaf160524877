"""What a methodology is: a `[methodology]` table that turns a plant's inputs into terms."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, Literal

from calc.engine.check import Check
from calc.engine.defaults import WithDefaults
from calc.engine.inputs import Input
from calc.engine.terms import Equation, Number, Parameter, Term
from calc.methodologies.conditions import Condition, YearlyLimit
from calc.methodologies.roles import Role
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.gwp import ByDate, Gwp, WarmingPotential


def small_scale_limit(paragraph: str) -> Parameter:
    return Parameter("small_scale_limit", 60_000, "t", paragraph)


def unmet(applicability: Iterable[Condition]) -> Iterator[Check]:
    """A plant that its own file puts outside the methodology has no claim that a verifier would accept."""
    for each in applicability:
        if each.state == "not met":
            message = f"In {{year}} {each.paragraph} is not met ({each.text}): see `gasledger check`."
            yield Check("not-applicable", each.paragraph, Number(1), message)


@dataclass(frozen=True)
class Model:
    """A plant's equations, all in t CO2e. If ER has a cap, it is made by `capped`, in cap.py."""

    BE: Term
    PE: Term
    LE: Term
    MD: Term
    ER: Term
    terms: Mapping[Equation, Role]  # the further figures that totals shows: see `with_roles`
    checks: Sequence[Check] = ()
    limit: Term | None = None  # on a year's ER
    loads: Sequence[tuple[Input, Input]] = ()  # each flow and concentration whose product earns a baseline


class Methodology(WithDefaults):
    GWP_CH4: ClassVar[WarmingPotential]
    CONFIDENCE: ClassVar[float] = 0.90
    FLARING: ClassVar[Literal["hourly", "minute", "time"]] = "hourly"  # for streams that do not say

    name: str
    version: int
    gwp: Gwp = ByDate()

    @abstractmethod
    def model(self, data: PlantInputs) -> Model:
        """Ex post, or ex ante if `data.ex_ante`: then it raises BadInput if a design value is lacking."""

    @abstractmethod
    def conditions(self, data: PlantInputs) -> Sequence[Condition | YearlyLimit]:
        """Applicability, the table of monitored parameters, and the duties that no sensor meets."""

    @property
    def title(self) -> str:
        return f"{self.name} v{self.version:02}"

    @property
    def methane_gwp(self) -> Term:
        return self.gwp.term(self.GWP_CH4)

    def changes(self) -> list[date]:
        """The days on which a scheduled value changes, other than the first of a month or a year."""
        return [day for day, _ in self.gwp.steps]
