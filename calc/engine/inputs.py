"""An equation's input as the plant file gives it (a channel's name, or a fixed value), and as a term."""

import re
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from calc.core.channel import Channel, channel_named, channels_of
from calc.core.settings import context
from calc.core.units import Quantity, Unit, parse_quantity
from calc.engine.defaults import given
from calc.engine.terms import HOURS, YEARS, Equation, Parameter, Term

_NAME = re.compile(r"[^\W\d].*")


@dataclass(frozen=True)
class Input:
    key: str  # in the plant file
    unit: str  # the one that the equations use
    is_amount: bool
    channel: str | None = None
    fixed: Quantity | None = None  # for an amount, a rate

    def __str__(self) -> str:
        return self.channel or str(self.fixed)


def _supplies(channel: Channel, unit: str, is_amount: bool) -> bool:
    if not is_amount:
        return channel.amount_unit is None and channel.unit.fits(unit)
    if channel.kind == "sample":
        return channel.unit.is_rate_of(unit)
    return channel.amount_unit is not None and (channel.unit.fits(unit) or channel.unit.is_rate_of(unit))


def _check_level(value: float, unit: str, written: object) -> None:
    if value < 0:
        raise ValueError(f"{written} is below zero")
    if unit == "1" and value > 1 + 1e-12:
        raise ValueError(f'{written} is above 1. A percentage needs its sign: "60 %"')


def _reader(units: tuple[str, ...], is_amount: bool) -> PlainValidator:
    wanted = " or ".join(units).replace("1", "a fraction or %")
    wanted = f"an amount in {wanted}, or a rate of it" if is_amount else f"a level in {wanted}"

    def from_channel(name: str, key: str, info: ValidationInfo) -> Input:
        channel = channel_named(name, info)
        unit = next((unit for unit in units if _supplies(channel, unit, is_amount)), None)
        if unit is None:
            raise ValueError(
                f"this needs {wanted}, and {name!r} is a {channel.kind} channel in {channel.unit}"
            )
        if not is_amount:
            channel.unit.conversion(unit)  # raises for a gauge pressure with no barometric one
            if channel.design_value is not None:
                _check_level(channel.design_value.to(unit), unit, f"{name}'s `expected`")
        return Input(key, unit, is_amount, channel=name)

    def fits(own: Unit, unit: str) -> bool:
        return own.is_rate_of(unit) if is_amount else own.fits(unit)

    def read(written: object, info: ValidationInfo) -> Input:
        key = info.field_name or ""
        if isinstance(written, str) and (written in channels_of(info) or _NAME.fullmatch(written)):
            return from_channel(written, key, info)
        fixed = parse_quantity(written)
        fixed = replace(fixed, unit=fixed.unit.above(context(info).barometric))
        unit = next((unit for unit in units if fits(fixed.unit, unit)), None)
        if unit is None:
            example = f"{fixed.value:g} {units[0]}{'/yr' if is_amount else ''}"
            raise ValueError(f'{written!r} does not fit: give a channel, or a value such as "{example}"')
        _check_level(fixed.value if is_amount else fixed.to(unit), "" if is_amount else unit, repr(written))
        return Input(key, unit, is_amount, fixed=fixed)

    return PlainValidator(read)


def amount_in(*units: str) -> PlainValidator:
    """A flow, counter or batch channel, samples of a rate, or a fixed rate, in the first unit that fits."""
    return _reader(units, is_amount=True)


def level_in(*units: str) -> PlainValidator:
    """A continuous or sample channel, or a fixed value. The unit "1" is a share, from 0 to 1."""
    return _reader(units, is_amount=False)


Volume = Annotated[Input, amount_in("m3")]
Mass = Annotated[Input, amount_in("t")]
Energy = Annotated[Input, amount_in("MWh")]
Concentration = Annotated[Input, level_in("t/m3")]
Share = Annotated[Input, level_in("1")]
Temperature = Annotated[Input, level_in("K")]
Pressure = Annotated[Input, level_in("Pa")]


def fixed_term(name: str, value: Quantity, source: Input) -> Term:
    """A fixed level, or each slice's share of a fixed rate, in the input's unit."""
    if not source.is_amount:
        return given(name, value.to(source.unit), source.unit)
    time = YEARS if value.unit.is_yearly else HOURS
    unit = f"{source.unit}/{time.unit}"
    return Equation(name, source.unit, "a fixed rate", given(name, value.to(unit), unit) * time)


def converted(term: Term, unit: Unit, target: str) -> Term:
    scale, offset = unit.conversion(target)
    if scale != 1 or (not unit.fits("1") and unit.text != target):
        term = term * Parameter(f"{unit} to {target}", scale, f"({target})/({unit})", "definition")
    return term + Parameter(f"zero of {unit}", offset, target, "definition") if offset else term
