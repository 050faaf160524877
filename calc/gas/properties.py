"""From a gas flow to the mass of methane in it."""

from collections.abc import Mapping

from calc.core.units import NORMAL_PRESSURE, NORMAL_TEMPERATURE
from calc.engine.terms import Parameter, Term, equation, exp, maximum, minimum, total

TOOL08 = "TOOL08 v03.0"

MOLAR_MASS = Parameter("MM_CH4", 16.04, "kg/kmol", TOOL08)
GAS_CONSTANT = Parameter("R_u", 8314, "J/kmol/K", TOOL08)
P_NORMAL = Parameter("P_n", NORMAL_PRESSURE, "Pa", TOOL08)
T_NORMAL = Parameter("T_n", NORMAL_TEMPERATURE, "K", TOOL08)
KG_PER_TONNE = Parameter("kg_per_t", 1000, "kg/t", "definition")
M3_PER_NM3 = Parameter("m3_per_Nm3", 1, "m3/Nm3", "at P_n and T_n")
DRY_BELOW = Parameter("T_dry", 333.15, "K", f"{TOOL08}, option A")
DRY_MOISTURE = Parameter("dry_moisture", 5e-5, "t/Nm3", f"{TOOL08}, option A", checked=False)

MOLAR_MASSES = {"ch4": MOLAR_MASS} | {
    name: Parameter(f"MM_{name.upper()}", mass, "kg/kmol", TOOL08)
    for name, mass in {"co2": 44.01, "co": 28.01, "o2": 32.0, "h2": 2.02, "n2": 28.01, "h2o": 18.0152}.items()
}


@equation("rho_CH4", "t/m3", f"{TOOL08}, density of the gas")
def methane_density(pressure: Term, temperature: Term) -> Term:
    return pressure * MOLAR_MASS / (GAS_CONSTANT * temperature) / KG_PER_TONNE


@equation("rho_CH4_n", "t/Nm3", f"{TOOL08}, density at normal conditions")
def normal_density() -> Term:
    return methane_density(P_NORMAL, T_NORMAL) * M3_PER_NM3


@equation("pressure_correction", "Nm3/m3", f"{TOOL08}, volume at normal conditions")
def pressure_correction(pressure: Term) -> Term:
    return pressure / P_NORMAL * Parameter("Nm3_per_m3", 1, "Nm3/m3", "at P_n and T_n")


@equation("temperature_correction", "1", f"{TOOL08}, volume at normal conditions")
def temperature_correction(temperature: Term) -> Term:
    return T_NORMAL / temperature


@equation("MM", "kg/kmol", f"{TOOL08}, molecular mass of the gas")
def molar_mass(fractions: Mapping[str, Term], rest: str) -> Term:
    """What the fractions leave is the gas `rest`. Should they add up to more than 1, nothing is left."""
    filler = MOLAR_MASSES[rest]
    filled = filler + total(share * (MOLAR_MASSES[name] - filler) for name, share in fractions.items())
    return maximum(filled, total(share * MOLAR_MASSES[name] for name, share in fractions.items()))


@equation("rho_n", "t/Nm3", f"{TOOL08}, density at normal conditions")
def density_of(molar_mass: Term) -> Term:
    return P_NORMAL * molar_mass / (GAS_CONSTANT * T_NORMAL) / KG_PER_TONNE * M3_PER_NM3


@equation("p_sat", "Pa", "Buck's equation of 1996, over water")
def saturation_pressure(temperature: Term) -> Term:
    celsius = (temperature - T_NORMAL) / Parameter("kelvin", 1, "K", "definition")
    at_freezing = Parameter("p_sat_0", 611.21, "Pa", "Buck's equation of 1996")
    return at_freezing * exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


@equation("v_H2O_db", "1", f"{TOOL08}, moisture, option 1")
def measured_vapour(moisture: Term) -> Term:
    """Cubic metres of vapour to each one of dry gas."""
    return moisture / density_of(MOLAR_MASSES["h2o"])


@equation("v_H2O_db", "1", f"{TOOL08}, moisture, option 2")
def saturated_vapour(pressure: Term, temperature: Term) -> Term:
    """At the boiling point there is no room for dry gas, and this is infinite."""
    return 1 / maximum(pressure / saturation_pressure(temperature) - 1, 0)


@equation("dry_share", "1", f"{TOOL08}, option B")
def dry_share_of_volume(vapour: Term) -> Term:
    return 1 / (1 + vapour)


@equation("dry_share", "1", f"{TOOL08}, option E")
def dry_share_of_mass(vapour: Term, dry_molar_mass: Term) -> Term:
    return 1 / (1 + vapour * MOLAR_MASSES["h2o"] / dry_molar_mass)


@equation("v_db", "1", "40 CFR 98.353, eq. II-4")
def fraction_of_dry_gas(fraction_of_wet_gas: Term, vapour: Term) -> Term:
    return minimum(fraction_of_wet_gas * (1 + vapour), 1)
