"""A `[sources.NAME]` table with `type = "modbus"`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, ValidationInfo, model_validator

from calc.core.channel import channel_named
from calc.core.settings import KeyProblem, context, in_unit
from calc.core.units import parse_unit
from config.fields import LocalPath
from ingest.modbus.data_model import MOST_REGISTERS, ORDERS, Order
from ingest.modbus.points.point import DeviceNumber, RegisterPoint, StatusRegister
from ingest.modbus.points.profiles import check_instrument, profile_keys
from ingest.modbus.transport.addresses import LineSettings, NetworkAddress, Parity, SerialAddress
from ingest.source import Source

_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F]*(:[0-9a-fA-F.]*){2,}(%[\w.-]+)?")
_FASTEST_POLL = 0.01  # s
_LAST_RTU_DEVICE = 247


class ModbusSource(Source):
    host: str | None = None
    port: Annotated[StrictInt, Field(ge=1, le=65535)] = 502
    framing: Literal["tcp", "rtu"] = "tcp"
    serial: LocalPath | None = None
    baud: Annotated[StrictInt, Field(ge=50, le=4_000_000)] = 9600
    parity: Parity = "none"
    stop_bits: Literal[1, 2] = 1
    device: DeviceNumber = 1
    poll: Annotated[float, in_unit("s", positive=True, at_most=86400)] = 10.0
    timeout: Annotated[float, in_unit("s", positive=True, at_most=60)] = 1.0
    pause: Annotated[float, in_unit("s", at_most=10)] = 0.0
    max_registers: Annotated[StrictInt, Field(ge=1, le=MOST_REGISTERS)] = MOST_REGISTERS
    max_gap: Annotated[StrictInt, Field(ge=0, le=MOST_REGISTERS)] = 10
    order: Order = "ABCD"
    instrument: str | None = None
    status: StatusRegister | None = None
    read: dict[str, RegisterPoint]

    _conversions: dict[str, tuple[float, float]]

    @property
    def line_settings(self) -> LineSettings:
        if self.serial is not None:
            address = SerialAddress(self.serial, self.baud, self.parity, self.stop_bits)
            return LineSettings(address, self.timeout, self.pause)
        return LineSettings(
            NetworkAddress(str(self.host), self.port, self.framing == "rtu"), self.timeout, self.pause
        )

    def conversion(self, channel: str) -> tuple[float, float]:
        """The scale and offset from the point's `unit` to the channel's."""
        return self._conversions.get(channel, (1.0, 0.0))

    def live_channels(self) -> list[str]:
        return list(self.read)

    @model_validator(mode="before")
    @classmethod
    def _fill_in_points(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(table.get("read"), dict):
            return table
        check_instrument(table.get("instrument"), ())
        # A wrong `order` is reported once, at the source, and not again at every point.
        shared = {"order": table["order"]} if table.get("order") in ORDERS else {}
        instrument = table.get("instrument")
        read = {
            name: _filled(point, shared, instrument, ("read", name)) for name, point in table["read"].items()
        }
        if "status" in table:
            table = table | {"status": _filled(table["status"], shared, instrument, ("status",), code=True)}
        return table | {"read": read}

    @model_validator(mode="after")
    def _names_one_line(self) -> Self:
        if self.host is None and self.serial is None:
            raise KeyProblem("host", 'this key is missing: add it, or serial = "/dev/ttyUSB0" for RS-485')
        other = ("baud", "parity", "stop_bits") if self.serial is None else ("host", "port")
        for key in self.model_fields_set.intersection(other):
            raise KeyProblem(key, "a source has either host and port, or serial, baud, parity and stop_bits")
        if self.serial is not None and self.framing == "tcp" and "framing" in self.model_fields_set:
            raise KeyProblem("framing", "a serial line always carries RTU: remove this key")
        if self.host is not None and not _HOST.fullmatch(self.host):
            raise KeyProblem(
                "host", 'give a name or an address alone, such as "192.168.1.20", and `port` apart'
            )
        if self.poll < _FASTEST_POLL:
            raise KeyProblem("poll", 'the shortest interval is "10 ms"')
        if self.serial is not None or self.framing == "rtu":
            devices: dict[tuple[str, ...], int | None] = {("device",): self.device}
            devices |= {("read", name, "device"): point.device for name, point in self.read.items()}
            for path, device in devices.items():
                if device is not None and not 1 <= device <= _LAST_RTU_DEVICE:
                    raise KeyProblem(path, f"an RTU device has a number from 1 to {_LAST_RTU_DEVICE}")
        return self

    @model_validator(mode="after")
    def _points_fit_their_channels(self, info: ValidationInfo) -> Self:
        if not self.read:
            raise KeyProblem("read", 'name a channel to read: flow = { holding = 0, type = "float32" }')
        self._conversions = {}
        for name, point in self.read.items():
            try:
                channel = channel_named(name, info)
            except ValueError as error:
                raise KeyProblem(("read", name), str(error)) from None
            if channel.is_discrete:
                raise KeyProblem(
                    ("read", name),
                    f"a {channel.kind} channel cannot be polled, since each poll would count as a new "
                    f"{channel.kind}. Import it from a file, or make it continuous or a counter",
                )
            for place in (point, point.status, point.when, self.status):
                if place and place.item.width > self.max_registers:
                    wanted = f"{place.item.width} or more"
                    raise KeyProblem(
                        "max_registers", f"{name} needs a {place.type} in one piece: give {wanted}"
                    )
            if point.unit is not None:
                try:
                    unit = parse_unit(point.unit).above(context(info).barometric)
                    self._conversions[name] = unit.conversion(channel.written_unit)
                except ValueError as error:
                    message = f"the register's unit does not fit the channel's: {error}"
                    raise KeyProblem(("read", name, "unit"), message) from None
        return self


def _filled(
    written: Any, shared: dict[str, Any], instrument: str | None, path: tuple[str, ...], *, code: bool = False
) -> Any:
    """A point's own keys, over its profile's, over its source's."""
    table = {"point": written} if isinstance(written, str) else written
    if not isinstance(table, dict):
        return table
    if "instrument" in table:
        instrument = table["instrument"]
        check_instrument(instrument, path)
    mapped = profile_keys(instrument, table["point"], path, code=code) if "point" in table else {}
    nested = {
        key: _filled(table[key], shared, instrument, (*path, key), code=True)
        for key in ("status", "when")
        if key in table and not code
    }
    return shared | mapped | table | nested
