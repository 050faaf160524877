"""The patterns by which a device says "no value". They are kept as bytes, highest first.

As numbers they would not compare: a float32 cannot hold −1e38 exactly, and 8000 0000 equals zero.
"""

import struct
from collections.abc import Iterable
from contextlib import suppress

from ingest.modbus.data_model import STRUCT_CODES, NumberType


def missing_patterns(number_type: NumberType, written: Iterable[object]) -> frozenset[bytes]:
    layout = struct.Struct(">" + STRUCT_CODES[number_type])
    patterns: set[bytes] = set()
    for entry in written:
        spellings = _spellings(entry, layout, number_type.startswith("float"))
        if not spellings:
            example = " ".join(["8000"] + ["0000"] * (layout.size // 2 - 1))
            raise ValueError(
                f"a {number_type} never holds {entry!r}. Give the number before scaling, "
                f'or its words in hexadecimal, highest first: "{example}"'
            )
        patterns.update(spellings)
    return frozenset(patterns)


def _spellings(entry: object, layout: struct.Struct, is_float: bool) -> list[bytes]:
    found = []
    with suppress(ValueError, OverflowError, struct.error):
        if isinstance(entry, str):
            found.append(bytes.fromhex(entry.removeprefix("0x")))
        elif is_float and type(entry) in (int, float):
            found.append(layout.pack(entry))
        # Manuals give 0x8000 for a signed register too, and 0xFFFFFFFF for a float.
        if type(entry) is int and (not is_float or entry >= 1 << 8 * layout.size - 2):
            found.append(entry.to_bytes(layout.size, signed=entry < 0))
    return [pattern for pattern in found if len(pattern) == layout.size]
