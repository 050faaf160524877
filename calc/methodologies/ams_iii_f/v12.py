"""AMS-III.F v12 in the plant file: project emissions and leakage by the composting tool."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Self

from pydantic import ValidationInfo, model_validator

from calc.core.channel import channel_named
from calc.core.settings import KeyProblem, Settings, one_of
from calc.engine.check import Check
from calc.engine.inputs import Concentration, Input, Volume, level_in
from calc.engine.terms import (
    Equation,
    Observation,
    Parameter,
    Term,
    above,
    first_known,
    maximum,
    over_year,
    total,
)
from calc.methodologies.ams_iii_f import equations as eq
from calc.methodologies.ams_iii_f import equations_tool13 as tool13
from calc.methodologies.ams_iii_f.base import Project
from calc.methodologies.ams_iii_f.conditions import applicability, duties, monitoring
from calc.methodologies.ams_iii_f.equations_tool13 import TOOL13
from calc.methodologies.ams_iii_f.model import SHARED_DEFAULTS, CompostingModel, Emitted
from calc.methodologies.ams_iii_h import equations as wastewater
from calc.methodologies.ams_iii_h.tables import inlets
from calc.methodologies.conditions import Condition, condition, measured
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.electricity_and_fuel import (
    PROJECT_FACTOR,
    PROJECT_LOSSES,
    electricity_emissions,
    power_emissions,
)
from calc.tools.gwp import ByDate, Gwp
from calc.tools.screened_inputs import Screened

RECIRCULATED = "recirculated"
_DROPPED = {
    "transport": "the composting tool leaves out transport",
    "aerated": "the composting tool has no zero factor, but takes a measured `ch4_factor`",
    "dry_matter": "the composting tool's factors are for wet waste",
}

CycleFactor = Annotated[Input, level_in("t/t")]  # a sample for each cycle: its gas over its mass


class Runoff(Settings):
    system: Annotated[str, one_of([*wastewater.MCF_V19, RECIRCULATED])]
    flow: Volume | None = None  # without these two, a share of the wastewater's COD
    cod: Concentration | None = None

    @model_validator(mode="after")
    def _is_measured_whole_or_not_at_all(self) -> Self:
        if (self.flow is None) != (self.cod is None):
            raise KeyProblem("cod" if self.flow else "flow", "give both `flow` and `cod`, or neither")
        if self.flow and self.system == RECIRCULATED:
            raise KeyProblem("flow", "run-off that is recirculated makes no methane: remove `flow` and `cod`")
        return self


class Project12(Project):
    ch4_factor: CycleFactor | None = None
    n2o_factor: CycleFactor | None = None
    runoff: tuple[Runoff, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _refuse_keys_of_v09(cls, table: Any) -> Any:
        for key, reason in _DROPPED.items():
            if isinstance(table, dict) and key in table:
                raise KeyProblem(key, f"{reason}: remove this key, which is for version 9")
        return table

    @model_validator(mode="after")
    def _factors_come_from_cycles(self, info: ValidationInfo) -> Self:
        for factor in self.factors:
            if factor.channel is None or channel_named(factor.channel, info).kind != "sample":
                raise KeyProblem(factor.key, 'name a channel with kind = "sample" and a value for each cycle')
        return self

    @property
    def factors(self) -> list[Input]:
        return [each for each in (self.ch4_factor, self.n2o_factor) if each]

    def takes_default(self, key: str) -> bool:
        """Energy that the plant file is silent on takes the tool's default. An empty list means none."""
        return key not in self.model_fields_set


class Version12(CompostingModel):
    GWP_CH4 = tool13.GWP_CH4
    EDITION = "new"
    MCF = wastewater.MCF_V19
    DEFAULTS = (
        *SHARED_DEFAULTS,
        *MCF.values(),
        *(tool13.EF_CH4, tool13.EF_N2O, tool13.EF_FC, tool13.SEC, tool13.RUNOFF_SHARE),
        *(PROJECT_FACTOR, PROJECT_LOSSES),
    )

    gwp_n2o: Gwp = ByDate()
    project: Project12 = Project12()

    def emitted(self, read: Screened, solids: Term, gwp: Term) -> Emitted:
        project = self.project
        methane = self._factor(project.ch4_factor, tool13.EF_CH4, read)
        nitrous = self._factor(project.n2o_factor, tool13.EF_N2O, read)
        terms = [
            *self._energy(read, solids),
            tool13.gas_emissions(solids, methane, gwp),
            tool13.gas_emissions(solids, nitrous, self.gwp_n2o.term(tool13.GWP_N2O)).named("PE_N2O"),
            Equation("PE_RO", "t", f"{TOOL13}, run-off", total(self._runoff(read, gwp))),
        ]
        leakage = self.residual_emissions("LE_comp", f"{TOOL13}, leakage", read, gwp)
        checks = [] if read.data.ex_ante else [_too_few_cycles(each) for each in project.factors]
        return Emitted(tool13.project_emissions(terms), terms, [leakage], checks)

    def changes(self) -> list[date]:
        return [*super().changes(), *(day for day, _ in self.gwp_n2o.steps)]

    def _energy(self, read: Screened, solids: Term) -> Iterator[Equation]:
        if self.project.takes_default("electricity"):
            used = tool13.default_electricity(solids, self.default(tool13.SEC))
            factor, losses = self.default(PROJECT_FACTOR), self.default(PROJECT_LOSSES)
            yield electricity_emissions(used, factor, losses).named("PE_EC")
        else:
            yield power_emissions("PE_EC", f"{TOOL13}, electricity", self.project.electricity, read.data)
        if self.project.takes_default("fuel"):
            yield tool13.default_fuel_emissions(solids, self.default(tool13.EF_FC))
        else:
            yield power_emissions("PE_FC", f"{TOOL13}, fuel", self.project.fuel, read.data)

    def _factor(self, cycles: Input | None, default: Parameter, read: Screened) -> Term:
        """With too few cycles, or a mean below zero, a measured factor cannot go below the default."""
        if cycles is None:
            return self.default(default)
        if read.data.ex_ante:
            return read(cycles)
        unproven = maximum(_too_few_cycles(cycles).fails, above(0, read.data(cycles)))
        return first_known(maximum(read(cycles), unproven * self.default(default)), self.default(default))

    def _runoff(self, read: Screened, gwp: Term) -> Iterator[Term]:
        for each in self.project.runoff:
            if each.system == RECIRCULATED:
                continue
            if each.flow and each.cod:
                cod = read(each.flow) * read(each.cod)
            else:
                wastewaters = [(read(flow), read(strength)) for flow, strength in self._wastewaters]
                cod = tool13.default_runoff_cod(wastewaters, self.default(tool13.RUNOFF_SHARE))
            b_o, mcf, uf = map(self.default, (eq.B_O_RUNOFF, self.MCF[each.system], eq.UF_RUNOFF))
            yield tool13.runoff_emissions(cod, b_o, mcf, uf, gwp)

    @property
    def _wastewaters(self) -> list[tuple[Input, Input]]:
        """The volume and COD of each one that is co-composted."""
        unclaimed = [(each.amount, each.cod) for each in self.project.substrates if each.cod]
        return [*dict.fromkeys(inlets(self.baseline.wastewater)), *unclaimed]

    @model_validator(mode="after")
    def _runoff_fits_the_wastewater(self) -> Self:
        if self._wastewaters and not self.project.runoff:
            cure = f'wastewater is co-composted: add the `system` that takes the run-off, or "{RECIRCULATED}"'
            raise KeyProblem(("project", "runoff"), cure)
        has_cod = self._wastewaters and self.baseline.oxygen_demand == "COD"
        for number, each in enumerate(self.project.runoff):
            if each.system != RECIRCULATED and not (each.flow or has_cod):
                cure = "the default needs the COD of co-composted wastewater: give `flow` and `cod`"
                raise KeyProblem(("project", "runoff", number, "flow"), cure)
        return self

    def conditions(self, data: PlantInputs) -> list[Condition]:
        shared = [*applicability(self, data), *monitoring(self, data), *duties(self)]
        cited = (
            x if x.paragraph.startswith("AMS") else replace(x, paragraph=f"v09 {x.paragraph}") for x in shared
        )
        return list(dict.fromkeys([*cited, *self._tool_conditions(data)]))

    def _tool_conditions(self, data: PlantInputs) -> Iterator[Condition]:
        project = self.project
        for key in ("electricity", "fuel"):
            if project.takes_default(key):
                yield condition(TOOL13, f"The project's {key} takes the default for a tonne of waste", True)
            elif not getattr(project, key):
                yield condition(TOOL13, f"The project uses no {key}")
        for factor in project.factors:
            yield condition(TOOL13, f"Each sample of {factor} is a whole cycle, and there are three a year")
        for each in project.runoff:
            if each.system == RECIRCULATED:
                yield condition(TOOL13, "The run-off that is recirculated goes back to the compost")
            elif each.flow and each.cod:
                yield measured(TOOL13, "The run-off", each.flow, data)
                yield measured(TOOL13, "Its COD", each.cod, data)


def _too_few_cycles(factor: Input) -> Check:
    cycles = over_year(Observation(str(factor), "samples", "1"))
    return Check(
        "sampling-too-rare",
        str(factor),
        above(tool13.FEWEST_CYCLES, cycles),
        f"{factor} has fewer than three cycles in {{year}}, so it cannot go below the default: measure more.",
        {"n": cycles, "needed": tool13.FEWEST_CYCLES},
        provisional=False,
    )
