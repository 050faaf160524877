"""Reads each channel once for `check --probe`, and looks around a value that seems wrong."""

from collections.abc import Iterator
from contextlib import closing

from ingest.modbus.data_model import ADDRESSES, BIT_TABLES, DataItem
from ingest.modbus.devices.blocks import BlockReply, Scan, decode_one, request_for
from ingest.modbus.devices.channels import (
    PolledChannel,
    channels_by_device,
    code_in,
    is_plausible,
    reading_of,
)
from ingest.modbus.devices.device import Device
from ingest.modbus.devices.diagnosis import other_orders, problem, words_of
from ingest.modbus.points.profiles import profile
from ingest.modbus.settings import ModbusSource
from ingest.modbus.transport.faults import Fault, Refusal, Silence
from ingest.modbus.transport.line import Line
from ingest.source import Probe, ProbedChannel, Site


def probe(name: str, source: ModbusSource, site: Site, wait: float) -> Probe:
    probed: dict[str, ProbedChannel] = {}
    with closing(Line(source.line_settings)) as line:
        for number, channels in channels_by_device(source, site).items():
            device = Device(number, channels, source)
            scan = device.scan(line)
            if any(isinstance(outcome, Silence) for outcome in scan.values()):
                scan = device.scan(line)  # a scan ends at an unanswered request, and the next asks it last
            probed |= {channel.name: _examine(channel, scan, device, line) for channel in channels}
    used = {point.instrument or source.instrument for point in source.read.values() if point.point}
    profiles = [profile(instrument) for instrument in sorted(filter(None, used))]
    seen = [
        f"the profile of the {each.title} is {each.standing}: compare with its display" for each in profiles
    ]
    return Probe([probed[channel] for channel in source.read], seen)


def _examine(channel: PolledChannel, scan: Scan, device: Device, line: Line) -> ProbedChannel:
    reply = scan[channel.item]
    raw = words_of(channel.item, reply) if isinstance(reply, BlockReply) else ""
    if channel.when:
        code = code_in(channel.when, scan)
        if isinstance(code, Fault):
            return ProbedChannel(channel.name, None, raw, problem(channel, scan))
        if code not in channel.when.equals:
            elsewhere = f"the analyser is on sample point {code:g}: probe again when it is on this one"
            return ProbedChannel(channel.name, None, raw, elsewhere)
    orders = other_orders(channel, scan)
    hints = [f'order = "{order}" {_gives(channel, value)}' for order, value in orders.items()]
    if orders or isinstance(reply, Refusal):
        hints += _look_around(channel, device, line)
    return ProbedChannel(
        channel.name, reading_of(channel, scan)[0], raw, problem(channel, scan), tuple(hints)
    )


def _look_around(channel: PolledChannel, device: Device, line: Line) -> Iterator[str]:
    for item in _neighbours(channel.item):
        try:
            data = line.read(request_for(device.number, [item]), device.line_settings)
        except Refusal:
            continue
        except Fault:
            return  # it ignores what it does not have, and each try would cost a timeout
        value, _ = channel.scaling.apply(decode_one(item, data))
        words = "" if item.table in BIT_TABLES else f" ({data.hex(' ', 2).upper()})"
        yield f"{item}{words} {_gives(channel, value)}"


def _neighbours(item: DataItem) -> list[DataItem]:
    """The usual slips: counting from one, the next value, and the other table."""
    nearby = [item._replace(address=item.address + step) for step in (-1, 1, -2, 2)]
    if item.table in BIT_TABLES:
        nearby.append(item._replace(table="coil" if item.table == "discrete" else "discrete"))
    else:
        nearby.append(item._replace(table="holding" if item.table == "input" else "input"))
    return [each for each in nearby if each.address >= 0 and each.end <= ADDRESSES]


def _gives(channel: PolledChannel, value: float | None) -> str:
    if value is None:
        return "gives no value"
    return f"gives {value:.9g}{', which is plausible' if is_plausible(channel, value) else ''}"
