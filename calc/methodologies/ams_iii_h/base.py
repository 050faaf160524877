"""AMS-III.H's `[methodology]` table, and the rules by which its keys must fit together."""

from typing import Literal, Self

from pydantic import model_validator

from calc.core.settings import KeyProblem
from calc.engine.inputs import Mass
from calc.methodologies.ams_iii_h import equations as eq
from calc.methodologies.ams_iii_h.factors import OxygenDemand, SludgeOrigin
from calc.methodologies.ams_iii_h.tables import Baseline, Project, check_systems
from calc.methodologies.ams_iii_h.upgrading.tables import Upgrading
from calc.methodologies.base import Methodology


class WastewaterProject(Methodology):
    case: Literal["a", "b", "c", "d", "e", "f"]
    oxygen_demand: OxygenDemand = "COD"
    sludge_origin: SludgeOrigin | None = None
    equivalent: tuple[Literal["discharge", "final_sludge"], ...] = ()
    leakage: Mass | None = None
    baseline: Baseline
    project: Project
    upgrading: Upgrading | None = None

    def counted_sides(self) -> tuple[Baseline, Project]:
        """Without what is equivalent on both sides (para 36), or the discharge of case (b) (para 18)."""
        left_out: dict[str, object] = {key: Project.model_fields[key].default for key in self.equivalent}
        no_discharge = {"discharge": None} if self.case == "b" else {}
        baseline = self.baseline.model_copy(update=left_out | no_discharge)
        return baseline, self.project.model_copy(update=left_out)

    @model_validator(mode="after")
    def _fits_the_version_and_the_case(self) -> Self:
        known = {default.name for default in self.DEFAULTS}
        check_systems(self, [system for system, mcf in eq.MCF_V19.items() if mcf.name in known], self.title)
        if self.equivalent and self.case != "a":
            raise KeyProblem("equivalent", 'para 36 allows this only with case = "a": remove this key')
        return self

    @model_validator(mode="after")
    def _sludge_can_be_worked_out(self) -> Self:
        baseline, project = self.counted_sides()
        sludge = (*baseline.sludge, *baseline.final_sludge, *project.sludge, *project.final_sludge)
        if self.sludge_origin is None and any(each.needs_an_amount for each in sludge):
            raise KeyProblem(
                "sludge_origin", 'the carbon in sludge depends on this: give "domestic" or "industrial"'
            )
        for key, tables in (("sludge", baseline.sludge), ("final_sludge", baseline.final_sludge)):
            rescaled = [number for number, each in enumerate(tables) if each.generation_ratio]
            if rescaled and not project.wastewater:
                raise KeyProblem(
                    ("baseline", key, rescaled[0], "generation_ratio"),
                    "eq. 5 needs the COD that the project removes: add [[methodology.project.wastewater]]",
                )
            if len(rescaled) > 1 and not project.sludge_generated:
                raise KeyProblem(
                    ("project", "sludge_generated"),
                    f"eq. 5 shares the sludge among several baseline.{key} tables: give the total here",
                )
        return self
