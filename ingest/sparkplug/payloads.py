"""Sparkplug B payloads, and the values, times and qualities of their metrics."""

import zlib
from typing import Any

from google.protobuf.message import DecodeError

from calc.core.readings import Quality
from ingest.limits import MOST_BYTES, Refused, check_size, excerpt
from ingest.sparkplug.schema import Payload
from ingest.stamps import LATEST
from ingest.values import read_value

_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}
_FLOAT, _DOUBLE, _BOOLEAN, _STRING, _TEXT = 9, 10, 11, 12, 14
_FIELDS_OF_TYPE: dict[int, tuple[str, ...]] = {
    **dict.fromkeys(_SIGNED_BITS | _UNSIGNED_BITS, ("int_value", "long_value")),
    **dict.fromkeys((_FLOAT, _DOUBLE), ("float_value", "double_value")),
    **dict.fromkeys((_STRING, _TEXT), ("string_value",)),
    _BOOLEAN: ("boolean_value",),
}
_GOOD_QUALITY = 192
_ZLIB_OR_GZIP = 32 + zlib.MAX_WBITS


def parse_payload(data: bytes | bytearray) -> Any:
    payload = _parse(data)
    if payload.uuid != b"SPBV1.0_COMPRESSED":
        return payload
    inflater = zlib.decompressobj(_ZLIB_OR_GZIP)
    try:
        inflated = inflater.decompress(payload.body, MOST_BYTES + 1)
    except zlib.error as error:
        raise Refused("bad-payload", f"the compressed payload is damaged: {error}") from None
    check_size(inflated)
    if not inflater.eof:
        raise Refused("bad-payload", "the compressed payload is cut short.")
    return _parse(inflated)


def _parse(data: bytes | bytearray) -> Any:
    check_size(data)
    try:
        return Payload.FromString(bytes(data))
    except DecodeError:
        raise Refused("bad-payload", f"'{excerpt(data, 40)}' is not a Sparkplug B payload.") from None


def rebirth_request(time: int) -> bytes:
    payload = Payload(timestamp=time // 1000)
    payload.metrics.add(
        name=b"Node Control/Rebirth", timestamp=time // 1000, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(payload.SerializeToString())


def stamp_of(payload_or_metric: Any) -> int | None:
    """In microseconds. Some encoders write 0 where they have no time."""
    return min(int(payload_or_metric.timestamp) * 1000, LATEST) or None


def birth_number(payload: Any) -> int | None:
    """The bdSeq, which ties a death to its birth."""
    return next((it.long_value or it.int_value for it in payload.metrics if it.name == b"bdSeq"), None)


def is_readable(datatype: int) -> bool:
    return datatype in _FIELDS_OF_TYPE


def value_of(metric: Any, datatype: int, switch: bool) -> tuple[float | None, Quality]:
    field = metric.WhichOneof("value")
    if metric.is_null or field is None:
        return None, Quality.NO_VALUE
    if field not in _FIELDS_OF_TYPE.get(datatype, ()):
        return None, Quality.NOT_A_NUMBER
    written = getattr(metric, field)
    if bits := _SIGNED_BITS.get(datatype) or _UNSIGNED_BITS.get(datatype):
        written &= (1 << bits) - 1  # senders differ on sign extension
        if datatype in _SIGNED_BITS and written >> (bits - 1):
            written -= 1 << bits
    elif field == "string_value":
        written = written.decode(errors="replace")
    value, quality = read_value(written, switch)
    return value, quality if _is_good(metric) else Quality.DEVICE_FAULT


def _is_good(metric: Any) -> bool:
    if not metric.HasField("properties"):
        return True
    keys, values = metric.properties.keys, metric.properties.values
    return all(
        place < len(values) and (values[place].int_value or values[place].long_value) == _GOOD_QUALITY
        for place, key in enumerate(keys)
        if key == b"Quality"
    )
