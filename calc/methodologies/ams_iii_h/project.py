"""How the project's tables feed eq. 8 to 13."""

from collections.abc import Iterator

from calc.checks.energy_and_yield import yield_checks
from calc.engine.check import Check
from calc.engine.terms import Equation, Term, total
from calc.methodologies.ams_iii_h import equations as eq
from calc.methodologies.ams_iii_h.factors import Factors, removed
from calc.methodologies.ams_iii_h.tables import Project, ProjectSystem
from calc.tools.gas_balance import produced
from calc.tools.screened_inputs import Screened


def _system(each: ProjectSystem, read: Screened, factors: Factors) -> tuple[Term, Term, Term]:
    return read(each.flow), removed(each.cod_in, each.cod_out, read), factors.mcf(each.system)


def unrecovered_terms(project: Project, read: Screened, factors: Factors) -> Iterator[Equation]:
    """Para 29(ii) to (v): the baseline's equations, with the project's data and uncertainty factor."""
    b_o, uf, gwp = factors.b_o, factors.default(eq.UF_PJ), factors.gwp
    open_systems = [_system(each, read, factors) for each in project.wastewater if not each.recovery]
    yield eq.treatment_emissions(open_systems, b_o, uf, gwp).named("PE_ww_treatment")
    if sludge := [(each.system, each.dry_matter(read)) for each in project.sludge if not each.recovery]:
        yield factors.sludge_treatment("PE", sludge, eq.UF_PJ)
    if out := project.discharge:
        discharge = eq.discharge_emissions(
            read(out.flow), read(out.cod), factors.mcf(out.pathway), b_o, uf, gwp
        )
        yield discharge.named("PE_ww_discharge")
    if sites := [(each, each.dry_matter(read)) for each in project.final_sludge if each.needs_an_amount]:
        yield factors.final_sludge(sites, eq.UF_PJ).named("PE_s_final")


def fugitive(project: Project, read: Screened, factors: Factors) -> Equation:
    """Para 30: a share of what the systems with recovery can make, or of the gas that was metered."""
    default, gwp = factors.default, factors.gwp
    if project.fugitive == "leak_rate":
        return eq.leak_emissions(produced(read.data), default(eq.LEAK_RATE), gwp)
    systems = [_system(each, read, factors) for each in project.wastewater if each.recovery]
    potential = eq.wastewater_potential(systems, factors.b_o, default(eq.UF_PJ))
    escaped = [eq.wastewater_fugitive_emissions(default(eq.CFE_WW), potential, gwp)]
    if sludge := [
        (each.dry_matter(read), factors.mcf(each.system)) for each in project.sludge if each.recovery
    ]:
        potential = eq.sludge_potential(sludge, *factors.of_sludge(eq.UF_PJ))
        escaped.append(eq.sludge_fugitive_emissions(default(eq.CFE_S), potential, gwp))
    return eq.fugitive_emissions(escaped)


def digester_checks(project: Project, read: Screened, demand: str) -> Iterator[Check]:
    """Gas from sludge comes from solids whose COD is not measured, so such a plant has no check."""
    digesters = [each for each in project.wastewater if each.recovery]
    if digesters and not any(each.recovery for each in project.sludge):
        tonnes = total(read(each.flow) * removed(each.cod_in, each.cod_out, read) for each in digesters)
        yield from yield_checks(read.data, tonnes, demand)
