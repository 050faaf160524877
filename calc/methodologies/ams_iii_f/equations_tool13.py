"""The equations and default values of the composting tool (TOOL13), which AMS-III.F v12 uses."""

from collections.abc import Iterable

from calc.engine.defaults import SHARE
from calc.engine.terms import Parameter, Term, equation, total
from calc.tools.gwp import warming_potential

TOOL13 = "TOOL13"

GWP_CH4 = warming_potential("CH4", 25, "IPCC AR4, as the CDM has it for 2013 to 2020", checked=False)
GWP_N2O = warming_potential("N2O", 298, GWP_CH4.source, checked=False)
EF_CH4 = Parameter("EF_CH4", 0.002, "t/t", TOOL13)
EF_N2O = Parameter("EF_N2O", 0.0002, "t/t", TOOL13)
EF_FC = Parameter("EF_FC", 0.0207, "t/t", TOOL13)
SEC = Parameter("SEC", 0.01, "MWh/t", TOOL13, checked=False)
RUNOFF_SHARE = Parameter("runoff_share", 0.02, SHARE, TOOL13)
FEWEST_CYCLES = Parameter("fewest_cycles", 3, "1", TOOL13)


@equation("PE", "t", f"{TOOL13}, project emissions")
def project_emissions(terms: Iterable[Term]) -> Term:
    return total(terms)


@equation("EC", "MWh", f"{TOOL13}, default electricity")
def default_electricity(composted: Term, specific_use: Term) -> Term:
    return composted * specific_use


@equation("PE_FC", "t", f"{TOOL13}, default fuel")
def default_fuel_emissions(composted: Term, factor: Term) -> Term:
    return composted * factor


@equation("PE_CH4", "t", f"{TOOL13}, methane and nitrous oxide")
def gas_emissions(composted: Term, factor: Term, gwp: Term) -> Term:
    return composted * factor * gwp


@equation("PE_RO", "t", f"{TOOL13}, run-off")
def runoff_emissions(cod: Term, b_o: Term, mcf: Term, uf: Term, gwp: Term) -> Term:
    return cod * b_o * mcf * uf * gwp


@equation("Q_COD", "t", f"{TOOL13}, default COD of run-off")
def default_runoff_cod(wastewaters: Iterable[tuple[Term, Term]], share: Term) -> Term:
    return total(volume * cod for volume, cod in wastewaters) * share
