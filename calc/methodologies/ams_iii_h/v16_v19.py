"""AMS-III.H v16 and v19: how the baseline, project and leakage make a reduction."""

from calc.engine.terms import Equation, Number, total
from calc.methodologies.ams_iii_h import equations as eq
from calc.methodologies.ams_iii_h.base import WastewaterProject
from calc.methodologies.ams_iii_h.baseline import baseline_terms, by_evidence
from calc.methodologies.ams_iii_h.conditions import all_conditions, applicability
from calc.methodologies.ams_iii_h.factors import Factors
from calc.methodologies.ams_iii_h.project import digester_checks, fugitive, unrecovered_terms
from calc.methodologies.ams_iii_h.tables import SITE_MCF, inlets
from calc.methodologies.ams_iii_h.upgrading.model import annex_terms
from calc.methodologies.base import Model, small_scale_limit, unmet
from calc.methodologies.conditions import Condition, condition
from calc.methodologies.roles import with_roles
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.electricity_and_fuel import power_emissions
from calc.tools.gas_balance import destroyed_within_collected
from calc.tools.screened_inputs import Screened

UNCAPPED_CASES = ("a", "e")  # para 33


class Version16(WastewaterProject):
    GWP_CH4 = eq.GWP_CH4
    DEFAULTS = (
        *(eq.B_O, eq.B_O_BOD, eq.UF_BL, eq.UF_PJ, eq.UF_CAMPAIGN, eq.CFE_WW, eq.CFE_S, eq.LEAK_RATE),
        *(eq.DOC_F, eq.F, eq.EF_COMPOSTING, *eq.DOC_S.values(), *eq.MCF.values(), *SITE_MCF.values()),
    )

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


class Version19(Version16):
    """The equations keep their form, so citations are to the text of v16."""

    GWP_CH4 = eq.GWP_CH4_V19
    FLARING = "minute"
    DEFAULTS = (*Version16.DEFAULTS, eq.MCF_V19["land_application"])

    def conditions(self, data: PlantInputs) -> list[Condition]:
        additional = condition("TOOL32", "The project is on the positive list, or is shown to be additional")
        return [*super().conditions(data), additional]
