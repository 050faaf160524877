import math
import struct
from typing import get_args

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from calc.core.readings import Quality
from ingest.modbus.data_model import ORDERS, NumberType
from ingest.modbus.devices.blocks import decode_one
from ingest.modbus.points.point import RegisterPoint
from ingest.modbus.points.scale import Scaling

TYPES = get_args(NumberType)


def read(words, **keys):
    point = RegisterPoint(holding=0, **keys)
    return Scaling(point).apply(decode_one(point.item, bytes.fromhex(words)))


@pytest.mark.parametrize(
    ("number_type", "value", "in_each_order"),
    [
        ("uint16", 0xFE0C, "FE0C, FE0C, 0CFE, 0CFE"),
        ("int16", -500, "FE0C, FE0C, 0CFE, 0CFE"),
        ("uint32", 0x92345678, "9234 5678, 5678 9234, 3492 7856, 7856 3492"),
        ("int32", -123456, "FFFE 1DC0, 1DC0 FFFE, FEFF C01D, C01D FEFF"),
        ("float32", 61.2, "4274 CCCD, CCCD 4274, 7442 CDCC, CDCC 7442"),
        ("uint64", 0x10203040506, "0000010203040506, 0506030401020000, 0000020104030605, 0605040302010000"),
        ("int64", -2, "FFFFFFFFFFFFFFFE, FFFEFFFFFFFFFFFF, FFFFFFFFFFFFFEFF, FEFFFFFFFFFFFFFF"),
        ("float64", math.pi, "400921FB54442D18, 2D18544421FB4009, 0940FB214454182D, 182D4454FB210940"),
    ],
)
def test_each_type_is_read_in_all_four_orders(number_type, value, in_each_order):
    for order, words in zip(("ABCD", "CDAB", "BADC", "DCBA"), in_each_order.split(","), strict=True):
        assert read(words, type=number_type, order=order) == (value, Quality.GOOD)


@pytest.mark.parametrize(
    ("words", "keys", "shown"),
    [
        ("0153", {"scale": 0.1}, "33.9"),
        ("0AAB", {"scale": 0.1, "offset": -273.15}, "-0.05"),
        ("4274 CCCD", {"type": "float32", "scale": 0.01}, "0.612"),
        ("4B80 0001", {"type": "float32"}, "16777218.0"),
        ("8000 0000", {"type": "float32"}, "0.0"),
        ("0001 0000", {"type": "uint32", "bit": 16}, "1.0"),
        ("0004", {"bit": 2, "scale": -1, "offset": 1}, "0.0"),
    ],
)
def test_a_value_has_no_digits_that_the_device_did_not_mean(words, keys, shown):
    assert repr(read(words, **keys)[0]) == shown


@pytest.mark.parametrize(
    ("words", "number_type", "pattern"),
    [
        ("8000", "int16", 0x8000),
        ("8000", "uint16", -32768),
        ("8000", "int16", "8000"),
        ("8000 0000", "float32", "8000 0000"),
        ("8000 0000", "float32", 0x80000000),
        ("C61C 3C00", "float32", -9999),
        ("FE96 7699", "float32", -1e38),
    ],
)
def test_a_no_value_pattern_matches_however_the_manual_spells_it(words, number_type, pattern):
    assert read(words, type=number_type, missing=[pattern], scale=2) == (None, Quality.NO_VALUE)
    assert read("0" * len(words.replace(" ", "")), type=number_type, missing=[pattern]) == (0, Quality.GOOD)


@pytest.mark.parametrize(
    ("microamps", "value"),
    [(0, None), (3799, None), (3800, -50), (4000, -50), (4001, -49.9875), (20500, 156.25), (20501, None)],
)
def test_a_current_loop_measures_from_3_8_to_20_5_milliamps(microamps, value):
    quality = Quality.DEVICE_FAULT if value is None else Quality.GOOD
    assert read(f"{microamps:04X}", signal=[4000, 20000], span=[-50, 150]) == (value, quality)


@given(st.lists(st.binary(min_size=4, max_size=4), min_size=20, max_size=20))
@example([bytes.fromhex(words) for words in ("7F7FFFFF", "FF7FFFFF", "00800000", "007FFFFF")])
def test_a_float32_keeps_its_bits_or_is_bad(many):
    for data in many:
        value, quality = read(data.hex(), type="float32")
        bits = int.from_bytes(data) & 0x7FFFFFFF
        if 0x00800000 <= bits < 0x7F800000:
            assert struct.pack(">f", value) == data
        else:
            assert (value, quality) == ((None, Quality.NOT_A_NUMBER) if bits else (0, Quality.GOOD))


@given(
    st.binary(min_size=8, max_size=8),
    st.sampled_from([{}, {"scale": 1e300}, {"missing": [7]}, {"signal": [4, 20], "span": [9, 0]}]),
)
def test_any_bytes_give_a_finite_value_or_a_bad_reading(data, keys):
    for number_type in TYPES:
        for order in ORDERS:
            value, quality = read(data.hex(), type=number_type, order=order, **keys)
            assert math.isfinite(value) if quality == Quality.GOOD else value is None
