"""From a raw number to a value in the channel's unit, with no digits that the device did not mean."""

import math
import sys
from decimal import Context, Decimal
from struct import Struct

from calc.core.readings import Quality
from ingest.modbus.data_model import STRUCT_CODES
from ingest.modbus.points.missing_values import missing_patterns
from ingest.modbus.points.point import RegisterPoint
from ingest.values import shortest_decimal

_SMALLEST_NORMAL = {"float32": 2.0**-126, "float64": sys.float_info.min}
_DECIMAL = Context(prec=15)  # what a float64 holds without noise
_LOOP_LIMITS = (3.8, 20.5)  # mA: NAMUR NE 43's measuring range
_LOOP_DIGITS = 6  # of the span: finer than a 16-bit converter


def milliamps(raw: float, signal: tuple[float, float]) -> float:
    return round(4 + 16 * (raw - signal[0]) / (signal[1] - signal[0]), 6)


class Scaling:
    def __init__(self, point: RegisterPoint, conversion: tuple[float, float] = (1.0, 0.0)) -> None:
        self._missing = missing_patterns(point.type, point.missing)
        self._pack = Struct(">" + STRUCT_CODES[point.type]).pack
        self._smallest = _SMALLEST_NORMAL.get(point.type)
        self._single = point.type == "float32"
        self._bit = point.bit
        self._loop = (point.signal, point.span) if point.signal and point.span else None
        # In decimal, 339 × 0.1 is 33.9. A unit's factors carry binary noise in their last digits.
        factor, shift = (Decimal(f"{number:.13g}") for number in conversion)
        scale, offset = Decimal(repr(point.scale)) * factor, Decimal(repr(point.offset)) * factor + shift
        self._linear = None if scale == 1 and offset == 0 else (scale, offset)

    def apply(self, raw: float) -> tuple[float | None, Quality]:
        if self._missing and self._pack(raw) in self._missing:
            return None, Quality.NO_VALUE
        if self._smallest is not None:
            if raw and not self._smallest <= abs(raw) < math.inf:
                return None, Quality.NOT_A_NUMBER
            if self._single:
                raw = shortest_decimal(raw)
        elif self._bit is not None:
            raw = int(raw) >> self._bit & 1
        if self._loop:
            signal, (low, high) = self._loop
            if not _LOOP_LIMITS[0] <= milliamps(raw, signal) <= _LOOP_LIMITS[1]:
                return None, Quality.DEVICE_FAULT
            # An idle meter drifts a little under 4 mA, which is not a flow backwards.
            share = max(0.0, (raw - signal[0]) / (signal[1] - signal[0]))
            raw = round(low + share * (high - low), _LOOP_DIGITS - math.floor(math.log10(abs(high - low))))
        if self._linear:
            raw = float(_DECIMAL.fma(Decimal(repr(raw)), *self._linear))
            if math.isinf(raw):
                return None, Quality.NOT_A_NUMBER
        return raw + 0.0, Quality.GOOD  # a float, and never −0.0
