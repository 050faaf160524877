"""Says in words why a scan gives a channel no plausible value, and what would cure that."""

from calc.core.readings import Quality
from ingest.modbus.data_model import BIT_TABLES, ORDERS, DataItem
from ingest.modbus.devices.blocks import BlockReply, Scan, decode_one
from ingest.modbus.devices.channels import PolledChannel, code_in, is_plausible
from ingest.modbus.points.point import read_manual_address
from ingest.modbus.points.scale import milliamps
from ingest.modbus.transport.faults import Fault, Refusal


def problem(channel: PolledChannel, scan: Scan) -> str:
    """Empty if the value is good and plausible."""
    for item in channel.needs:
        if isinstance(fault := scan[item], Fault):
            return _describe_refusal(item, fault) if isinstance(fault, Refusal) else str(fault)
    for status in channel.statuses:
        if (code := code_in(status, scan)) not in status.good:
            good = " or ".join(map(str, status.good))
            return f"its status ({status.item}) is {code}, and good is {good}: see the device's manual"
    reply = scan[channel.item]
    assert isinstance(reply, BlockReply)
    raw, words = reply.numbers[channel.item], words_of(channel.item, reply)
    value, quality = channel.scaling.apply(raw)
    if quality == Quality.NO_VALUE:
        return f"the device says that it has no value ({words})"
    if quality == Quality.DEVICE_FAULT and channel.point.signal:
        current = milliamps(raw, channel.point.signal)
        return f"the signal is {current:.2f} mA, outside 3.8 to 20.5: check the loop, and `signal`"
    if value is None:
        return f"{words} is no usable {channel.item.type}"
    if not channel.lowest <= value <= channel.highest:
        return f"{value:.9g} is outside the channel's range, {channel.lowest:g} to {channel.highest:g}"
    return "" if is_plausible(channel, value) else f"{value:.9g} is an unlikely size"


def other_orders(channel: PolledChannel, scan: Scan) -> dict[str, float | None]:
    """What an implausible value would be in each order that reads its bytes differently."""
    item, reply = channel.item, scan[channel.item]
    if isinstance(reply, Fault) or item.table in BIT_TABLES:
        return {}
    value, quality = channel.scaling.apply(reply.numbers[item])
    if quality == Quality.NO_VALUE or is_plausible(channel, value):
        return {}
    orders = [order for order in ORDERS if order != item.order]
    if item.width == 1:
        orders = ["BADC" if item.order in ("ABCD", "CDAB") else "ABCD"]
    data = reply.bytes_of(item)
    return {order: channel.scaling.apply(decode_one(item._replace(order=order), data))[0] for order in orders}


def diagnosis(channel: PolledChannel, scan: Scan) -> str:
    """The problem, with the byte orders that would cure it."""
    likely = [
        f'order = "{order}" gives {value:.9g}'
        for order, value in other_orders(channel, scan).items()
        if is_plausible(channel, value)
    ]
    return ", but ".join(filter(None, [problem(channel, scan), " and ".join(likely)]))


def words_of(item: DataItem, reply: BlockReply) -> str:
    data = reply.bytes_of(item)
    return str(data[0]) if item.table in BIT_TABLES else data.hex(" ", 2).upper()


def _describe_refusal(item: DataItem, refusal: Refusal) -> str:
    message = f"the device refuses {item}: {refusal}"
    try:
        meant_table, _ = read_manual_address(item.address)
    except ValueError:
        return message
    if meant_table != item.table:
        return message
    return f"{message}. If the manual says {item.address}, write address = {item.address}"
