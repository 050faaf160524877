"""The equations and default values of AM0013, in the order of the text, which does not number them."""

from collections.abc import Iterable

from calc.engine.defaults import SHARE
from calc.engine.terms import (
    HOURS,
    Equation,
    Parameter,
    Scheduled,
    Term,
    above,
    doubt,
    equation,
    exp,
    lower_of,
    maximum,
    minimum,
    month_total,
    over_year,
    total,
)
from calc.gas.properties import normal_density
from calc.methodologies.cap import DESTROY_MORE, Arm, capped
from calc.tools.gwp import warming_potential
from calc.tools.methane_yield import COD_CEILING

TEXT = "AM0013 v04"
APPLICABILITY = f"{TEXT}, applicability"
LAGOON = f"{TEXT}, baseline emissions (i)"
ENERGY = f"{TEXT}, baseline emissions (ii)"
PROJECT = f"{TEXT}, project emissions"
REDUCTIONS = f"{TEXT}, emission reductions"
BALANCE = f"{TEXT}, footnotes 7 and 8"

_CAL_PER_MOL = 4184  # J/kmol

GWP_CH4 = warming_potential("CH4", 21, LAGOON)
GWP_N2O = warming_potential("N2O", 310, "IPCC Second Assessment Report, as for the text's 21", checked=False)
B_O = Parameter("B_o", 0.21, "t/t", LAGOON, ceiling=COD_CEILING)
UF = Parameter("UF", 0.89, SHARE, LAGOON)
F_D_DEEP = Parameter("f_d_deep", 0.7, SHARE, f"{TEXT}, table 1")
F_D_MEDIUM = Parameter("f_d_medium", 0.5, SHARE, f"{TEXT}, table 1")
ACTIVATION_ENERGY = Parameter("E", 15_175 * _CAL_PER_MOL, "J/kmol", f"{LAGOON}: 15,175 cal/mol")
CEF_DIESEL = Parameter("CEF_diesel", 0.8, "t/MWh", ENERGY)
LEAK = Parameter("physical_leakage", 0.15, SHARE, f"{PROJECT} (ii)")
MCF_LAND = Parameter("MCF_la", 0.05, SHARE, f"{PROJECT} (v)")
EF_N2O = Parameter("EF_N2O", 0.016, "t/t", f"{PROJECT} (v)")
NCV_CH4 = Parameter("NCV_CH4", 35.9, "MJ/Nm3", "AMS-III.G v08, eq. 6")
TOLERANCE = Parameter("balance_tolerance", 0.15, SHARE, "gasledger: the text sets none")
SLIP = Parameter("unmeasured_slip", 0.1, SHARE, "gasledger: what an enclosed flare loses by default")
DEFAULTS = (
    B_O, UF, F_D_DEEP, F_D_MEDIUM, ACTIVATION_ENERGY, CEF_DIESEL, LEAK, MCF_LAND, EF_N2O, NCV_CH4, TOLERANCE,
    SLIP,
)  # fmt: skip

GAS_CONSTANT = Parameter("R", 1.987 * _CAL_PER_MOL, "J/kmol/K", f"{LAGOON}: 1.987 cal/K/mol")
T_1 = Parameter("T_1", 303.16, "K", LAGOON)
COLDEST = Parameter("T_min", 283.15, "K", f"{LAGOON}: 10 °C")
HOTTEST = Parameter("T_max", 325, "K", "gasledger: above any month's mean of the air")
SHALLOWEST = Parameter("D_min", 1, "m", f"{TEXT}, table 1")
DEEP = Parameter("D_deep", 5, "m", f"{TEXT}, table 1")
LONGEST_STAY = 12  # months
MJ_PER_MWH = Parameter("MJ_per_MWh", 3600, "MJ/MWh", "definition")
MJ_PER_GJ = Parameter("MJ_per_GJ", 1000, "MJ/GJ", "definition")
MONTHS = Scheduled("share_of_month", "1", "the calendar", lambda piece: piece.month_share)

# A mean that is exactly on a threshold must not cross it through floating point.
_HAIR = 1 + 1e-12


def known(value: Term) -> Term:
    """1, or no data. For a value that is never negative."""
    return above(value, -1)


def at_least(value: Term, threshold: Term) -> Term:
    return above(value * _HAIR, threshold)


def monthly_mean(name: str, unit: str, level: Term) -> Equation:
    """Over the whole month, however it is cut into slices."""
    mean = known(level) * month_total(level * HOURS) / month_total(known(level) * HOURS)
    return Equation(name, unit, f"{TEXT}, monitored parameters 5 and 6", mean)


@equation("CH4", "t", LAGOON)
def methane_from(cod: Term, b_o: Term, mcf: Term) -> Term:
    """Project emissions (i), (v) and (vi) have the same form."""
    return cod * b_o * mcf


@equation("COD", "t", LAGOON)
def cod_load(flow: Term, concentration: Term) -> Term:
    return flow * concentration


@equation("AD", "1", LAGOON)
def effluent_adjustment(cod_out: Term, cod_in: Term) -> Term:
    return 1 - cod_out / cod_in


@equation("COD_available", "t", LAGOON)
def available_cod(inflow: Term, mcf: Term, months: int, kept: Term, removed: Term, inherited: Term) -> Term:
    """The month's inflow, and what is left of the inflows of the `months` − 1 months before it.

    `kept` is 0 in a slice whose COD never reaches the next month, and `inherited` is 0 in one that
    has nothing from the last. What is carried over is spread evenly over the month.
    """
    unconsumed, removed, share = (1 - mcf) * kept, removed * kept, MONTHS * inherited
    available = inflow
    for age in range(1, months):
        left = maximum(month_total(available * unconsumed - removed, months_ago=1), 0)
        carried = Equation(f"COD_carried_{age}", "t", f"{LAGOON}, up to {age} month(s) old", left)
        available = inflow + carried * share
    return available


@equation("MCF", "1", LAGOON)
def conversion_factor(f_d: Term, f_t: Term, uf: Term) -> Term:
    return f_d * f_t * uf


@equation("f_d", "1", f"{TEXT}, table 1")
def depth_factor(depth: Term, medium: Term, deep: Term) -> Term:
    return medium * at_least(depth, SHALLOWEST) + (deep - medium) * above(depth, DEEP * _HAIR)


@equation("f_t", "1", LAGOON)
def temperature_factor(temperature: Term, activation_energy: Term) -> Term:
    """(T₂ − T₁) / (T₁ T₂) is written as 1/T₁ − 1/T₂, so that the doubt about T₂ counts once."""
    arrhenius = exp(activation_energy / GAS_CONSTANT * (1 / T_1 - 1 / temperature))
    return minimum(arrhenius, 1) * at_least(temperature, COLDEST)


@equation("CO2e", "t", LAGOON)
def carbon_dioxide_equivalent(gas: Term, gwp: Term) -> Term:
    return gas * gwp


@equation("BE_elec_heat", "t", ENERGY)
def baseline_energy_emissions(consumed: Term, exported: Term, heat: Term) -> Term:
    return consumed + exported + heat


@equation("E_electricity", "t", ENERGY)
def electricity_emissions(electricity: Term, factor: Term) -> Term:
    return electricity * factor


@equation("E_heat", "t", ENERGY)
def heat_emissions(fuel_emissions: Term, oxidation: Term) -> Term:
    return fuel_emissions * oxidation


@equation("displaced_share", "1", REDUCTIONS)
def displaced_share(supplied: Term, needed: Term) -> Term:
    """No more energy is displaced in a year than was supplied. The floor only keeps 0/0 away."""
    return minimum(maximum(over_year(supplied), 0) / maximum(over_year(needed), 1e-9), 1)


@equation("PE_digester", "t", f"{PROJECT} (ii)")
def physical_leakage(produced: Term, share: Term, gwp: Term) -> Term:
    return produced * share * gwp


@equation("CH4_produced", "t", f"{PROJECT} (ii)")
def methane_produced(collected: Term, delivered: Term) -> Term:
    """The higher of the two over the year: a meter that reads low must not shrink the leak."""
    return 0 - lower_of(0 - collected, 0 - delivered)


@equation("PE_stack", "t", f"{PROJECT} (iii)")
def stack_emissions(unburnt: Term, gwp: Term) -> Term:
    return unburnt * gwp


@equation("CH4_slip", "t", "gasledger, for a stack that is not measured")
def unmeasured_stack_methane(burnt: Term, share: Term) -> Term:
    return burnt * share


@equation("PE_elec_heat", "t", f"{PROJECT} (iv)")
def project_energy_emissions(electricity: Term, heat: Term) -> Term:
    return electricity + heat


@equation("N2O", "t", f"{PROJECT} (v)")
def nitrous_oxide(sludge: Term, nitrogen: Term, factor: Term) -> Term:
    return sludge * nitrogen * factor


@equation("PE", "t", PROJECT)
def project_emissions(terms: Iterable[Term]) -> Term:
    return total(terms)


@equation("BE", "t", REDUCTIONS)
def baseline_emissions(lagoon: Term, energy: Term) -> Term:
    return lagoon + energy


@equation("ER", "t", REDUCTIONS)
def uncapped_reduction(be: Term, le: Term, pe: Term) -> Term:
    return be - le - pe


@equation("MD", "t", REDUCTIONS)
def methane_destroyed(destroyed: Term, gwp: Term) -> Term:
    """What was fed to each use, less what left its stack: taken minute by minute, in the streams' records."""
    return destroyed * gwp


@equation("ER", "t", REDUCTIONS)
def capped_reduction(uncapped: Term, md: Term, be_energy: Term, pe_other: Term) -> Term:
    """`pe_other` leaves out the digester's leak and the stacks' methane, which MD never held."""
    arms: dict[Arm, Term] = {
        "BE-PE": Equation("BE-PE", "t", f"{REDUCTIONS} (i)", uncapped),
        "MD": Equation("MD", "t", f"{REDUCTIONS} (ii)", md + be_energy - pe_other),
    }
    return capped(arms, by="MD", remedy=DESTROY_MORE)


@equation("CH4_energy", "MJ", BALANCE)
def methane_energy(methane: Term, ncv: Term) -> Term:
    return methane / normal_density() * ncv


@equation("CH4_from_energy", "t", BALANCE)
def back_calculated_methane(generated: Term, efficiency: Term, ncv: Term) -> Term:
    return generated * MJ_PER_MWH / efficiency / ncv * normal_density()


@equation("EL_metered", "MWh", f"{TEXT}, quality control of parameters 7, 8 and 12")
def with_meter_uncertainty(electricity: Term, uncertainty: Term, meter: str) -> Term:
    return electricity * doubt(1 - uncertainty, 1, 1 + uncertainty, "meter-uncertainty", meter)
