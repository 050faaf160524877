"""What a server's value and status code mean for a channel."""

import math
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from calc.core.channel import Channel
from calc.core.readings import Quality
from ingest.limits import excerpt
from ingest.opcua.settings import NodePoint
from ingest.values import is_switch, read_value, shortest_decimal

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CODE_BITS = 0xFFFF0000  # the rest are flags
_OVERFLOW = 0x0480  # the info type "DataValue", and its overflow bit

_QUALITIES = {
    getattr(StatusCodes, name): quality
    for quality, names in {
        Quality.UNREACHABLE: "BadNoCommunication BadCommunicationError BadNotConnected BadServerNotConnected "
        "BadTimeout UncertainNoCommunicationLastUsableValue",
        Quality.NO_VALUE: "BadWaitingForInitialData BadNoData BadNoValue",
        Quality.REFUSED: "BadNodeIdUnknown BadNodeIdInvalid BadAttributeIdInvalid BadNotReadable "
        "BadUserAccessDenied BadSecurityModeInsufficient",
        Quality.DEVICE_FAULT: "GoodLocalOverride",  # forced by hand, and so no measurement
    }.items()
    for name in names.split()
}


class NodeReading(NamedTuple):
    value: float | None
    quality: Quality
    problem: str = ""


def microseconds(moment: datetime | None) -> int | None:
    """Since 1970. The standard's "no time" is the year 1601."""
    if moment is None or moment.year == 1601:
        return None
    return (moment - _EPOCH) // timedelta(microseconds=1)


def status_of(data: ua.DataValue) -> ua.StatusCode:
    return (
        ua.StatusCode(ua.UInt32(data.StatusCode.value & _CODE_BITS)) if data.StatusCode else ua.StatusCode()
    )


def follows_lost_values(data: ua.DataValue) -> bool:
    return data.StatusCode is not None and data.StatusCode.value & _OVERFLOW == _OVERFLOW


def refusal(point: NodePoint, status: ua.StatusCode) -> NodeReading:
    cure = "check the node id and the user's rights"
    return NodeReading(
        None, Quality.REFUSED, f"the server refuses {point.node.written} ({status.name}): {cure}"
    )


def unknown_namespace(point: NodePoint) -> NodeReading:
    return NodeReading(
        None, Quality.REFUSED, f"the server has no namespace {point.node.namespace}: check the URI"
    )


def reading_of(data: ua.DataValue, point: NodePoint, channel: Channel) -> NodeReading:
    status = status_of(data)
    quality = _QUALITIES.get(status.value, Quality.GOOD if status.is_good() else Quality.DEVICE_FAULT)
    if quality == Quality.REFUSED:
        return refusal(point, status)
    number = _number(data.Value or ua.Variant(), point, channel)
    if quality == Quality.GOOD:
        return number
    return NodeReading(
        None if status.is_bad() else number.value, quality, f"the server marks it {status.name}"
    )


def _number(variant: ua.Variant, point: NodePoint, channel: Channel) -> NodeReading:
    raw = variant.Value
    if isinstance(raw, list):
        if point.index is None or point.index >= len(raw):
            cure = "choose an element with `index`, which counts from 0"
            return NodeReading(None, Quality.NOT_A_NUMBER, f"it is an array of {len(raw)}: {cure}")
        raw = raw[point.index]
    elif raw is not None and point.index is not None:
        return NodeReading(None, Quality.NOT_A_NUMBER, "it is not an array: remove `index`")
    value, quality = read_value(raw, is_switch(channel))
    if quality == Quality.NO_VALUE:
        return NodeReading(None, quality, "it has no value")
    if value is not None:
        if variant.VariantType == ua.VariantType.Float and abs(value) < 3.4e38:
            value = shortest_decimal(value)
        if (point.scale, point.offset) != (1, 0):
            value = float(f"{value * point.scale + point.offset:.15g}")  # 339 × 0.1 is 33.9
        if math.isfinite(value):
            return NodeReading(value, Quality.GOOD)
    return NodeReading(
        None, Quality.NOT_A_NUMBER, f"{excerpt(repr(raw), 40)} is not a value in {channel.unit}"
    )
