"""The equations and default values of AMS-III.F v09, in the order of the text."""

from collections.abc import Iterable

from calc.engine.defaults import SHARE
from calc.engine.terms import YEARS, Parameter, Term, equation, maximum, over_year, total
from calc.gas.properties import KG_PER_TONNE
from calc.tools.gwp import warming_potential

TEXT = "AMS-III.F v09"

GWP_CH4 = warming_potential("CH4", 21, f"{TEXT}, para 15")
EF_COMPOSTING = Parameter("EF_composting", 0.004, "t/t", f"{TEXT}, para 19, wet waste")
EF_COMPOSTING_DRY = Parameter("EF_composting_dry", 0.010, "t/t", f"{TEXT}, para 19, dry waste")
AEROBIC_OXYGEN = Parameter("aerobic_oxygen", 0.08, SHARE, f"{TEXT}, para 19")
B_O_RUNOFF = Parameter("B_o_runoff", 0.25, "t/t", f"{TEXT}, para 20")
UF_RUNOFF = Parameter("UF_runoff", 1.12, "1", f"{TEXT}, para 20")
WATER_DENSITY = Parameter("wastewater_density", 1, "t/m3", "that of water")


@equation("BE", "t", f"{TEXT}, eq. 1")
def baseline_emissions(avoided: Iterable[Term], regulatory: Term, gwp: Term) -> Term:
    """`avoided` is the methane of the disposal site, the wastewater and the manure."""
    return total(avoided) - regulatory * gwp


@equation("PE", "t", f"{TEXT}, eq. 2")
def project_emissions(terms: Iterable[Term]) -> Term:
    return total(terms)


@equation("PE_transp", "t", f"{TEXT}, eq. 3")
def transport_emissions(routes: Iterable[tuple[Term, Term, Term, Term]]) -> Term:
    """Each route is its tonnes, a truck's load, its distance, and kilograms of CO2 for a kilometre."""
    return (
        total(tonnes / load * distance * factor for tonnes, load, distance, factor in routes) / KG_PER_TONNE
    )


@equation("PE_comp", "t", f"{TEXT}, eq. 4")
def composting_emissions(treated: Term, aerobic_share: Term, factor: Term, gwp: Term) -> Term:
    """The factor is zero for the share that is shown to be aerobic."""
    return treated * (1 - aerobic_share) * factor * gwp


@equation("PE_runoff", "t", f"{TEXT}, eq. 5")
def runoff_emissions(volume: Term, cod: Term, b_o: Term, mcf: Term, uf: Term, gwp: Term) -> Term:
    return volume * cod * b_o * mcf * uf * gwp


@equation("ER", "t", f"{TEXT}, eq. 6")
def reduction(be: Term, pe: Term, le: Term) -> Term:
    return be - (pe + le)


@equation("ER", "t", f"{TEXT}, eq. 7")
def added_reduction(be: Term, pe: Term, le: Term, usual: Term) -> Term:
    """The printed × (r − 1) can exceed all that the facility avoids, so this is the later versions' form."""
    return (be - pe - le) * (1 - usual)


@equation("r", SHARE, f"{TEXT}, eq. 8")
def usual_share(usual_rate: Term, composted: Term) -> Term:
    """WCOM_BAU / TWCOM, not above 1, with WCOM_BAU pro rata for part of a year."""
    usual = over_year(usual_rate * YEARS)
    return usual / maximum(over_year(composted), usual)
