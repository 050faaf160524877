"""The equations and defaults of AMS-III.G v01, which cites by paragraph since it numbers no equation."""

from calc.engine.defaults import SHARE
from calc.engine.terms import Equation, Parameter, Term, equation, lower_of
from calc.methodologies.cap import Arm, capped
from calc.tools.gwp import warming_potential

TEXT = "AMS-III.G v01"
_TABLE = f"{TEXT}, table III.G.1"

GWP_CH4 = warming_potential("CH4", 21, f"{TEXT}, para 4")
PROJECT_LIMIT = Parameter("project_emissions_limit", 15_000, "t/yr", f"{TEXT}, para 4")
METHANE_SHARE = Parameter("F", 0.5, SHARE, f"{TEXT}, para 5")
DECOMPOSING_SHARE = Parameter("DOCf", 0.77, SHARE, f"{TEXT}, para 5")
MCF = Parameter("MCF", 1.0, SHARE, f"{TEXT}, para 5")

_CARBON_AND_RATE = {
    "paper": (0.40, 0.023),  # A
    "textiles": (0.40, 0.023),  # A
    "garden": (0.17, 0.023),  # B
    "food": (0.15, 0.231),  # C
    "wood": (0.30, 0.023),  # D
    "inert": (0.0, 0.0),  # E
}
DOC = {name: Parameter(f"DOC_{name}", doc, SHARE, _TABLE) for name, (doc, _) in _CARBON_AND_RATE.items()}
K = {name: Parameter(f"k_{name}", k, "1/yr", _TABLE) for name, (_, k) in _CARBON_AND_RATE.items()}


@equation("PE_total", "t", f"{TEXT}, para 4")
def project_emissions(potential: Term, destroyed: Term, gwp: Term, power: Term) -> Term:
    """Destroying more than the potential does not offset the emissions from power."""
    return (potential - lower_of(destroyed, potential)) * gwp + power


@equation("MB", "t", f"{TEXT}, para 5")
def generation_potential(methane_share: Term, doc_f: Term, mcf: Term, decomposed_carbon: Term) -> Term:
    return methane_share * 16 / 12 * doc_f * mcf * decomposed_carbon


@equation("BE", "t", f"{TEXT}, para 7")
def baseline_emissions(beyond_regulation: Term, gwp: Term) -> Term:
    """`beyond_regulation` is MD_project - MD_reg."""
    return beyond_regulation * gwp


@equation("BE_CH4_SWDS", "t", f"{TEXT}, para 9")
def potential_emissions(potential: Term, gwp: Term) -> Term:
    return potential * gwp


@equation("ER", "t", f"{TEXT}, paras 9 and 12")
def capped_reduction(be: Term, power: Term, le: Term, cap: Equation) -> Term:
    arms: dict[Arm, Term] = {
        "MD": Equation("MD", "t", f"{TEXT}, paras 4, 7 and 12", be - power - le),
        "BE-PE": cap.named("BE-PE"),
    }
    remedy = "Have the design document's methane potential revised: it caps the claim."
    return capped(arms, by="BE-PE", remedy=remedy)


@equation("MD", "t", f"{TEXT}, para 12")
def methane_destroyed(destroyed: Term, gwp: Term) -> Term:
    """Each stream's flow, methane fraction, density and efficiency are multiplied minute by minute."""
    return destroyed * gwp
