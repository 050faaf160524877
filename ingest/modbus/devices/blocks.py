"""A block is the data items that one request reads: how they are grouped, and taken from the reply."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from struct import Struct

from ingest.modbus.data_model import BIT_TABLES, STRUCT_CODES, DataItem, Request
from ingest.modbus.transport.faults import Fault

_BITS_PER_REGISTER = 16

# Swapping the two bytes of each word turns the mixed orders into plain ones.
_SWAP_AND_ENDIANNESS = {"ABCD": (False, ">"), "DCBA": (False, "<"), "BADC": (True, ">"), "CDAB": (True, "<")}


def group_items(items: Iterable[DataItem], max_registers: int, max_gap: int) -> list[list[DataItem]]:
    """Each group is one request, and holds its values whole."""
    groups: list[list[DataItem]] = []
    end = 0
    for item in sorted(set(items)):
        per_register = _BITS_PER_REGISTER if item.table in BIT_TABLES else 1
        if (
            groups
            and item.table == groups[-1][0].table
            and item.address - end <= max_gap * per_register
            and item.end - groups[-1][0].address <= max_registers * per_register
        ):
            groups[-1].append(item)
            end = max(end, item.end)
        else:
            groups.append([item])
            end = item.end
    return groups


def request_for(device: int, group: Sequence[DataItem]) -> Request:
    start = group[0].address
    return Request(device, group[0].table, start, max(item.end for item in group) - start)


def split_group(group: Sequence[DataItem]) -> list[Sequence[DataItem]]:
    """Two parts of a refused group, or none if it is a single value.

    It is cut at its widest hole, where the refused address most likely is, or else in the middle.
    """
    ends = list(accumulate((item.end for item in group), max))
    cuts = [at for at in range(1, len(group)) if group[at][:3] != group[at - 1][:3]]
    if not cuts:
        return []
    cut = max(cuts, key=lambda at: (group[at].address - ends[at - 1], -abs(2 * at - len(group))))
    return [group[:cut], group[cut:]]


class BlockDecoder:
    """For the reply to one request. The items are sorted by address, and the first starts it."""

    def __init__(self, items: Sequence[DataItem]) -> None:
        self._start = items[0].address
        self._bits = items if items[0].table in BIT_TABLES else ()
        self._layouts = [] if self._bits else [self._compile(run) for run in _runs(items)]

    def decode(self, data: bytes) -> dict[DataItem, float]:
        if self._bits:
            bits = int.from_bytes(data, "little")
            return {item: bits >> item.address - self._start & 1 for item in self._bits}
        numbers: dict[DataItem, float] = {}
        for swap, layout, items in self._layouts:
            numbers.update(zip(items, layout.unpack_from(_swapped(data) if swap else data), strict=True))
        return numbers

    def _compile(self, run: list[DataItem]) -> tuple[bool, Struct, list[DataItem]]:
        swap, layout = _SWAP_AND_ENDIANNESS[run[0].order]
        end = self._start
        for item in run:
            layout += f"{2 * (item.address - end)}x{STRUCT_CODES[item.type]}"
            end = item.end
        return swap, Struct(layout), run


def decode_one(item: DataItem, data: bytes) -> float:
    return BlockDecoder([item]).decode(data)[item]


def _runs(items: Sequence[DataItem]) -> list[list[DataItem]]:
    """Lists that one struct can unpack: of one byte order, and without overlaps."""
    runs: list[list[DataItem]] = []
    for item in items:
        for run in runs:
            if run[-1].order == item.order and run[-1].end <= item.address:
                run.append(item)
                break
        else:
            runs.append([item])
    return runs


def _swapped(data: bytes) -> bytes:
    words = array("H", data)
    words.byteswap()
    return words.tobytes()


@dataclass(slots=True)
class BlockReply:
    time: int
    request: Request
    data: bytes
    numbers: dict[DataItem, float]

    def bytes_of(self, item: DataItem) -> bytes:
        if item.table in BIT_TABLES:
            return bytes([int(self.numbers[item])])
        return self.data[2 * (item.address - self.request.start) :][: 2 * item.width]


Scan = dict[DataItem, BlockReply | Fault]
