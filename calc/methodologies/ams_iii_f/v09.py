"""AMS-III.F v09 in the plant file: the project emissions of its own text."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import model_validator

from calc.core.settings import KeyProblem, Settings, in_unit
from calc.engine.defaults import given
from calc.engine.inputs import Concentration, Input, Volume, level_in
from calc.engine.terms import Equation, Number, Term, total
from calc.methodologies.ams_iii_f import equations as eq
from calc.methodologies.ams_iii_f.aerated_portions import Aerobic, Portion, aerobic_share
from calc.methodologies.ams_iii_f.base import Project
from calc.methodologies.ams_iii_f.conditions import TABLE, applicability, duties, monitoring
from calc.methodologies.ams_iii_f.model import SHARED_DEFAULTS, CompostingModel, Emitted
from calc.methodologies.ams_iii_h import equations as wastewater
from calc.methodologies.ams_iii_h.tables import System
from calc.methodologies.conditions import Condition, condition, measured
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.electricity_and_fuel import power_emissions
from calc.tools.screened_inputs import Screened
from calc.tools.weighed_matter import RangedShare, Weighed


class Route(Weighed):
    truck_capacity: Annotated[Input, level_in("t")]
    distance: Annotated[Input, level_in("km")]  # that a load adds to the baseline's, the way back included
    factor: Annotated[float, in_unit("kg/km")]

    @model_validator(mode="after")
    def _a_truck_carries_something(self) -> Self:
        if self.truck_capacity.fixed and not self.truck_capacity.fixed.value:
            raise KeyProblem("truck_capacity", "this must be above zero")
        return self

    def terms(self, read: Screened) -> tuple[Term, Term, Term, Term]:
        load, distance = (read(each, must_be_measured=False) for each in (self.truck_capacity, self.distance))
        return self.tonnes(read, sampled_density=False), load, distance, given("EF_CO2", self.factor, "kg/km")


class Runoff(Settings):
    system: System
    flow: Volume
    cod: Concentration


class Project9(Project):
    transport: tuple[Route, ...] = ()
    aerated: tuple[Portion, ...] = ()
    dry_matter: RangedShare | None = None  # of all that is composted, for the factor of dry waste
    runoff: tuple[Runoff, ...] = ()

    @model_validator(mode="after")
    def _portions_fit_in_the_whole(self) -> Self:
        if (whole := sum(each.share for each in self.aerated if not each.amount)) > 1 + 1e-9:
            cure = "give each its `share` or `amount`, or list the channels of one portion under `oxygen`"
            raise KeyProblem("aerated", f"the portions add up to {whole:.4g} of the waste: {cure}")
        weighed = [each.amount.channel for each in self.aerated if each.amount and each.amount.channel]
        if twice := next((name for name in weighed if weighed.count(name) > 1), None):
            cure = "give it one table, and list all its channels under `oxygen`"
            raise KeyProblem("aerated", f"{twice} would count twice: {cure}")
        return self


class Version9(CompostingModel):
    GWP_CH4 = eq.GWP_CH4
    EDITION = "old"
    MCF = wastewater.MCF
    DEFAULTS = (*SHARED_DEFAULTS, *MCF.values(), eq.EF_COMPOSTING, eq.EF_COMPOSTING_DRY, eq.WATER_DENSITY)

    project: Project9 = Project9()

    def emitted(self, read: Screened, solids: Term, gwp: Term) -> Emitted:
        project = self.project
        treated = Equation("Q", "t", f"{eq.TEXT}, para 17", solids + self._wastewater_tonnes(read))
        aerobic = aerobic_share(project.aerated, treated, read) if project.aerated else Aerobic(Number(0), [])
        factor: Term = self.default(eq.EF_COMPOSTING)
        if project.dry_matter:
            factor = read.share(project.dry_matter) * self.default(eq.EF_COMPOSTING_DRY)
        b_o, uf = self.default(eq.B_O_RUNOFF), self.default(eq.UF_RUNOFF)
        runoff = [
            eq.runoff_emissions(read(x.flow), read(x.cod), b_o, self.default(self.MCF[x.system]), uf, gwp)
            for x in project.runoff
        ]
        terms = [
            eq.transport_emissions([route.terms(read) for route in project.transport]),
            power_emissions("PE_power", f"{eq.TEXT}, para 18", project.energy_uses, read.data),
            eq.composting_emissions(treated, aerobic.share, factor, gwp),
            Equation("PE_runoff", "t", f"{eq.TEXT}, para 20", total(runoff)),
            self.residual_emissions("PE_res_waste", f"{eq.TEXT}, para 21", read, gwp),
        ]
        return Emitted(eq.project_emissions(terms), terms, checks=aerobic.checks)

    def _wastewater_tonnes(self, read: Screened) -> Term:
        claimed = total(map(read, self.baseline.flows)) * self.default(eq.WATER_DENSITY)
        unclaimed = (each.tonnes(read, sampled_density=False) for each in self.project.substrates if each.cod)
        return total([claimed, *unclaimed])

    def conditions(self, data: PlantInputs) -> list[Condition]:
        found = [
            *applicability(self, data),
            *monitoring(self, data),
            *self._own_conditions(data),
            *duties(self),
        ]
        return list(dict.fromkeys(found))

    def _own_conditions(self, data: PlantInputs) -> Iterator[Condition]:
        project = self.project
        for runoff in project.runoff:
            yield measured(f"{TABLE}, row 2", "The run-off", runoff.flow, data)
            yield measured(f"{TABLE}, row 3", "Its COD, unfiltered,", runoff.cod, data)
        for route in project.transport:
            yield measured(f"{TABLE}, row 1", "What is carried", route.amount, data, samples=False)
            yield condition(
                f"{TABLE}, rows 4, 5", f"Loads and distances of {route.amount} are measured on site"
            )
        if project.dry_matter:
            yield measured("para 19", "The dry matter of what is composted", project.dry_matter, data)
        for portion in project.aerated:
            for point in portion.oxygen:
                yield measured(f"{TABLE}, row 7", "Oxygen", point, data)
                sampled = data.channels[str(point)].kind == "sample"
                how = "a lance of 1 m or more" if sampled else "sensors in a system with forced aeration"
                yield condition("para 19", f"{point} is above 8 % at every point of its portion, by {how}")
        for tables, paragraph, text in (
            (project.transport, "para 17", "The project adds no transport of substrates or compost"),
            (project.energy_uses, "para 18", "The project uses no electricity or fuel"),
            (project.aerated, f"{TABLE}, row 7", "Oxygen in the windrows is monitored, at 90/10"),
            (project.runoff, "para 20", "No run-off leaves the yard"),
        ):
            if not tables:
                yield condition(paragraph, text)
