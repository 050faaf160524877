"""A channel's point, made ready for polling, and the reading that a scan gives it."""

import math
from collections import defaultdict
from dataclasses import dataclass

from calc.core.readings import Quality
from ingest.modbus.data_model import DataItem
from ingest.modbus.devices.blocks import Scan
from ingest.modbus.points.point import CodeRegister, RegisterPoint, SamplePoint, StatusRegister
from ingest.modbus.points.scale import Scaling
from ingest.modbus.settings import ModbusSource
from ingest.modbus.transport.faults import Fault
from ingest.source import Site

_LIKELY_SIZES = (1e-9, 1e12)  # of a float from an instrument; words in the wrong order often fall outside


@dataclass(frozen=True, slots=True)
class PolledChannel:
    name: str
    point: RegisterPoint
    item: DataItem
    scaling: Scaling
    statuses: tuple[StatusRegister, ...]
    when: SamplePoint | None
    lowest: float  # the channel's range, used only for hints
    highest: float

    @property
    def needs(self) -> list[DataItem]:
        return [self.item, *(code.item for code in (*self.statuses, self.when) if code)]


def channels_by_device(source: ModbusSource, site: Site) -> dict[int, list[PolledChannel]]:
    devices = defaultdict(list)
    for name, point in source.read.items():
        device = source.device if point.device is None else point.device
        statuses = tuple(status for status in (source.status, point.status) if status)
        scaling = Scaling(point, source.conversion(name))
        limits = site.channels[name].range or (-math.inf, math.inf)
        devices[device].append(PolledChannel(name, point, point.item, scaling, statuses, point.when, *limits))
    return devices


def reading_of(channel: PolledChannel, scan: Scan) -> tuple[float | None, Quality]:
    reply = scan[channel.item]
    if isinstance(reply, Fault):
        return None, reply.quality
    value, quality = channel.scaling.apply(reply.numbers[channel.item])
    for status in channel.statuses:
        code = code_in(status, scan)
        if isinstance(code, Fault):
            return None, code.quality
        if code not in status.good:
            return value, Quality.DEVICE_FAULT
    return value, quality


def code_in(place: CodeRegister, scan: Scan) -> float | Fault:
    reply = scan[place.item]
    return reply if isinstance(reply, Fault) else place.code(reply.numbers[place.item])


def is_plausible(channel: PolledChannel, value: float | None) -> bool:
    if value is None or not channel.lowest <= value <= channel.highest:
        return False
    return not value or _LIKELY_SIZES[0] < abs(value) < _LIKELY_SIZES[1]
