"""An entry of `[sources.NAME.read]`: where a channel's value is, and what its number means."""

import re
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, PlainValidator, StrictInt, model_validator

from calc.core.settings import KeyProblem, Seconds, Settings
from ingest.modbus.data_model import ADDRESSES, BIT_TABLES, TABLES, DataItem, DataTable, NumberType, Order
from ingest.modbus.points.missing_values import missing_patterns

_TABLE_OF_DIGIT: dict[str, DataTable] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}


def read_manual_address(written: object) -> tuple[DataTable, int]:
    """Manuals count from one behind a digit for the table: 40001 and 400001 are both holding 0."""
    match = re.fullmatch(r"([0134])([0-9]{4,5})", str(written))
    if not match or not 1 <= int(match[2]) <= ADDRESSES:
        raise ValueError(
            f"{written!r} is not an address as manuals write it: 40001 or 400001 for the first holding "
            'register, 30001 for an input, 10001 for a discrete input, "00001" for a coil. '
            "For an address that counts from zero, use the key holding, input, coil or discrete"
        )
    return _TABLE_OF_DIGIT[match[1]], int(match[2]) - 1


def _two_ends(written: object) -> tuple[float, float]:
    match written:
        case [int() | float() as low, int() | float() as high] if 0 < abs(high - low) < 1e30:
            return low, high
    raise ValueError("give two different numbers, as [at 4 mA, at 20 mA]")


def _listed(written: object) -> tuple[object, ...]:
    return tuple(written) if isinstance(written, list) else (written,)


def _whole_numbers(written: object) -> tuple[object, ...]:
    numbers = _listed(written)
    if not numbers or any(type(number) is not int for number in numbers):
        raise ValueError("give a whole number or a list of them, such as [0, 2]")
    return numbers


WireAddress = Annotated[StrictInt, Field(ge=0, lt=ADDRESSES)]
DeviceNumber = Annotated[StrictInt, Field(ge=0, le=255)]
LoopEnds = Annotated[tuple[float, float], PlainValidator(_two_ends)]
Codes = Annotated[tuple[int, ...], PlainValidator(_whole_numbers)]


class Location(Settings):
    holding: WireAddress | None = None
    input: WireAddress | None = None
    coil: WireAddress | None = None
    discrete: WireAddress | None = None
    address: Annotated[tuple[DataTable, int], PlainValidator(read_manual_address)] | None = None
    point: str | None = None  # of an instrument's profile, whose keys the source has filled in
    type: NumberType = "uint16"
    order: Order = "ABCD"
    bit: Annotated[StrictInt, Field(ge=0)] | None = None

    @cached_property
    def item(self) -> DataItem:
        table, address = self.address or next(
            (table, getattr(self, table)) for table in TABLES if getattr(self, table) is not None
        )
        return DataItem(table, address, self.type, self.order)

    @model_validator(mode="after")
    def _names_one_whole_number(self) -> Self:
        given = [key for key in (*TABLES, "address") if getattr(self, key) is not None]
        if not given:
            raise ValueError("say where it is, with one of holding, input, coil, discrete, address or point")
        if len(given) > 1:
            raise KeyProblem(given[1], f"it already has the address `{given[0]}`: keep one of the two")
        item = self.item
        if item.end > ADDRESSES:
            raise KeyProblem(
                given[0],
                f"a {self.type} takes {item.width} registers, and the last address is {ADDRESSES - 1}: "
                f"it can start at {ADDRESSES - item.width} at most",
            )
        if item.table in BIT_TABLES:
            self._refuse(("type", "bit"), f"{item} is a single bit")
        if item.is_float:
            self._refuse(("bit",), f"a {self.type} has no single bits")
        if self.bit is not None and self.bit >= 16 * item.width:
            raise KeyProblem("bit", f"a {self.type} has bits 0 (the lowest) to {16 * item.width - 1}")
        return self

    def _refuse(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if key in self.model_fields_set:
                raise KeyProblem(key, f"{reason}: remove this key")


class CodeRegister(Location):
    """A register that holds a state, not a measurement."""

    mask: Annotated[StrictInt, Field(gt=0)] | None = None

    def code(self, raw: float) -> float:
        if self.bit is not None:
            return int(raw) >> self.bit & 1
        return raw if self.mask is None else int(raw) & self.mask

    def _check_codes(self, key: str, codes: tuple[int, ...]) -> None:
        if self.item.is_float or self.bit is not None:
            self._refuse(("mask",), "a mask applies to a whole integer")
        bits = 1 if self.item.table in BIT_TABLES else 16 * self.item.width
        lowest = -(1 << bits - 1) if self.type.startswith("int") and self.mask is None else 0
        for code in codes:
            fits = self.item.is_float or lowest <= code < lowest + (1 << bits)
            if not fits or (self.code(code) != code if self.bit is None else code not in (0, 1)):
                raise KeyProblem(
                    key,
                    f"it can never read {code}. Check the type; a bit reads 0 or 1, and a mask leaves "
                    "its bits in place: with mask = 0xFF00, state 2 is 0x0200",
                )


class StatusRegister(CodeRegister):
    good: Codes = (0,)

    @model_validator(mode="after")
    def _can_be_good(self) -> Self:
        self._check_codes("good", self.good)
        return self


class SamplePoint(CodeRegister):
    """The register that says which gas line an analyser is drawing from."""

    equals: Codes
    settle: Seconds

    @model_validator(mode="after")
    def _can_be_selected(self) -> Self:
        self._check_codes("equals", self.equals)
        return self


class RegisterPoint(Location):
    device: DeviceNumber | None = None
    instrument: str | None = None
    scale: float = 1
    offset: float = 0
    unit: str | None = None
    missing: Annotated[tuple[object, ...], PlainValidator(_listed)] = ()
    signal: LoopEnds | None = None
    span: LoopEnds | None = None
    status: StatusRegister | None = None
    when: SamplePoint | None = None

    @model_validator(mode="after")
    def _scaling_makes_sense(self) -> Self:
        if self.item.table in BIT_TABLES:
            self._refuse(("missing",), f"{self.item} is a single bit")
        if self.item.table in BIT_TABLES or self.bit is not None:
            self._refuse(("signal", "span"), "a single bit is no 4-20 mA signal")
        if self.scale == 0:
            raise KeyProblem("scale", "a scale of 0 would erase the value: remove it, or give the factor")
        if self.span and not self.signal:
            raise KeyProblem("signal", "add the register's numbers at 4 and 20 mA, such as [4000, 20000]")
        if self.signal and not self.span:
            raise KeyProblem("span", "add the measured values at 4 and 20 mA, such as [0, 900]")
        if self.span:
            self._refuse(("scale", "offset"), "`signal` and `span` already scale this value")
        try:
            missing_patterns(self.type, self.missing)
        except ValueError as error:
            raise KeyProblem("missing", str(error)) from None
        return self
