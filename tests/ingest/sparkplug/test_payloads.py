import gzip
import zlib

import pytest

from calc.core.readings import Quality
from ingest.limits import Refused
from ingest.sparkplug.payloads import parse_payload, rebirth_request, stamp_of, value_of
from tests.ingest.sparkplug import wire


def read(datatype, body, switch=False):
    return value_of(parse_payload(wire.payload(body)).metrics[0], datatype, switch)


def compressed(body):
    return wire.field(4, b"SPBV1.0_COMPRESSED") + wire.field(5, body)


@pytest.mark.parametrize(
    ("datatype", "written", "value"),
    [
        (wire.INT8, "50 e9 01", -23),
        (wire.INT8, "50 e9 ff ff ff 0f", -23),  # the sign extended to 32 bits
        (wire.INT16, "50 ff ff 03", -1),
        (wire.INT16, "50 ff ff 01", 32767),
        (wire.INT32, "50 fe ff ff ff 0f", -2),
        (wire.INT32, "50 fe ff ff ff ff ff ff ff ff 01", -2),  # and to 64
        (wire.INT64, "58 fd ff ff ff ff ff ff ff ff 01", -3),
        (wire.UINT8, "50 ff ff ff ff 0f", 255),
        (wire.UINT16, "50 ff ff 03", 65535),
        (wire.UINT32, "50 ff ff ff ff 0f", 4294967295),
        (wire.UINT32, "58 ff ff ff ff 0f", 4294967295),
        (wire.UINT64, "58 80 80 80 80 80 80 80 80 80 01", 2**63),
        (wire.FLOAT, "65 00 00 66 43", 230),
        (wire.DOUBLE, "69 00 00 00 00 00 00 f8 bf", -1.5),
        (wire.DOUBLE, "69 00 00 00 00 00 00 00 00", 0),
        (wire.STRING, "7a 03 32 2e 35", 2.5),
        (wire.BOOLEAN, "70 01", 1),
        (wire.BOOLEAN, "70 00", 0),
    ],
)
def test_a_value_is_read_by_its_declared_type(datatype, written, value):
    assert read(datatype, bytes.fromhex(written), switch=True) == (value, Quality.GOOD)


@pytest.mark.parametrize(
    ("datatype", "body", "result"),
    [
        (wire.DOUBLE, wire.NULL, (None, Quality.NO_VALUE)),
        (wire.DOUBLE, wire.NULL + wire.double(0), (None, Quality.NO_VALUE)),
        (wire.DOUBLE, b"", (None, Quality.NO_VALUE)),
        (wire.FLOAT, bytes.fromhex("65 00 00 c0 7f"), (None, Quality.NOT_A_NUMBER)),
        (wire.FLOAT, bytes.fromhex("50 07"), (None, Quality.NOT_A_NUMBER)),
        (wire.BOOLEAN, bytes.fromhex("70 01"), (None, Quality.NOT_A_NUMBER)),
        (wire.DATASET, wire.double(5), (None, Quality.NOT_A_NUMBER)),
        (wire.DOUBLE, wire.quality(192) + wire.double(5), (5, Quality.GOOD)),
        (wire.DOUBLE, wire.quality(0) + wire.double(5), (5, Quality.DEVICE_FAULT)),
        (wire.DOUBLE, wire.quality(500) + wire.double(5), (5, Quality.DEVICE_FAULT)),
        (wire.DOUBLE, wire.quality(64) + wire.double(5), (5, Quality.DEVICE_FAULT)),
    ],
)
def test_only_a_number_of_good_quality_is_a_good_reading(datatype, body, result):
    assert read(datatype, body) == result


def test_a_rebirth_request_names_its_metric_and_has_no_sequence_number():
    expected = b"\x08\x07\x12\x1c\x0a\x14Node Control/Rebirth\x18\x07\x20\x0b\x70\x01"
    assert rebirth_request(7000) == expected


def test_an_absurd_time_stays_within_64_bits():
    assert 4e15 < stamp_of(parse_payload(wire.payload(time=2**64 - 1))) < 2**63


@pytest.mark.parametrize("compress", [zlib.compress, gzip.compress])
def test_a_compressed_payload_is_unpacked(compress):
    assert parse_payload(compressed(compress(wire.payload(seq=9)))).seq == 9


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b'{"flow": 5}', "bad-payload"),
        (b"\x12\x7f\x0a", "bad-payload"),
        (compressed(b"junk"), "bad-payload"),
        (compressed(zlib.compress(wire.payload(seq=9))[:-5]), "bad-payload"),
        (compressed(zlib.compress(bytes(5_000_000))), "too-large"),
        (wire.field(5, bytes(1_100_000)), "too-large"),
    ],
    ids=["json", "cut", "not-deflate", "cut-deflate", "large-unpacked", "large"],
)
def test_what_is_not_a_payload_is_refused(data, reason):
    with pytest.raises(Refused) as refusal:
        parse_payload(data)
    assert refusal.value.reason == reason
