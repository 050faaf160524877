"""The baseline of manure, by AMS-III.D, with the IPCC's default values."""

import math
from collections.abc import Iterable

from calc.engine.defaults import SHARE
from calc.engine.terms import Parameter, Scheduled, Term, equation, total

TEXT = "AMS-III.D"
_IPCC = "IPCC 2006, vol. 4, ch. 10"

D_CH4 = Parameter("D_CH4", 0.00067, "t/m3", TEXT)
UF_B = Parameter("UF_b", 0.94, SHARE, TEXT)
UE = Parameter("UE", 0.04, SHARE, _IPCC, checked=False)
ASH = Parameter("ASH", 0.08, SHARE, f"{_IPCC}, cattle", checked=False)
ED = Parameter("ED", 18.45, "MJ/kg", _IPCC, checked=False)
DAYS = Scheduled("days", "d", "the calendar", lambda piece: piece.hours / 24)
COLDEST = 5  # °C: the baseline site's yearly mean must be above it

# B_o in m3 of methane for a kilogram of volatile solids, the lowest of the regions; and those solids in
# kilograms a head a day, in Asia.
LIVESTOCK: dict[str, tuple[float, float | None]] = {
    "dairy_cattle": (0.13, 2.8),
    "other_cattle": (0.10, 2.3),
    "buffalo": (0.10, 3.9),
    "swine": (0.29, 0.3),
    "poultry": (0.24, None),
    "layers": (0.39, None),
    "broilers": (0.36, None),
}


def _by_climate(cool: float, temperate: float, warm: float) -> tuple[float, ...]:
    return (cool,) * 5 + (temperate,) * 11 + (warm,) * 3


# MCF in %, for each degree of the yearly mean from 10 to 28 °C.
_SLURRY = (17, 19, 20, 22, 25, 27, 29, 32, 35, 39, 42, 46, 50, 55, 60, 65, 71, 78, 80)
SYSTEMS: dict[str, tuple[float, ...]] = {
    "uncovered_lagoon": (66, 68, 70, 71, 73, 74, 75, 76, 77, 77, 78, 78, 78, 79, 79, 79, 79, 80, 80),
    "slurry_without_crust": _SLURRY,
    "pit_over_a_month": _SLURRY,
    "solid_storage": _by_climate(2, 4, 5),
    "dry_lot": _by_climate(1, 1.5, 2),
    "pasture": _by_climate(1, 1.5, 2),
    "daily_spread": _by_climate(0.1, 0.5, 1),
}


def methane_capacity(livestock: str) -> Parameter:
    return Parameter("B_o", LIVESTOCK[livestock][0], "m3/kg", f"{_IPCC}, {livestock}", checked=False)


def default_solids(livestock: str) -> Parameter | None:
    value = LIVESTOCK[livestock][1]
    source = f"{_IPCC}, {livestock} in Asia"
    return None if value is None else Parameter("VS", value, "kg/d", source, checked=False)


def conversion_factor(system: str, celsius: float) -> Parameter:
    """Between two degrees, the cooler one credits less."""
    degree = min(max(math.floor(round(celsius, 6)), 10), 28)
    source = f"{_IPCC}, table 10.17, at {degree} °C"
    return Parameter(f"MCF_{system}", SYSTEMS[system][degree - 10] / 100, SHARE, source, checked=False)


@equation("BE_CH4_manure", "t", f"{TEXT}, baseline emissions")
def manure_emissions(
    solids: Term, systems: Iterable[tuple[Term, Term]], b_o: Term, density: Term, uf: Term, gwp: Term
) -> Term:
    """`solids` is kilograms of volatile solids. Each system is its MCF and its share of the manure."""
    return gwp * density * uf * total(mcf * share for mcf, share in systems) * b_o * solids


@equation("VS_herd", "kg", f"{TEXT}, volatile solids of a herd")
def herd_solids(animal_days: Term, daily_solids: Term, operating_share: Term) -> Term:
    return animal_days * daily_solids * operating_share


@equation("VS_LT", "kg/d", f"{TEXT}, volatile solids by weight")
def solids_by_weight(weight: Term, default_weight: Term, default: Term) -> Term:
    return weight / default_weight * default


@equation("VS_LT", "kg/d", f"{TEXT}, volatile solids from feed")
def solids_from_feed(energy: Term, digestibility: Term, urinary: Term, ash: Term, density: Term) -> Term:
    return energy * (1 - digestibility + urinary) * (1 - ash) / density
