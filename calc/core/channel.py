"""A channel: one measured thing, whatever way its readings arrive."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator

from calc.core.errors import suggest
from calc.core.settings import AnyQuantity, Context, Kelvin, KeyProblem, Pascal, Settings, context, in_unit
from calc.core.units import NORMAL_PRESSURE, Quantity, Unit, parse_unit

Kind = Literal["continuous", "counter", "sample", "batch"]

AMOUNT_UNITS = ("m3", "Nm3", "t", "MWh")
DEFAULT_HOLD = 3600.0  # s: the methodologies' minimum frequency
FLARE_HOLD = 900.0  # s: for a flame or an exhaust temperature


def _read_unit(text: object, info: ValidationInfo) -> Unit:
    if not isinstance(text, str):
        raise ValueError('a unit is text, such as "m3/h". Use "1" for a fraction and "bool" for on/off')
    return parse_unit(text).above(context(info).barometric)


def _ordered(ends: Any) -> Any:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError("give the two ends as [lowest, highest], in the channel's unit")
    if all(isinstance(end, int | float) for end in ends) and ends[0] > ends[1]:
        raise ValueError(f"{list(ends)} is upside down: write [lowest, highest]")
    return ends


Range = Annotated[tuple[float, float], BeforeValidator(_ordered)]


class Reference(Settings):
    """The conditions to which a meter normalises its volumes."""

    temperature: Kelvin
    pressure: Pascal = NORMAL_PRESSURE


def _temperature_alone(written: Any) -> Any:
    return {"temperature": written} if isinstance(written, str) else written


class Channel(Settings):
    written_unit: Annotated[Unit, PlainValidator(_read_unit)] = Field(alias="unit")
    kind: Kind = "continuous"
    range: Range | None = None
    hold: Annotated[float, in_unit("s", positive=True, at_most=366 * 86400)] = DEFAULT_HOLD
    capacity: AnyQuantity | None = None
    wraps_at: float | None = Field(None, gt=0)
    reference: Annotated[Reference, BeforeValidator(_temperature_alone)] | None = None
    column: str | None = None
    averaged_by: Literal["year", "month"] = "year"
    weighted_by: str | None = None  # a flow channel
    mislabelled: tuple[str, ...] = ()
    expected: AnyQuantity | None = None
    description: str = ""

    @cached_property
    def unit(self) -> Unit:
        if self.reference is None:
            return self.written_unit
        return self.written_unit.referred_to(self.reference.temperature, self.reference.pressure)

    @cached_property
    def amount_unit(self) -> str | None:
        """The unit of its records if it is summed (a flow, a counter or a batch); None for a level."""
        if self.kind == "continuous":
            return next((unit for unit in AMOUNT_UNITS if self.unit.is_rate_of(unit)), None)
        if self.kind == "sample":
            return None
        return next((unit for unit in AMOUNT_UNITS if self.unit.fits(unit)), self.unit.text)

    @cached_property
    def amount_scale(self) -> float:
        """The amount that one unit of the channel makes; for a flow, in an hour."""
        return self.unit.convert(1, f"{self.amount_unit}/h" if self.is_flow else str(self.amount_unit))

    @property
    def is_flow(self) -> bool:
        return self.kind == "continuous" and self.amount_unit is not None

    @property
    def is_discrete(self) -> bool:
        """Samples and batches are events: several may share an instant, and none stands for a time."""
        return self.kind in ("sample", "batch")

    @property
    def hourly_capacity(self) -> float | None:
        """The most that can pass in an hour, in `amount_unit`."""
        return None if self.capacity is None else self.capacity.to(f"{self.amount_unit}/h")

    @property
    def design_value(self) -> Quantity | None:
        """`expected`. If it is normalised gas, it is at the usual conditions, whatever the meter's."""
        return self.expected and Quantity(self.expected.value, self.expected.unit.above(self._barometric))

    def conversion_from(self, stored_unit: str) -> tuple[float, float] | None:
        """The scale and offset for readings that were taken in `stored_unit`; None if it does not convert."""
        if stored_unit == self.unit.text or stored_unit in self.mislabelled:
            return 1.0, 0.0
        try:
            return parse_unit(stored_unit).above(self._barometric).conversion(self.written_unit)
        except ValueError:
            return None

    _barometric: float | None = None

    @model_validator(mode="after")
    def _keys_fit_the_kind(self, info: ValidationInfo) -> Self:
        self._barometric = context(info).barometric
        if self.reference and not (self.written_unit.fits("Nm3") or self.written_unit.is_rate_of("Nm3")):
            raise KeyProblem("reference", "only a channel in Nm3, Sm3 or scf has reference conditions")
        if "hold" in self.model_fields_set and self.kind != "continuous":
            raise KeyProblem("hold", f"only a continuous channel holds its readings; this is a {self.kind}")
        for key in {"averaged_by", "weighted_by"} & self.model_fields_set:
            if self.kind != "sample":
                raise KeyProblem(key, f'this is for kind = "sample", and the channel is {self.kind}')
        if self.wraps_at is not None and self.kind != "counter":
            raise KeyProblem("wraps_at", 'only a counter wraps: add kind = "counter", or remove this key')
        if self.kind == "continuous" and any(self.unit.fits(unit) for unit in AMOUNT_UNITS):
            raise KeyProblem(
                "unit",
                f'{self.unit} is an amount. Add kind = "counter" for a totaliser or kind = "batch" for '
                f'deliveries, or give a rate such as "{self.unit}/h"',
            )
        if self.kind in ("counter", "batch") and any(self.unit.is_rate_of(unit) for unit in AMOUNT_UNITS):
            raise KeyProblem("unit", f"a {self.kind} holds amounts, and {self.unit} is a rate")
        if self.capacity is not None:
            if self.amount_unit is None or self.is_discrete:
                raise KeyProblem("capacity", "only a flow or a counter has a capacity")
            if not self.capacity.unit.is_rate_of(self.amount_unit) or self.capacity.value <= 0:
                raise KeyProblem("capacity", f"give a rate above zero that converts to {self.amount_unit}/h")
        if self.expected is not None:
            wanted = f"{self.amount_unit}/h" if self.amount_unit else self.unit
            if not self.expected.unit.fits(wanted):
                example = f", such as {self.amount_unit}/yr" if self.amount_unit else ""
                raise KeyProblem("expected", f"give a value whose unit converts to {wanted}{example}")
        return self


@dataclass(frozen=True, kw_only=True)
class ChannelContext(Context):
    """For a table that is read after `[channels]`."""

    channels: Mapping[str, Channel]


def channels_of(info: ValidationInfo) -> Mapping[str, Channel]:
    return info.context.channels if isinstance(info.context, ChannelContext) else {}


def channel_named(name: str, info: ValidationInfo) -> Channel:
    if name not in (channels := channels_of(info)):
        raise ValueError(f"there is no channel {name!r} in [channels]. {suggest(name, channels)}")
    return channels[name]


def _existing_channel(name: str, info: ValidationInfo) -> str:
    channel_named(name, info)
    return name


ChannelName = Annotated[str, AfterValidator(_existing_channel)]
