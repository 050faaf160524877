"""What a sender wrote for a value, as a number and a quality."""

import math
import re
from struct import Struct

from calc.core.channel import Channel
from calc.core.readings import Quality

NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
SWITCH_WORDS = {"on": 1.0, "true": 1.0, "yes": 1.0, "off": 0.0, "false": 0.0, "no": 0.0}
_FLOAT32 = Struct(">f")


def is_switch(channel: Channel) -> bool:
    """Whether "ON" is a reading of it. To a flow or a percentage, it is not the number 1."""
    return channel.unit.fits("1") and channel.unit.scale == 1


def read_value(written: object, switch: bool) -> tuple[float | None, Quality]:
    if isinstance(written, bool):
        written = str(written)
    if isinstance(written, str):
        text = written.strip().lower()
        if switch and text in SWITCH_WORDS:
            return SWITCH_WORDS[text], Quality.GOOD
        written = float(text) if NUMBER.fullmatch(text) else text or None
    if written is None:
        return None, Quality.NO_VALUE
    if isinstance(written, int | float) and math.isfinite(written):
        return float(written), Quality.GOOD
    return None, Quality.NOT_A_NUMBER


def shortest_decimal(single: float) -> float:
    """A float32 as the short decimal that gives the same bits: 61.2, not 61.20000076."""
    bits = _FLOAT32.pack(single)
    for digits in ("%.6g", "%.7g", "%.8g"):
        short = float(digits % single)
        if _FLOAT32.pack(short) == bits:
            return short
    return float(f"{single:.9g}")
