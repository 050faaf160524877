"""The default values of the tool for solid waste disposal sites."""

from typing import Annotated, Literal, NamedTuple, get_args

from calc.core.settings import one_of
from calc.engine.defaults import SHARE
from calc.engine.terms import Parameter

TOOL04 = "TOOL04"

# "old" is versions 4 and 5 (2008 to 2010), and "new" is versions 6 to 8.
Edition = Literal["old", "new"]
# Two baselines, gas captured at a site (application A) and waste kept from one (B), and project emissions
# or leakage.
Use = Literal["capture", "diversion", "project"]
Climate = Literal["temperate_dry", "temperate_wet", "tropical_dry", "tropical_wet"]

CAPTURED = Parameter("f", 0, SHARE, f"{TOOL04}, for a site that destroys no methane")
METHANE_SHARE = Parameter("F", 0.5, SHARE, TOOL04)
DECOMPOSING_SHARE = Parameter("DOCf", 0.5, SHARE, TOOL04, checked=False)
OXIDISED = Parameter("OX", 0.1, SHARE, f"{TOOL04} v6 to v8")
OLD_OXIDISED = Parameter("OX", 0.1, SHARE, f"{TOOL04} v4 and v5, under an oxidising cover", checked=False)
OLD_UNCOVERED = Parameter("OX", 0, SHARE, f"{TOOL04} v4 and v5, with no oxidising cover", checked=False)
OLD_PHI = Parameter("phi", 0.9, SHARE, f"{TOOL04} v4 and v5", checked=False)
CAPTURE_PHI = Parameter("phi", 0.75, SHARE, f"{TOOL04} v6 to v8, application A")
WET_DIVERSION_PHI = Parameter("phi", 0.85, SHARE, f"{TOOL04} v6 to v8, application B, wet climate")
DRY_DIVERSION_PHI = Parameter("phi", 0.80, SHARE, f"{TOOL04} v6 to v8, application B, dry climate")
PROJECT_PHI = Parameter("phi", 1, SHARE, f"{TOOL04} v6 to v8, project emissions and leakage", checked=False)

SITE_TYPES = {
    name: Parameter("MCF", value, SHARE, f"{TOOL04}, {name.replace('_', ' ')}")
    for name, value in {
        "managed_anaerobic": 1.0,
        "managed_semi_aerobic": 0.5,
        "unmanaged_deep": 0.8,
        "unmanaged_shallow": 0.4,
        "stockpile": 0.4,
    }.items()
}


class Waste(NamedTuple):
    wet_carbon: float
    dry_carbon: float | None
    rates: tuple[float, float, float, float]  # a year, in the order of Climate
    rates_checked: bool = True


_PAPER = (0.04, 0.06, 0.045, 0.07)
_GARDEN = (0.05, 0.10, 0.065, 0.17)
_FOOD = (0.06, 0.185, 0.085, 0.40)

WASTE_TYPES = {
    "wood": Waste(0.43, 0.50, (0.02, 0.03, 0.025, 0.035)),
    "paper": Waste(0.40, 0.44, _PAPER),
    "food": Waste(0.15, 0.38, _FOOD),
    "textiles": Waste(0.24, 0.30, _PAPER),
    "garden": Waste(0.20, 0.49, _GARDEN),
    "empty_fruit_bunches": Waste(0.20, None, _GARDEN, rates_checked=False),
    "domestic_sludge": Waste(0.05, None, _FOOD),
    "industrial_sludge": Waste(0.09, None, _FOOD, rates_checked=False),
    "paper_sludge": Waste(0.09, None, (0.03, 0.03, 0.03, 0.03), rates_checked=False),
    "inert": Waste(0, 0, (0, 0, 0, 0)),
}
WasteType = Annotated[str, one_of(WASTE_TYPES)]


def organic_carbon(waste: str, *, dry: bool = False) -> Parameter | None:
    value = WASTE_TYPES[waste].dry_carbon if dry else WASTE_TYPES[waste].wet_carbon
    source = "IPCC 2006, vol. 5, table 2.4, dry waste" if dry else f"{TOOL04}, wet waste"
    return None if value is None else Parameter(f"DOC_{waste}", value, SHARE, source)


def decay_rate(waste: str, climate: Climate) -> Parameter:
    row, source = WASTE_TYPES[waste], f"{TOOL04}, {climate.replace('_', ' ')}"
    return Parameter(
        f"k_{waste}", row.rates[get_args(Climate).index(climate)], "1/yr", source, row.rates_checked
    )
