"""A snapshot as Modbus registers. SCADA tags rest on these addresses: add to them, and move none."""

import math
import struct
from collections.abc import Iterable, Sequence

from calc.core.instants import MICROSECONDS
from gasledger.outputs.settings import STREAM_BLOCKS, ModbusOutput
from gasledger.outputs.snapshot import PERIODS, Flow, Snapshot

SIZE = STREAM_BLOCKS.stop
MAP_VERSION = 1
HEALTH_CODES = {"unknown": 0, "ok": 1, "degraded": 2, "failing": 3}
UNUSED = 0xFFFF  # two of these are NaN in any order, so a wrong address never reads as zero
_LARGEST_FLOAT32 = 3.4e38


def registers(snapshot: Snapshot, settings: ModbusOutput) -> list[int]:
    gas, reductions, order = snapshot.gas, snapshot.reductions, settings.order
    plant = gas.figures.plant
    figures = [plant.methane, plant.efficiency, *(reductions.figures[period] for period in PERIODS)]
    blocks = {
        0: [MAP_VERSION],
        1: [HEALTH_CODES[snapshot.health]],
        2: [_bits([gas.stale, reductions.stale])],
        3: [_missing(figures)],
        4: [_age(gas.age)],
        5: [_age(reductions.age)],
        6: _words(struct.pack(">I", snapshot.time // MICROSECONDS % 2**32), order),
        10: _floats(figures, order),
    }
    for name, address in settings.streams.items():
        stream = gas.figures.streams.get(name, Flow())
        own = [stream.methane, stream.efficiency]
        blocks[address] = [*_floats(own, order), _missing(own)]
    words = [UNUSED] * SIZE
    for address, block in blocks.items():
        words[address : address + len(block)] = block
    return words


def _bits(flags: Iterable[bool]) -> int:
    return sum(flag << place for place, flag in enumerate(flags))


def _missing(figures: Sequence[float | None]) -> int:
    """For a SCADA that shows NaN as zero."""
    return _bits(math.isnan(_float32(figure)) for figure in figures)


def _age(seconds: float | None) -> int:
    return UNUSED if seconds is None else min(int(seconds), UNUSED)


def _float32(figure: float | None) -> float:
    return figure if figure is not None and abs(figure) <= _LARGEST_FLOAT32 else math.nan


def _floats(figures: Sequence[float | None], order: str) -> list[int]:
    return [word for figure in figures for word in _words(struct.pack(">f", _float32(figure)), order)]


def _words(abcd: bytes, order: str) -> list[int]:
    return list(struct.unpack(">2H", bytes(abcd["ABCD".index(letter)] for letter in order)))
