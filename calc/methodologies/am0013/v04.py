"""AM0013 version 4: from the lagoons, the sludge, the gas and the energy to ER."""

from collections.abc import Iterator

from calc.engine.check import Check
from calc.engine.terms import Equation, Number, Term, total
from calc.methodologies.am0013 import equations as eq
from calc.methodologies.am0013.base import LagoonProject
from calc.methodologies.am0013.checks import checks
from calc.methodologies.am0013.conditions import conditions
from calc.methodologies.am0013.energy import EnergyUse
from calc.methodologies.am0013.inputs import Reader
from calc.methodologies.am0013.lagoons import Lagoons
from calc.methodologies.base import Model
from calc.methodologies.conditions import Condition
from calc.methodologies.roles import with_roles
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.gas_balance import destroyed_within_collected


class Version4(LagoonProject):
    GWP_CH4 = eq.GWP_CH4
    CONFIDENCE = 0.95
    FLARING = "hourly"
    DEFAULTS = eq.DEFAULTS

    def model(self, data: PlantInputs) -> Model:
        return _model(Reader(self, data))

    def conditions(self, data: PlantInputs) -> list[Condition]:
        return list(conditions(self, data))


def _model(plant: Reader) -> Model:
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
