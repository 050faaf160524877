"""Units, parsed once by pint and applied from then on as a scale and an offset."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from calc.core.errors import suggest

NORMAL_TEMPERATURE = 273.15  # K
NORMAL_PRESSURE = 101_325.0  # Pa

# A list of our own, since pint's reads "kt" as knots, "cfm" as centifermi and "pH" as picohenries.
# Normalised gas has its own dimension, so that it is never taken for a volume at line conditions.
_DEFINITIONS = """
meter = [length] = m = metre
second = [time] = s = sec
gram = [mass] = g
kelvin = [temperature] = K
ampere = [current] = A
kmol = [substance]
Nm3 = [normal_volume]
pH = [acidity]
NTU = [turbidity]
percent = 0.01 = _ = pct
ppm = 1e-6 = _ = ppmv
fraction = 1 = _ = bool = count = head
minute = 60 * second = min
hour = 60 * minute = h = hr
day = 24 * hour = d
week = 7 * day
year = 365 * day = yr = y = a
month = year / 12
hertz = 1 / second = Hz
rpm = 1 / minute
inch = 0.0254 * meter = in
foot = 12 * inch = ft = feet
mile = 5280 * foot = mi
m2 = meter ** 2
hectare = 1e4 * m2 = ha
m3 = meter ** 3
liter = 1e-3 * m3 = L = l = litre
ft3 = foot ** 3 = cf = acf
gallon = 231 * inch ** 3 = gal
gpm = gallon / minute
gpd = gallon / day
MGD = 1e6 * gallon / day = mgd
MLD = 1e6 * liter / day
cfm = ft3 / minute = acfm
cfh = ft3 / hour = acfh
Sm3 = 273.15 / 288.15 * Nm3
scf = 0.3048 ** 3 * 273.15 / (519.67 / 1.8) * Nm3
scfm = scf / minute
scfh = scf / hour
scfd = scf / day
tonne = 1e6 * gram = t
pound = 453.59237 * gram = lb
short_ton = 2000 * pound
joule = kg * meter ** 2 / second ** 2 = J
watt = joule / second = W
watt_hour = watt * hour = Wh
Btu = 1055.056 * joule = BTU
MMBtu = 1e6 * Btu
volt = watt / ampere = V
pascal = joule / m3 = Pa
bar = 1e5 * pascal = _ = bara
atm = 101325 * pascal
psi = 6894.757293168 * pascal = _ = psia
mmH2O = 9.80665 * pascal = _ = mmWC
inH2O = 25.4 * mmH2O = _ = inWC
mmHg = 133.322387415 * pascal
inHg = 25.4 * mmHg
degC = kelvin; offset: 273.15
degF = 5 / 9 * kelvin; offset: 459.67 * 5 / 9
"""

# Only these take prefixes: with free ones, the slip "m3/hh" would be read as "per hundred hours".
_PREFIXES = {"u": 1e-6, "µ": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_PREFIXED = {
    "m": "mck", "s": "m", "g": "uµmkMG", "t": "kM", "L": "mkM", "l": "mkM", "Nm3": "k", "Sm3": "k",
    "scf": "k", "gal": "k", "J": "kMGT", "W": "kMG", "Wh": "kMG", "Btu": "k", "Pa": "hkM", "bar": "m",
    "bara": "m", "A": "mk", "V": "mk",
}  # fmt: skip

_GAUGE = re.compile(r"([hkM]?Pa|m?bar|psi|mmH2O|inH2O|mmWC|inWC) ?(?:g|\(g\))")
_SPELLINGS = {"°C": "degC", "ºC": "degC", "°F": "degF", "ºF": "degF", "³": "3", "²": "2", "%": "percent"}
_SIMPLE = re.compile(r"(?:1|[^\W\d]\w*)(?: ?[*/] ?[^\W\d]\w*)*")
# "mt" is a metric ton to some and "Mscf" a thousand feet; the SI prefix would be wrong by 1,000 or more.
_AMBIGUOUS = re.compile(r"\b(?:mt|MT|[mM](?:s?cf[mhd]?|Btu|BTU)|tons?)\b")
_COMMON = "m3 m3/h Nm3 Nm3/h Sm3/h scfm gal MGD t kg kWh MWh kW degC degF kPa mbar mbarg psig mg/L % ppm"
_STANDARD_TEMPERATURES = {"Nm3": NORMAL_TEMPERATURE, "Sm3": 288.15, "scf": 519.67 / 1.8}


@cache
def _registry() -> Any:
    import pint

    prefixed = [f"{p}{unit} = {_PREFIXES[p]} * {unit}" for unit, usual in _PREFIXED.items() for p in usual]
    return pint.UnitRegistry([*_DEFINITIONS.strip().splitlines(), *prefixed])


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * scale + offset` in base units."""

    text: str
    dimension: tuple[tuple[str, float], ...]
    scale: float
    offset: float = 0.0
    gauge: bool = False

    def __str__(self) -> str:
        return self.text

    def fits(self, other: "Unit | str") -> bool:
        return self.dimension == _as_unit(other).dimension

    def is_rate_of(self, amount: str) -> bool:
        return self.fits(f"{amount}/h")

    @property
    def is_yearly(self) -> bool:
        """A rate by the calendar, whose year is as long as the year that it is applied to."""
        return bool(re.search(r"/ ?(year|yr|y|a|month)\b", self.text))

    @property
    def true_zero(self) -> float:
        """Absolute zero, or a vacuum, in this unit."""
        return 0.0 if math.isnan(self.offset) else -self.offset / self.scale + 0.0

    def conversion(self, target: "Unit | str") -> tuple[float, float]:
        """The scale and offset that turn a value in this unit into one in `target`."""
        other = _as_unit(target)
        if not self.fits(other):
            raise ValueError(f"{self} cannot be converted to {other}")
        offset = 0.0 if self.gauge and other.gauge else (self.offset - other.offset) / other.scale
        if math.isnan(offset):
            raise ValueError(
                f"converting {self} to {other} needs the air's pressure: "
                'set [plant] barometric_pressure, such as "101.3 kPa"'
            )
        return self.scale / other.scale, offset

    def convert(self, value: float, target: "Unit | str") -> float:
        scale, offset = self.conversion(target)
        return value * scale + offset

    def above(self, barometric: float | None) -> "Unit":
        """This unit at a site where the air's pressure is `barometric`, in Pa."""
        if not self.gauge or barometric is None:
            return self
        return replace(self, offset=barometric * parse_unit("Pa").scale)

    def referred_to(self, temperature: float, pressure: float) -> "Unit":
        """This normalised unit, for a meter that normalises to other conditions (K, Pa)."""
        for name, usual in _STANDARD_TEMPERATURES.items():
            if name in self.text:
                return replace(self, scale=self.scale * usual / temperature * pressure / NORMAL_PRESSURE)
        raise ValueError(f"only Nm3, Sm3 and scf have reference conditions, and the unit is {self}")


def _as_unit(unit: Unit | str) -> Unit:
    return unit if isinstance(unit, Unit) else parse_unit(unit)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Raises ValueError, with a cure, for a unit that is unknown or ambiguous."""
    spelled = text.strip() or "1"
    for written, meant in _SPELLINGS.items():
        spelled = spelled.replace(written, meant)
    spelled = re.sub(r"(?:\^|\*\*)([23])", r"\1", spelled)
    if gauge := _GAUGE.fullmatch(spelled):
        return replace(parse_unit(gauge[1]), text=text, offset=math.nan, gauge=True)
    if unclear := _AMBIGUOUS.search(spelled):
        raise ValueError(f"{unclear[0]!r} has more than one meaning. Write t, short_ton, kscf or kBtu.")
    try:
        # pint evaluates arithmetic, so it sees names and products only.
        if len(spelled) > 60 or not _SIMPLE.fullmatch(spelled):
            raise ValueError(spelled)
        units = _registry().parse_units(spelled)
        zero, one = (_registry().Quantity(x, units).to_root_units().magnitude for x in (0.0, 1.0))
    except (ValueError, AttributeError, TypeError, AssertionError) as error:
        raise ValueError(f"{text!r} is not a known unit. {suggest(text, _COMMON.split())}") from error
    return Unit(text, tuple(sorted(units.dimensionality.items())), float(one - zero), float(zero))


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: Unit

    def __str__(self) -> str:
        return f"{self.value:.12g} {self.unit}".removesuffix(" 1")

    def to(self, target: Unit | str) -> float:
        return self.unit.convert(self.value, target)


_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def parse_quantity(written: object) -> Quantity:
    """Reads "100.2 kPa", or a bare number as a plain fraction."""
    is_scalar = isinstance(written, str | int | float) and not isinstance(written, bool)
    match = _QUANTITY.fullmatch(str(written)) if is_scalar else None
    if not match or not math.isfinite(float(match[1])) or match[2].startswith((",", "_")):
        raise ValueError(f'{written!r} is not a number with a unit, such as "1250.5 m3"')
    unit = match[2] or "1"
    return Quantity(float(match[1]), parse_unit(f"1{unit}" if unit.startswith("/") else unit))
