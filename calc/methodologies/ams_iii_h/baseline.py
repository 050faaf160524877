"""How the baseline's tables feed eq. 1 to 7."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from calc.engine.defaults import SHARE, given
from calc.engine.terms import Equation, Number, Term, maximum, minimum, total
from calc.methodologies.ams_iii_h import equations as eq
from calc.methodologies.ams_iii_h.factors import Factors, removed
from calc.methodologies.ams_iii_h.tables import (
    Baseline,
    BaselineSystem,
    BaselineWastewater,
    Project,
    ProjectSystem,
    Rescaled,
    Treatment,
    inlets,
)
from calc.tools.screened_inputs import Screened


class Treated(NamedTuple):
    emissions: Equation
    outflows: list[Term]  # the COD that each train of systems leaves


def treat(systems: Sequence[BaselineSystem], read: Screened, factors: Factors, *, campaign: bool) -> Treated:
    """A system that recovered its biogas adds nothing (para 17), but the COD that it removed is gone."""
    flag_shallow_lagoons(systems, read)
    counted = []
    left: dict[object, Term] = {}  # by train: the share of its inlet's COD
    inlet_cod: dict[object, Term] = {}
    for each, inlet in zip(systems, inlets(systems), strict=True):
        removed: Term = given("removal", each.removal_in(campaign=campaign), SHARE)
        if not each.cod_in:
            removed = left[inlet] * removed
        left[inlet] = left.get(inlet, 1) - removed
        inlet_cod[inlet] = read(inlet[1])
        if not each.recovery:
            counted.append((read(each.flow), inlet_cod[inlet] * removed, factors.mcf(each.counted_as)))
    emissions = eq.treatment_emissions(counted, factors.b_o, factors.default(eq.UF_BL), factors.gwp)
    return Treated(emissions, [inlet_cod[inlet] * maximum(share, 0) for inlet, share in left.items()])


def by_evidence(
    baseline: BaselineWastewater, terms: Callable[[bool], list[Equation]], factors: Factors
) -> tuple[Equation, list[Equation]]:
    """Paras 26 to 28: BE, and the terms to show. `terms(True)` takes the campaign's parameters."""
    uf, shown = factors.default(eq.UF_CAMPAIGN), terms(False)
    if baseline.parameters_from == "comparable_plant":
        shown = [eq.discounted(term.named(f"{term.name}_comparable"), uf).named(term.name) for term in shown]
    if baseline.parameters_from != "campaign":
        return eq.baseline_emissions(shown), shown
    records = eq.baseline_emissions(shown).named("BE_records")
    measured = eq.baseline_emissions(term.named(f"{term.name}_campaign") for term in terms(True))
    campaign = eq.discounted(measured.named("BE_measured"), uf)
    return eq.lower_baseline(records, campaign), [*shown, records, campaign]


def flag_shallow_lagoons(systems: Sequence[Treatment], read: Screened) -> None:
    for each in systems:
        if each.mean_depth is not None and each.counted_as != each.system:
            message = (
                f"A baseline lagoon {each.mean_depth:.3g} m deep counts as a shallow one in {{year}}: "
                "correct its `depth` or its `system`."
            )
            read.flag("depth", Number(1), message, depth_m=Number(each.mean_depth))


def baseline_terms(
    baseline: Baseline, project: Project, read: Screened, factors: Factors, *, campaign: bool
) -> Iterator[Equation]:
    def dry_matter(sludge: Rescaled) -> Term:
        treated = sludge.dry_matter(read)
        ratio = (campaign and sludge.campaign_generation_ratio) or sludge.generation_ratio
        if ratio is None:
            return treated
        whole = project.sludge_generated
        generated = treated if whole is None or whole.is_the_same_sludge(sludge) else whole.dry_matter(read)
        removed = _removed_by(project.wastewater, read)
        return eq.baseline_sludge(treated, generated, removed, given("SGR_BL", ratio, "t/t"))

    if uses := baseline.energy_uses:
        emitted = total(use.past_emissions(read, campaign=campaign) for use in uses)
        yield Equation("BE_power", "t", f"{eq.TEXT}, para 19", emitted)
    treated = treat(baseline.wastewater, read, factors, campaign=campaign)
    yield treated.emissions
    if baseline.sludge:
        flag_shallow_lagoons(baseline.sludge, read)
        systems = [(each.counted_as, dry_matter(each)) for each in baseline.sludge if not each.recovery]
        yield factors.sludge_treatment("BE", systems, eq.UF_BL)
    if out := baseline.discharge:
        cod = read(out.cod) if out.cod else minimum(*treated.outflows)
        uf = factors.default(eq.UF_BL)
        yield eq.discharge_emissions(
            read(out.flow), cod, factors.mcf(out.pathway), factors.b_o, uf, factors.gwp
        )
    if sites := [each for each in baseline.final_sludge if each.needs_an_amount]:
        yield factors.final_sludge([(each, dry_matter(each)) for each in sites], eq.UF_BL)


def _removed_by(systems: Sequence[ProjectSystem], read: Screened) -> Term:
    """Tonnes of COD. Stages in a row count as one, so that doubt about the COD between them drops out."""
    trains: list[tuple[ProjectSystem, ProjectSystem]] = []
    for each in systems:
        if trains and trains[-1][1].flow == each.flow and str(trains[-1][1].cod_out) == str(each.cod_in):
            trains[-1] = (trains[-1][0], each)
        else:
            trains.append((each, each))
    return total(read(first.flow) * removed(first.cod_in, last.cod_out, read) for first, last in trains)
