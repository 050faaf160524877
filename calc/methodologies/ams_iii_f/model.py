"""The baseline and the reduction, which both versions of AMS-III.F share. Each adds its own emissions."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from calc.engine.check import Check
from calc.engine.defaults import given
from calc.engine.terms import Equation, Number, Term, above, total
from calc.methodologies.ams_iii_f import equations as eq
from calc.methodologies.ams_iii_f.base import CompostingProject
from calc.methodologies.ams_iii_f.conditions import applicability
from calc.methodologies.ams_iii_f.tables import QUARTERLY_SAMPLES
from calc.methodologies.ams_iii_h import equations as wastewater
from calc.methodologies.ams_iii_h.baseline import by_evidence, flag_shallow_lagoons, treat
from calc.methodologies.ams_iii_h.factors import Factors
from calc.methodologies.ams_iii_h.tables import inlets
from calc.methodologies.base import Model, small_scale_limit, unmet
from calc.methodologies.roles import with_roles
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.decay.defaults import Edition
from calc.tools.decay.equations import disposal_methane
from calc.tools.screened_inputs import Screened

SHARED_DEFAULTS = (
    *(wastewater.B_O, wastewater.B_O_BOD, wastewater.UF_BL, wastewater.UF_CAMPAIGN),
    *(eq.B_O_RUNOFF, eq.UF_RUNOFF, QUARTERLY_SAMPLES),
)


class Emitted(NamedTuple):
    """A version's own side of the account."""

    PE: Term
    terms: Sequence[Equation]
    leakage: Sequence[Equation] = ()
    checks: Sequence[Check] = ()


class CompostingModel(CompostingProject):
    EDITION: ClassVar[Edition]  # of the decay tool, for the baseline

    @abstractmethod
    def emitted(self, read: Screened, solids: Term, gwp: Term) -> Emitted:
        """`solids` is the tonnes of every substrate other than wastewater."""

    def model(self, data: PlantInputs) -> Model:
        read, gwp = Screened(data), self.methane_gwp
        be, baseline = self._baseline(read, gwp)
        solids = Equation("Q_solids", "t", f"{eq.TEXT}, para 24", total(x.tonnes(read) for x in self.solids))
        emitted = self.emitted(read, solids, gwp)
        leakage = list(emitted.leakage)
        if self.leakage:
            moved = read(self.leakage, must_be_measured=False)
            leakage.append(Equation("LE_equipment", "t", f"{eq.TEXT}, para 22", moved))
        le = Equation("LE", "t", f"{eq.TEXT}, para 22", total(leakage))
        checks = list(emitted.checks)
        if not data.ex_ante:
            checks += unmet(applicability(self, data))
        for waste in self.baseline.waste:
            checks += waste.sampling_checks(read, self.default(QUARTERLY_SAMPLES))
        if self.existing_throughput is None:
            er = eq.reduction(be, emitted.PE, le)
        else:
            usual = eq.usual_share(given("WCOM_BAU", self.existing_throughput, "t/yr"), solids)
            er = eq.added_reduction(be, emitted.PE, le, usual)
            checks.append(_no_added_throughput(usual, self.existing_throughput))
        terms = with_roles(baseline=baseline, project=emitted.terms, leakage=leakage)
        checks, loads = [*read.checks, *checks], list(inlets(self.baseline.wastewater))
        return Model(be, emitted.PE, le, Number(0), er, terms, checks, small_scale_limit("para 3"), loads)

    def residual_emissions(self, name: str, citation: str, read: Screened, gwp: Term) -> Equation:
        heaps = (each.emissions(read, gwp) for each in self.project.residual)
        return Equation(name, "t", citation, total(heaps))

    def _baseline(self, read: Screened, gwp: Term) -> tuple[Term, list[Equation]]:
        avoided = list(self._avoided(read, gwp))
        if self.regulatory is None:
            return eq.baseline_emissions(avoided, Number(0), gwp), avoided
        if self.regulatory.methane:
            methane = read(self.regulatory.methane, must_be_measured=False)
        else:
            methane = self.regulatory.required(read.data, total(avoided) / gwp)
        required = Equation("MD_reg", "t", f"{eq.TEXT}, para 15", methane)
        deducted = Equation("BE_regulatory", "t", f"{eq.TEXT}, eq. 1", 0 - required * gwp)
        return eq.baseline_emissions(avoided, required, gwp), [*avoided, deducted]

    def _avoided(self, read: Screened, gwp: Term) -> Iterator[Equation]:
        baseline, citation = self.baseline, f"{eq.TEXT}, para 15"
        if self.site:
            streams = [each.by_type(read) for each in baseline.waste]
            names = dict.fromkeys(name for stream in streams for name in stream)
            waste = {name: total(stream[name] for stream in streams if name in stream) for name in names}
            yield disposal_methane(
                self.site, waste, read.data.calendar, gwp, edition=self.EDITION, use="diversion"
            )
        if baseline.wastewater:
            factors = Factors(self.default, gwp, baseline.oxygen_demand)
            flag_shallow_lagoons(baseline.wastewater, read)

            def treatment(campaign: bool) -> list[Equation]:
                return [treat(baseline.wastewater, read, factors, campaign=campaign).emissions]

            yield by_evidence(baseline, treatment, factors)[0].named("BE_ww")
        if baseline.manure:
            yield Equation(
                "BE_CH4_manure", "t", citation, total(x.emissions(read, gwp) for x in baseline.manure)
            )


def _no_added_throughput(usual: Term, throughput: float) -> Check:
    return Check(
        "no-added-throughput",
        "existing_throughput",
        above(usual, 1 - 1e-12),
        f"In {{year}} the facility composted no more than its usual {throughput:,.0f} t a year, so it earns "
        "nothing: check that every ticket is imported.",
        {"usual_t_per_yr": Number(throughput)},
        provisional=False,
    )
