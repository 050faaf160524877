"""The equations and defaults of AMS-III.G v08. Methane is in tonnes, and emissions in t CO2e."""

from collections.abc import Iterable

from calc.engine.defaults import SHARE
from calc.engine.terms import Parameter, Term, equation, total
from calc.tools.gwp import warming_potential

TEXT = "AMS-III.G v08"

GWP_CH4 = warming_potential("CH4", 21, f"{TEXT}, para 7")
OX = Parameter("OX", 0.1, SHARE, f"{TEXT}, para 7")
CAPTURE_EFFICIENCY = Parameter("eta_PJ", 0.5, SHARE, f"{TEXT}, para 7")
NCV_CH4 = Parameter("NCV_CH4", 35.9, "MJ/Nm3", f"{TEXT}, para 13")
D_CH4 = Parameter("D_CH4", 0.000716, "t/Nm3", "TOOL06, methane at 0 °C and 101.325 kPa")
CONVERSION_EFFICIENCY = Parameter("EE", 0.4, SHARE, f"{TEXT}, para 13")
DEFAULTS = (OX, CAPTURE_EFFICIENCY, NCV_CH4, D_CH4, CONVERSION_EFFICIENCY)

START_UP_LIMIT = Parameter("start_up_limit", 0.01, SHARE, f"{TEXT}, footnote 2")
MJ_PER_MWH = Parameter("MJ_per_MWh", 3600, "MJ/MWh", "definition")
GJ_PER_MWH = Parameter("GJ_per_MWh", 3.6, "GJ/MWh", "definition")


@equation("BE", "t", f"{TEXT}, eq. 1")
def estimated_baseline(
    capture_efficiency: Term, potential: Term, ox: Term, required: Term, gwp: Term
) -> Term:
    return capture_efficiency * potential - (1 - ox) * required * gwp


@equation("F_CH4_PJ", "t", f"{TEXT}, eq. 1, its first term as methane before oxidation")
def estimated_capture(capture_efficiency: Term, potential: Term, ox: Term, gwp: Term) -> Term:
    return capture_efficiency * potential / ((1 - ox) * gwp)


@equation("PE", "t", f"{TEXT}, eq. 2")
def project_emissions(power: Term, flaring: Term, process: Term) -> Term:
    return total([power, flaring, process])


@equation("PE_flare", "t", f"{TEXT}, paras 8(b) and 10")
def flaring_emissions(unburnt: Term, gwp: Term) -> Term:
    return unburnt * gwp


@equation("ER", "t", f"{TEXT}, eq. 3")
def estimated_reduction(be: Term, pe: Term, le: Term) -> Term:
    return be - pe - le


@equation("BE", "t", f"{TEXT}, eq. 4, its first term")
def monitored_baseline(ox: Term, beyond_regulation: Term, gwp: Term) -> Term:
    """`beyond_regulation` is F_CH4,PJ - F_CH4,BL."""
    return (1 - ox) * beyond_regulation * gwp


@equation("ER", "t", f"{TEXT}, eq. 4")
def monitored_reduction(be: Term, pe: Term, le: Term) -> Term:
    return be - pe - le


@equation("F_CH4_PJ", "t", f"{TEXT}, eq. 5")
def captured_methane(sent: Iterable[Term]) -> Term:
    """Each stream's density, methane fraction and flow are multiplied minute by minute."""
    return total(sent)


@equation("F_CH4_EG", "t", f"{TEXT}, eq. 6")
def methane_from_electricity(generated: Term, ncv: Term, efficiency: Term, density: Term) -> Term:
    """Without the printed GWP, which eq. 4 applies."""
    return generated * MJ_PER_MWH / (ncv * efficiency) * density


@equation("fuel_energy", "GJ", f"{TEXT}, footnote 2")
def fuel_energy(generated: Term, efficiency: Term) -> Term:
    return generated * GJ_PER_MWH / efficiency


@equation("MD", "t", f"{TEXT}, para 12")
def methane_destroyed(destroyed: Term, gwp: Term) -> Term:
    return destroyed * gwp
