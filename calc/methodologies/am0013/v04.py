"""AM0013 version 4: from the lagoons, the sludge, the gas and the energy to ER."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, Self

from pydantic import ValidationInfo, model_validator

from calc.core.settings import KeyProblem, context
from calc.engine.check import Check
from calc.engine.terms import Equation, Number, Term, total
from calc.gas.stream import FLARES
from calc.methodologies.am0013 import equations as eq
from calc.methodologies.am0013.checks import checks
from calc.methodologies.am0013.conditions import conditions
from calc.methodologies.am0013.energy import EnergyUse
from calc.methodologies.am0013.inputs import Reader
from calc.methodologies.am0013.lagoons import Lagoons
from calc.methodologies.am0013.tables import BURNERS, Baseline, Project
from calc.methodologies.base import Methodology, Model
from calc.methodologies.conditions import Condition
from calc.methodologies.roles import with_roles
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.gas_balance import destroyed_within_collected
from calc.tools.gwp import ByDate, Gwp

_USES = (*FLARES, *BURNERS, "vent", "collected")


def wire(plant: Reader) -> Model:
    lagoons, energy = Lagoons(plant), EnergyUse(plant)
    be_lagoon, displaced = lagoons.baseline(), energy.baseline()
    be_energy = eq.baseline_energy_emissions(*displaced)
    be = eq.baseline_emissions(be_lagoon, be_energy)
    other, escaped = [*lagoons.project(), *_sludge(plant), energy.project()], list(_escaped_methane(plant))
    pe, le = eq.project_emissions([*other, *escaped]), Number(0)
    er = eq.uncapped_reduction(be, le, pe)
    md: Term = Number(0)
    balance: list[Check] = []
    if plant.data.uses:
        destroyed = plant.destroyed(plant.data.uses)
        destroyed, balance = destroyed_within_collected(plant.data, destroyed, total(plant.slipped))
        md = eq.methane_destroyed(destroyed, plant.method.methane_gwp)
        if not plant.data.ex_ante:
            er = eq.capped_reduction(er, md, be_energy, total(other))
    terms = with_roles(baseline=[be_lagoon, *displaced], project=[*other, *escaped], leakage=[])
    found, lagoon = [*checks(plant, lagoons, energy), *balance], plant.method.baseline.lagoon
    return Model(be, pe, le, md, er, terms, found, loads=[(lagoon.flow, lagoon.cod)])


def _sludge(plant: Reader) -> Iterator[Equation]:
    method, within = plant.method, "project.sludge"
    if sludge := method.project.sludge:
        applied = plant.costing(sludge.applied, within)
        amount = plant.costing(sludge.flow, within) if sludge.flow else applied
        cod = eq.cod_load(amount, plant.costing(sludge.cod, within))
        methane = eq.methane_from(cod, method.default(eq.B_O), method.default(eq.MCF_LAND))
        yield eq.carbon_dioxide_equivalent(methane, method.methane_gwp).named("PE_sludge_CH4")
        n2o = eq.nitrous_oxide(applied, plant.costing(sludge.nitrogen, within), method.default(eq.EF_N2O))
        yield eq.carbon_dioxide_equivalent(n2o, method.gwp_n2o.term(eq.GWP_N2O)).named("PE_sludge_N2O")


def _escaped_methane(plant: Reader) -> Iterator[Equation]:
    if uses := plant.data.uses:
        produced, gwp = plant.sent(uses), plant.method.methane_gwp
        if outlets := plant.streams("collected"):
            produced = eq.methane_produced(plant.sent(outlets), produced)
        yield eq.physical_leakage(produced, plant.method.default(eq.LEAK), gwp)
        yield eq.stack_emissions(total(plant.gas[name].unburnt for name in uses), gwp)


class Version4(Methodology):
    GWP_CH4 = eq.GWP_CH4
    CONFIDENCE = 0.95
    FLARING = "hourly"
    DEFAULTS = eq.DEFAULTS

    treatment: Literal["digester", "land_application"]
    gwp_n2o: Gwp = ByDate()
    baseline: Baseline
    project: Project

    def model(self, data: PlantInputs) -> Model:
        return wire(Reader(self, data))

    def conditions(self, data: PlantInputs) -> list[Condition]:
        return list(conditions(self, data))

    def changes(self) -> list[date]:
        return [
            *super().changes(),
            *(day for day, _ in self.gwp_n2o.steps),
            *self.baseline.lagoon.emptied.restarts,
        ]

    @model_validator(mode="after")
    def _fits_the_plant(self, info: ValidationInfo) -> Self:
        baseline, project = self.baseline, self.project
        uses = {stream.use for stream in context(info).streams.values()}
        for name, stream in context(info).streams.items():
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
