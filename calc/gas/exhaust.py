"""The methane that leaves in an exhaust: from a flare's stoichiometry, or from a metered stack."""

from collections.abc import Mapping

from calc.engine.terms import Parameter, Term, equation, maximum, total
from calc.gas.properties import M3_PER_NM3, P_NORMAL, T_NORMAL

TOOL06 = "TOOL06 v02.0"

# The flaring tool's constants differ from the mass flow tool's in their last digits.
GAS_CONSTANT = Parameter("R_u", 8314.472, "J/kmol/K", TOOL06)
MOLAR_VOLUME = Parameter("VM_ref", 22.414, "Nm3/kmol", TOOL06)
METHANE_DENSITY = Parameter("rho_CH4_ref", 0.000716, "t/Nm3", TOOL06)
OXYGEN_IN_AIR = Parameter("v_O2_air", 0.21, "1", TOOL06)

_MOLECULES = {
    "ch4": (16.04, {"C": 1, "H": 4}),
    "co": (28.01, {"C": 1, "O": 1}),
    "co2": (44.01, {"C": 1, "O": 2}),
    "o2": (32.00, {"O": 2}),
    "h2": (2.02, {"H": 2}),
    "n2": (28.02, {"N": 2}),
}
_MM = {
    name: Parameter(f"MM_{name.upper()}", mass, "kg/kmol", TOOL06) for name, (mass, _) in _MOLECULES.items()
}
_AM = {
    element: Parameter(f"AM_{element}", mass, "kg/kmol", TOOL06)
    for element, mass in {"C": 12.00, "H": 1.01, "O": 16.00, "N": 14.01}.items()
}
_NITROGEN_PER_OXYGEN = (1 - OXYGEN_IN_AIR) / OXYGEN_IN_AIR

Shares = Mapping[str, Term]


@equation("MM_RG", "kg/kmol", f"{TOOL06}, molecular mass of the residual gas")
def molar_mass(gas: Shares) -> Term:
    return total(share * _MM[name] for name, share in gas.items())


@equation("rho_RG", "kg/Nm3", f"{TOOL06}, density of the residual gas")
def density(gas: Shares) -> Term:
    return P_NORMAL * molar_mass(gas) / (GAS_CONSTANT * T_NORMAL) * M3_PER_NM3


@equation("MF", "1", f"{TOOL06}, mass fraction of an element")
def mass_fraction(element: str, gas: Shares) -> Term:
    atoms = total(share * _MOLECULES[name][1].get(element, 0) for name, share in gas.items())
    return atoms * _AM[element] / molar_mass(gas)


def _kilomoles(element: str, gas: Shares) -> Term:
    return mass_fraction(element, gas) / _AM[element]


@equation("F_O2", "kmol/kg", f"{TOOL06}, oxygen needed to burn the residual gas")
def oxygen_needed(gas: Shares) -> Term:
    return _kilomoles("C", gas) + _kilomoles("H", gas) / 4 - _kilomoles("O", gas) / 2


@equation("n_O2", "kmol/kg", f"{TOOL06}, oxygen in the exhaust")
def oxygen_left(gas: Shares, oxygen: Term) -> Term:
    without_excess = (
        _kilomoles("C", gas) + _kilomoles("N", gas) / 2 + _NITROGEN_PER_OXYGEN * oxygen_needed(gas)
    )
    return oxygen / (1 - oxygen / OXYGEN_IN_AIR) * without_excess


@equation("V_EG", "1", f"{TOOL06}, volume of the exhaust")
def exhaust_volume(gas: Shares, oxygen: Term) -> Term:
    """Dry, for each normal cubic metre that is flared."""
    left = oxygen_left(gas, oxygen)
    nitrogen = _kilomoles("N", gas) / 2 + _NITROGEN_PER_OXYGEN * (oxygen_needed(gas) + left)
    return (_kilomoles("C", gas) + left + nitrogen) * MOLAR_VOLUME * density(gas)


@equation("eta_measured", "1", f"{TOOL06}, option B.2")
def flare_efficiency(measured: Shares, oxygen: Term, methane_left: Term) -> Term:
    """What is not measured of the gas is nitrogen. `methane_left` is in t/Nm3 of dry exhaust."""
    gas = {**measured, "n2": maximum(1 - total(measured.values()), 0)}
    return 1 - exhaust_volume(gas, oxygen) * methane_left / (gas["ch4"] * METHANE_DENSITY)


@equation("eta_tested", "1", f"{TOOL06}, option B.1")
def tested_efficiency(mean_of_tests: Term, deductions: Term) -> Term:
    return maximum(mean_of_tests - deductions, 0)


@equation("CH4_stack", "t", "AM0013 v04, stack emissions")
def stack_methane(flow: Term, methane_left: Term) -> Term:
    return flow * methane_left
