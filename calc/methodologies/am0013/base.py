"""AM0013's `[methodology]` table, and how it must fit the plant's gas streams."""

from datetime import date
from typing import Literal, Self

from pydantic import ValidationInfo, model_validator

from calc.core.settings import KeyProblem
from calc.gas.stream import FLARES, streams_of
from calc.methodologies.am0013.tables import BURNERS, Baseline, Project
from calc.methodologies.base import Methodology
from calc.tools.gwp import ByDate, Gwp

_USES = (*FLARES, *BURNERS, "vent", "collected")


class LagoonProject(Methodology):
    treatment: Literal["digester", "land_application"]
    gwp_n2o: Gwp = ByDate()
    baseline: Baseline
    project: Project

    def changes(self) -> list[date]:
        return [
            *super().changes(),
            *(day for day, _ in self.gwp_n2o.steps),
            *self.baseline.lagoon.emptied.restarts,
        ]

    @model_validator(mode="after")
    def _fits_the_plant(self, info: ValidationInfo) -> Self:
        baseline, project = self.baseline, self.project
        uses = {stream.use for stream in streams_of(info).values()}
        for name, stream in streams_of(info).items():
            if stream.use not in _USES:
                cure = f"gas.{name} is for {stream.use}, and AM0013 burns its gas on the site: use AMS-III.H"
                raise KeyProblem("name", cure)
            if stream.vent_gas:
                raise KeyProblem("name", f"AM0013 knows no upgrading: remove `vent_gas` from gas.{name}")
        if self.treatment == "land_application":
            if uses:
                raise KeyProblem("treatment", 'the plant meters biogas, so write "digester"')
            if not project.sludge:
                raise KeyProblem(
                    ("project", "sludge"), "this table is missing: add the sludge that goes to land"
                )
        elif not uses - {"collected"}:
            raise KeyProblem(
                "treatment", "a digester's biogas is metered: add a [gas.NAME] table for each use"
            )
        elif not (project.lagoon or project.sludge):
            raise KeyProblem("project", "say where the digester's effluent goes: add `lagoon` or `sludge`")
        for key, needed in (("electricity", ("engine",)), ("export", ("engine",)), ("fuel", BURNERS)):
            if getattr(baseline, key) and not any(use in uses for use in needed):
                cure = f"only biogas displaces this: add a [gas.NAME] whose use is {' or '.join(needed)}"
                raise KeyProblem(("baseline", key), cure)
        if baseline.electricity and not project.electricity:
            cure = "the baseline's electricity is claimed, so add what the site still takes from its supply"
            raise KeyProblem(("project", "electricity"), cure)
        return self
