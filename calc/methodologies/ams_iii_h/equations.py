"""The equations and default values of AMS-III.H, in the order of the text."""

from collections.abc import Iterable, Sequence

from calc.engine.defaults import SHARE
from calc.engine.terms import (
    Equation,
    Parameter,
    Term,
    above,
    equation,
    first_known,
    lower_of,
    maximum,
    minimum,
    over_year,
    total,
)
from calc.methodologies.cap import DESTROY_MORE, Arm, capped
from calc.tools.gwp import warming_potential
from calc.tools.methane_yield import COD_CEILING

TEXT = "AMS-III.H v16"

GWP_CH4 = warming_potential("CH4", 21, f"{TEXT}, para 20")
B_O = Parameter("B_o", 0.25, "t/t", f"{TEXT}, para 20", ceiling=COD_CEILING)
B_O_BOD = Parameter("B_o_BOD", 0.6, "t/t", f"{TEXT}, footnote 5")
UF_BL = Parameter("UF_BL", 0.89, SHARE, f"{TEXT}, para 20")
UF_PJ = Parameter("UF_PJ", 1.12, "1", f"{TEXT}, para 29")
CFE_WW = Parameter("CFE_ww", 0.9, SHARE, f"{TEXT}, para 30")
CFE_S = Parameter("CFE_s", 0.9, SHARE, f"{TEXT}, para 30")
LEAK_RATE = Parameter("leak_rate", 0.05, SHARE, f"{TEXT}, para 30(b)")
DOC_F = Parameter("DOC_F", 0.5, SHARE, f"{TEXT}, para 22")
F = Parameter("F", 0.5, SHARE, f"{TEXT}, para 22")
EF_COMPOSTING = Parameter("EF_composting", 0.01, "t/t", f"{TEXT}, para 22")
UF_CAMPAIGN = Parameter("UF_campaign", 0.89, SHARE, f"{TEXT}, paras 27 and 28")
DOC_S = {
    "domestic": Parameter("DOC_s_domestic", 0.5, SHARE, f"{TEXT}, para 22"),
    "industrial": Parameter("DOC_s_industrial", 0.257, SHARE, f"{TEXT}, para 22"),
}

DEEP_LAGOON = 2  # m: a deep one is deeper than this

MCF = {
    system: Parameter(f"MCF_{system}", value, SHARE, f"{TEXT}, table III.H.1")
    for system, value in {
        "sea_river_lake": 0.1,
        "aerobic_well_managed": 0.0,
        "aerobic_poorly_managed": 0.3,
        "anaerobic_sludge_digester": 0.8,
        "anaerobic_reactor": 0.8,
        "anaerobic_shallow_lagoon": 0.2,
        "anaerobic_deep_lagoon": 0.8,
        "septic_system": 0.5,
    }.items()
}

GWP_CH4_V19 = warming_potential("CH4", 25, "AMS-III.H v19", checked=False)
MCF_V19 = MCF | {
    "land_application": Parameter("MCF_land_application", 0.1, SHARE, "AMS-III.H v19", checked=False)
}


@equation("BE", "t", f"{TEXT}, eq. 1")
def baseline_emissions(terms: Iterable[Term]) -> Term:
    return total(terms)


@equation("BE_ww_treatment", "t", f"{TEXT}, eq. 2")
def treatment_emissions(systems: Iterable[tuple[Term, Term, Term]], b_o: Term, uf: Term, gwp: Term) -> Term:
    """Each system is its flow, the COD that it removes from a cubic metre, and its MCF."""
    return total(flow * removed * mcf for flow, removed, mcf in systems) * b_o * uf * gwp


@equation("BE_s_treatment", "t", f"{TEXT}, eq. 3")
def sludge_emissions(
    systems: Iterable[tuple[Term, Term]], doc: Term, uf: Term, doc_f: Term, f: Term, gwp: Term
) -> Term:
    """Each system is the dry matter that it treats, and its MCF."""
    return total(dry * mcf for dry, mcf in systems) * doc * uf * doc_f * f * 16 / 12 * gwp


@equation("BE_s_composting", "t", f"{TEXT}, eq. 4")
def sludge_composting_emissions(dry: Iterable[Term], factor: Term, gwp: Term) -> Term:
    return total(dry) * factor * gwp


@equation("S_BL", "t", f"{TEXT}, eq. 5")
def baseline_sludge(treated: Term, generated: Term, removed: Term, baseline_ratio: Term) -> Term:
    """S_PJ × SGR_BL / SGR_PJ, where SGR_PJ is the sludge generated for each tonne of COD removed.

    If all of the sludge is treated here it cancels out, and so does the doubt about it.
    """
    share = above(over_year(treated), 0)
    if treated is not generated:
        part = first_known(over_year(treated) / over_year(generated), 0)
        share = share * above(over_year(generated), 0) * minimum(part, 1)
    return share * removed * baseline_ratio


@equation("S_dry", "t", f"{TEXT}, table III.H.2, row 3")
def dry_matter(wet: Term, solids: Term) -> Term:
    return wet * solids


@equation("BE_ww_discharge", "t", f"{TEXT}, eq. 6")
def discharge_emissions(flow: Term, cod: Term, mcf: Term, b_o: Term, uf: Term, gwp: Term) -> Term:
    return flow * gwp * b_o * uf * cod * mcf


@equation("BE_s_final", "t", f"{TEXT}, eq. 7")
def final_sludge_emissions(
    sites: Iterable[tuple[Term, Term]], doc: Term, uf: Term, doc_f: Term, f: Term, gwp: Term
) -> Term:
    """Each site is the dry matter that it receives, and its MCF."""
    return total(dry * mcf for dry, mcf in sites) * doc * uf * doc_f * f * 16 / 12 * gwp


@equation("BE_campaign", "t", f"{TEXT}, paras 27(b) and 28(2)(a)")
def discounted(from_campaign: Term, uf: Term) -> Term:
    return from_campaign * uf


@equation("BE", "t", f"{TEXT}, para 27(c)")
def lower_baseline(from_records: Term, from_campaign: Term) -> Term:
    return lower_of(from_records, from_campaign)


@equation("PE", "t", f"{TEXT}, eq. 8")
def project_emissions(terms: Iterable[Term]) -> Term:
    return total(terms)


@equation("PE_flaring", "t", f"{TEXT}, para 29")
def flaring_emissions(unburnt: Term, gwp: Term) -> Term:
    return unburnt * gwp


@equation("PE_biomass", "t", f"{TEXT}, para 29")
def biomass_emissions(stores: Iterable[Term]) -> Term:
    return total(stores)


@equation("PE_fugitive", "t", f"{TEXT}, eq. 9")
def fugitive_emissions(terms: Iterable[Term]) -> Term:
    return total(terms)


@equation("PE_fugitive_ww", "t", f"{TEXT}, eq. 10")
def wastewater_fugitive_emissions(capture: Term, potential: Term, gwp: Term) -> Term:
    return (1 - capture) * potential * gwp


@equation("COD_removed", "t/m3", f"{TEXT}, footnote 10")
def cod_removed(inflow: Term, outflow: Term) -> Term:
    """A negative figure would turn an emission into a credit."""
    return maximum(inflow - outflow, 0)


@equation("MEP_ww_treatment", "t", f"{TEXT}, eq. 11")
def wastewater_potential(systems: Iterable[tuple[Term, Term, Term]], b_o: Term, uf: Term) -> Term:
    return b_o * uf * total(flow * removed * mcf for flow, removed, mcf in systems)


@equation("PE_fugitive_s", "t", f"{TEXT}, eq. 12")
def sludge_fugitive_emissions(capture: Term, potential: Term, gwp: Term) -> Term:
    return (1 - capture) * potential * gwp


@equation("MEP_s_treatment", "t", f"{TEXT}, eq. 13")
def sludge_potential(systems: Iterable[tuple[Term, Term]], doc: Term, uf: Term, doc_f: Term, f: Term) -> Term:
    return total(dry * mcf for dry, mcf in systems) * doc * uf * doc_f * f * 16 / 12


@equation("PE_fugitive", "t", f"{TEXT}, para 30(b)")
def leak_emissions(produced: Term, leak_rate: Term, gwp: Term) -> Term:
    return produced * leak_rate * gwp


@equation("LE_equipment", "t", f"{TEXT}, para 31")
def transfer_leakage(estimated: Term) -> Term:
    """The text gives no method, so the plant file gives the figure."""
    return estimated


@equation("LE", "t", f"{TEXT}, para 31")
def leakage_emissions(terms: Iterable[Term]) -> Term:
    return total(terms)


@equation("ER", "t", f"{TEXT}, eq. 14")
def estimated_reduction(be: Term, pe: Term, le: Term) -> Term:
    return be - (pe + le)


@equation("ER", "t", f"{TEXT}, eq. 15")
def capped_reduction(
    be: Term,
    pe: Term,
    le: Term,
    md: Term,
    pe_power: Term,
    pe_biomass: Term,
    pe_upgrading: Sequence[Term] = (),
) -> Term:
    """A digester can make more methane than the lagoon did, so the lower figure counts."""
    destroyed = md - total([pe_power, pe_biomass, *pe_upgrading]) - le
    arms: dict[Arm, Term] = {
        "BE-PE": Equation("BE-PE", "t", f"{TEXT}, para 33(ii)", be - pe - le),
        "MD": Equation("MD", "t", f"{TEXT}, para 33(i)", destroyed),
    }
    return capped(arms, by="MD", remedy=DESTROY_MORE)


@equation("MD", "t", f"{TEXT}, eq. 16")
def methane_destroyed(destroyed: Term, gwp: Term) -> Term:
    """Volume × fraction × density × efficiency is taken minute by minute, in the streams' records."""
    return destroyed * gwp


@equation("ER", "t", f"{TEXT}, eq. 17")
def uncapped_reduction(be: Term, pe: Term, le: Term) -> Term:
    return be - (pe + le)
