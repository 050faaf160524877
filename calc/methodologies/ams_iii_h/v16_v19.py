"""AMS-III.H in the plant file, and how its baseline, project and leakage make a reduction."""

from typing import Literal, Self

from pydantic import model_validator

from calc.core.settings import KeyProblem
from calc.engine.inputs import Mass
from calc.engine.terms import Equation, Number, total
from calc.methodologies.ams_iii_h import equations as eq
from calc.methodologies.ams_iii_h.baseline import baseline_terms, by_evidence
from calc.methodologies.ams_iii_h.conditions import all_conditions, applicability
from calc.methodologies.ams_iii_h.factors import Factors, OxygenDemand, SludgeOrigin
from calc.methodologies.ams_iii_h.project import digester_checks, fugitive, unrecovered_terms
from calc.methodologies.ams_iii_h.tables import SITE_MCF, Baseline, Project, check_systems, inlets
from calc.methodologies.ams_iii_h.upgrading.model import Upgrading, annex_terms
from calc.methodologies.base import Methodology, Model, small_scale_limit, unmet
from calc.methodologies.conditions import Condition, condition
from calc.methodologies.roles import with_roles
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.electricity_and_fuel import power_emissions
from calc.tools.gas_balance import destroyed_within_collected
from calc.tools.screened_inputs import Screened

UNCAPPED_CASES = ("a", "e")  # para 33


class Version16(Methodology):
    GWP_CH4 = eq.GWP_CH4
    DEFAULTS = (
        *(eq.B_O, eq.B_O_BOD, eq.UF_BL, eq.UF_PJ, eq.UF_CAMPAIGN, eq.CFE_WW, eq.CFE_S, eq.LEAK_RATE),
        *(eq.DOC_F, eq.F, eq.EF_COMPOSTING, *eq.DOC_S.values(), *eq.MCF.values(), *SITE_MCF.values()),
    )

    case: Literal["a", "b", "c", "d", "e", "f"]
    oxygen_demand: OxygenDemand = "COD"
    sludge_origin: SludgeOrigin | None = None
    equivalent: tuple[Literal["discharge", "final_sludge"], ...] = ()
    leakage: Mass | None = None
    baseline: Baseline
    project: Project
    upgrading: Upgrading | None = None

    def model(self, data: PlantInputs) -> Model:
        gwp, read = self.methane_gwp, Screened(data)
        factors = Factors(self.default, gwp, self.oxygen_demand, self.sludge_origin)
        baseline, project = self.counted_sides()
        annex = annex_terms(self.upgrading, data, gwp)

        be, avoided = by_evidence(
            baseline,
            lambda campaign: list(baseline_terms(baseline, project, read, factors, campaign=campaign)),
            factors,
        )
        if self.case == "b":
            avoided = [*avoided, Equation("BE_ww_discharge", "t", f"{eq.TEXT}, para 18", Number(0))]
        if annex.baseline:
            be = eq.baseline_emissions([be.named("BE_plant"), *annex.baseline])

        gas = [data.methane(name) for name in data.uses]
        destroyed = data.total_destroyed(gas)
        # With no gas metered, what escaped is as unknown as what was destroyed.
        unburnt = total(stream.unburnt for stream in gas) if gas else destroyed
        checks = [*annex.checks, *digester_checks(project, read, self.oxygen_demand)]
        if not data.ex_ante:
            checks += unmet(applicability(self))
        if self.upgrading is None:
            destroyed, balance = destroyed_within_collected(data, destroyed)
            checks += balance
        pe_power = power_emissions("PE_power", f"{eq.TEXT}, para 29", project.energy_uses, data)
        pe_biomass = eq.biomass_emissions(each.emissions(read, gwp) for each in project.biomass)
        emitted = [
            pe_power,
            *unrecovered_terms(project, read, factors),
            fugitive(project, read, factors),
            *([pe_biomass] if project.biomass else []),
            eq.flaring_emissions(unburnt, gwp),
            *annex.project,
        ]
        leaked = list(annex.leakage)
        if self.leakage:
            leaked.append(eq.transfer_leakage(read(self.leakage, must_be_measured=False)))

        pe, le = eq.project_emissions(emitted), eq.leakage_emissions(leaked)
        md = eq.methane_destroyed(destroyed, gwp)
        if data.ex_ante:
            er = eq.estimated_reduction(be, pe, le)
        elif self.case in UNCAPPED_CASES:
            er = eq.uncapped_reduction(be, pe, le)
        else:
            er = eq.capped_reduction(be, pe, le, md, pe_power, pe_biomass, annex.project)
        terms = with_roles(baseline=[*avoided, *annex.baseline], project=emitted, leakage=leaked)
        loads = list(inlets(baseline.wastewater))
        return Model(be, pe, le, md, er, terms, [*read.checks, *checks], small_scale_limit("para 14"), loads)

    def conditions(self, data: PlantInputs) -> list[Condition]:
        return [*all_conditions(self, data), *annex_terms(self.upgrading, data, self.methane_gwp).conditions]

    def counted_sides(self) -> tuple[Baseline, Project]:
        """Without what is equivalent on both sides (para 36), or the discharge of case (b) (para 18)."""
        left_out: dict[str, object] = {key: Project.model_fields[key].default for key in self.equivalent}
        no_discharge = {"discharge": None} if self.case == "b" else {}
        return self.baseline.model_copy(update=left_out | no_discharge), self.project.model_copy(
            update=left_out
        )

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


class Version19(Version16):
    """The equations keep their form, so citations are to the text of v16."""

    GWP_CH4 = eq.GWP_CH4_V19
    FLARING = "minute"
    DEFAULTS = (*Version16.DEFAULTS, eq.MCF_V19["land_application"])

    def conditions(self, data: PlantInputs) -> list[Condition]:
        additional = condition("TOOL32", "The project is on the positive list, or is shown to be additional")
        return [*super().conditions(data), additional]
