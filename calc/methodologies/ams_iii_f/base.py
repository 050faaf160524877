"""The `[methodology]` table that both versions of AMS-III.F have."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from calc.core.settings import KeyProblem, Settings, in_unit
from calc.engine.inputs import Input, Mass
from calc.engine.terms import Parameter
from calc.methodologies.ams_iii_d.tables import Manure
from calc.methodologies.ams_iii_f.tables import Substrate, Waste
from calc.methodologies.ams_iii_h.factors import OxygenDemand
from calc.methodologies.ams_iii_h.tables import BaselineWastewater, StoredWaste, check_systems
from calc.methodologies.base import Methodology
from calc.tools.decay.tables import DisposalSite
from calc.tools.electricity_and_fuel import Electricity, Fuel
from calc.tools.regulatory_methane import Regulatory
from calc.tools.weighed_matter import Weighed


class Baseline(BaselineWastewater):
    waste: tuple[Waste, ...] = ()
    manure: tuple[Manure, ...] = ()
    oxygen_demand: OxygenDemand = "COD"

    @property
    def flows(self) -> list[Input]:
        """Stages in a row treat the same wastewater."""
        return list(dict.fromkeys(each.flow for each in self.wastewater))


class Project(Settings):
    substrates: tuple[Substrate, ...] = ()
    electricity: tuple[Electricity, ...] = ()
    fuel: tuple[Fuel, ...] = ()
    residual: tuple[StoredWaste, ...] = ()

    @property
    def energy_uses(self) -> list[Electricity | Fuel]:
        return [*self.electricity, *self.fuel]


class CompostingProject(Methodology):
    MCF: ClassVar[Mapping[str, Parameter]]  # of wastewater systems

    site: DisposalSite | None = None
    baseline: Baseline
    project: Project
    regulatory: Regulatory | None = None
    existing_throughput: Annotated[float, in_unit("t/yr", positive=True)] | None = None  # WCOM_BAU
    region_radius: Annotated[float, in_unit("km", positive=True)] | None = None
    leakage: Mass | None = None  # of CO2e, from equipment that was moved

    @property
    def solids(self) -> list[Weighed]:
        unclaimed = [each for each in self.project.substrates if not each.cod]
        return [*self.baseline.waste, *self.baseline.manure, *unclaimed]

    @model_validator(mode="after")
    def _substrates_fit(self) -> Self:
        baseline = self.baseline
        if not (baseline.waste or baseline.manure or baseline.wastewater):
            raise KeyProblem("baseline", "say what is composted: add `waste`, `manure` or `wastewater`")
        if baseline.waste and not self.site:
            raise KeyProblem("site", "this table is missing: describe where the waste would have decayed")
        if self.site and not baseline.waste:
            raise KeyProblem(
                "site", "no waste is kept from it: add [[methodology.baseline.waste]], or remove it"
            )
        if self.site and self.site.basis == "dry":
            raise KeyProblem(("site", "basis"), "a weighbridge gives wet tonnes: remove this key")
        if not self.solids:
            raise KeyProblem(("project", "substrates"), "wastewater is composted with solids: add them here")
        check_systems(self, self.MCF, self.title)
        return self

    @model_validator(mode="after")
    def _nothing_counts_twice(self) -> Self:
        counted = {each.channel for each in self.baseline.flows}
        for *path, tables in (
            ("baseline", "waste", self.baseline.waste),
            ("baseline", "manure", self.baseline.manure),
            ("project", "substrates", self.project.substrates),
        ):
            for number, table in enumerate(tables):
                if table.amount.channel and table.amount.channel in counted:
                    cure = f"{table.amount} would count twice: give each substrate its own channel"
                    raise KeyProblem((*path, number, "amount"), cure)
                counted.add(table.amount.channel)
        return self
