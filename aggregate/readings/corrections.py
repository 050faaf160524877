"""Applies corrections as readings are read back. The stored readings stay as they were."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calc.core.arrays import Floats, Times
from calc.core.channel import Channel
from calc.core.journal_entries import Entry
from calc.core.readings import Quality

Qualities = NDArray[np.uint8]


@dataclass(frozen=True)
class Corrected:
    values: Floats
    qualities: Qualities
    replaced: NDArray[np.bool_]


def corrected(
    channel: Channel, entries: Sequence[Entry], times: Times, values: Floats, qualities: Qualities
) -> Corrected:
    """In the order in which they were entered, so a later one has the last word."""
    result = Corrected(values.copy(), qualities.copy(), np.zeros(len(times), bool))
    for entry in entries:
        if entry.kind == "shutdown":
            continue
        rows = touched(channel, entry, times, result.values, result.qualities)
        if entry.kind == "void":
            result.qualities[rows], result.replaced[rows] = Quality.VOIDED, False
        else:
            value = _in_present_unit(channel, entry, entry.value)
            lowest, highest = channel.range or (-np.inf, np.inf)
            quality = Quality.GOOD if lowest <= value <= highest else Quality.OUT_OF_RANGE
            result.values[rows], result.qualities[rows], result.replaced[rows] = value, quality, True
    return result


def touched(channel: Channel, entry: Entry, times: Times, values: Floats, qualities: Qualities) -> Times:
    """The rows that a void or a replacement applies to. With `was`, the first that still has that value."""
    rows: Times = np.arange(*np.searchsorted(times, [entry.start, entry.end]))
    if entry.was is None:
        return rows
    same = np.isclose(values[rows], _in_present_unit(channel, entry, entry.was), rtol=1e-9, atol=0)
    return rows[np.flatnonzero(same & (qualities[rows] != Quality.VOIDED))[:1]]


def _in_present_unit(channel: Channel, entry: Entry, value: float | None) -> float:
    conversion = channel.conversion_from(entry.unit or channel.unit.text)
    return np.nan if value is None or conversion is None else value * conversion[0] + conversion[1]
