"""An instrument's error, as it is written and as it applies to a channel's readings."""

import re
from dataclasses import dataclass

import numpy as np

from calc.core.arrays import Floats
from calc.core.channel import Channel
from calc.core.units import Quantity, parse_quantity, parse_unit

_OF_READING = re.compile(r"(.*%) ?(?:of (?:the )?reading|rdg)")
_POINTS = re.compile(r"(.*?) ?(?:%|percentage)? ?points?")
_OF_SCALE = re.compile(r"% ?(?:of )?(?:full scale|fs|span|range)", re.IGNORECASE)


@dataclass(frozen=True)
class Error:
    """A `share` of the reading's distance from `zero`, or a `size`. Both are in the channel's unit."""

    share: float = 0.0
    zero: float = 0.0
    size: float = 0.0

    def at(self, values: Floats) -> Floats:
        return self.share * np.abs(values - self.zero) + self.size


@dataclass(frozen=True)
class Tolerance:
    text: str
    quantity: Quantity
    of_reading: bool | None  # None for a plain "2 %"

    def __str__(self) -> str:
        return self.text

    def on(self, name: str, channel: Channel) -> Error:
        """Raises ValueError, with a cure, if it does not fit the channel. Its sign is left out."""
        value, unit, own = abs(self.quantity.value), self.quantity.unit, channel.written_unit
        if self.of_reading is None and own.fits("1") and own.text != "bool" and value:
            raise ValueError(
                f'{name} is itself a share, so "{self}" has two meanings: '
                f'write "{value:g} % of reading" or "{value:g} points"'
            )
        if self.of_reading is not False:
            # Makers give a thermometer's percentage on the Celsius scale, whatever unit is logged.
            return Error(value / 100, parse_unit("degC").convert(0, own) if own.fits("K") else 0.0)
        own = parse_unit(f"{own}/h") if channel.kind == "counter" else own
        if not unit.fits(own):
            raise ValueError(f'"{self}" does not fit {name}: give a percentage, or an error in {own}')
        return Error(size=value * unit.scale / own.scale)  # a difference, so 5 degC is 5 K


def parse_tolerance(written: object) -> Tolerance:
    text = " ".join(str(written).split())
    number, of_reading = text.removeprefix("±").removeprefix("+/-"), None
    if _OF_SCALE.search(number):
        raise ValueError(f'work {text!r} out in the channel\'s unit, such as "4 m3/h"')
    if match := _OF_READING.fullmatch(number):
        number, of_reading = match[1], True
    elif match := _POINTS.fullmatch(number):
        number, of_reading = f"{match[1]} %", False
    quantity = parse_quantity(number)
    if quantity.unit.text == "1":
        raise ValueError(f'{text} needs its unit: "{quantity.value:g} %", say, or "{quantity.value:g} K"')
    if quantity.unit.text not in ("%", "percent", "pct"):
        of_reading = False
    elif abs(quantity.value) >= 100:
        raise ValueError(f"{text!r} is no usable instrument's error: void its readings instead")
    return Tolerance(text, quantity, of_reading)
