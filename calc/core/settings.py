"""What every table of the plant file is built from. Each table's model lives beside the code that uses it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, PlainValidator, ValidationInfo, model_validator

from calc.core.errors import suggest
from calc.core.periods import LATEST
from calc.core.units import Quantity, parse_quantity


class KeyProblem(ValueError):
    """Raised by a table's validator to blame one key, or a path of keys, inside that table."""

    def __init__(self, key: str | tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.path = (key,) if isinstance(key, str) else key


@dataclass(frozen=True, kw_only=True)
class Context:
    """What any table may refer to. It is pydantic's validation context.

    Tables that are read later know more: see `ChannelContext` and `PlantContext`.
    """

    barometric: float | None = None  # Pa
    folder: Path = Path()  # where the plant file's relative paths start


def context(info: ValidationInfo) -> Context:
    return info.context if isinstance(info.context, Context) else Context()


class Settings(BaseModel):
    """A table of the plant file. Unknown keys are refused with a suggestion."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = {spec.alias or name for name, spec in cls.model_fields.items()}
            for key in table:
                if key not in known:
                    raise KeyProblem(key, f"unknown key. {suggest(key, known)}")
        return table


def quantity_in(unit: str, written: object, info: ValidationInfo) -> float:
    quantity = parse_quantity(written)
    if not quantity.unit.fits(unit):
        if unit == "1":
            raise ValueError(f'{written!r} should be a plain fraction, such as 0.85 or "85 %"')
        raise ValueError(
            f'{written!r} needs a unit that converts to {unit}: "{quantity.value:g} {unit}", say'
        )
    return quantity.unit.above(context(info).barometric).convert(quantity.value, unit)


def in_unit(unit: str, *, positive: bool = False, at_most: float | None = None) -> PlainValidator:
    """For a float field that is written with any fitting unit, kept in `unit`, and never negative."""

    def read(written: object, info: ValidationInfo) -> float:
        value = quantity_in(unit, written, info)
        if value < 0 or (positive and value == 0):
            raise ValueError(f"{written!r} must be {'above zero' if positive else 'zero or more'}")
        if at_most is not None and value > at_most * (1 + 1e-12):
            cure = '. A percentage needs its sign: "85 %"' if unit == "1" else f" {unit}"
            raise ValueError(f"{written!r} is above {at_most:g}{cure}")
        return value

    return PlainValidator(read)


def one_of(choices: Iterable[str]) -> AfterValidator:
    """For a text field that names an entry of a table."""

    def check(name: str) -> str:
        if name not in choices:
            raise ValueError(f"{name!r} is not known. {suggest(name, choices)}")
        return name

    return AfterValidator(check)


def _read_day(written: object) -> date:
    try:
        day = date.fromisoformat(str(written))
    except ValueError as error:
        raise ValueError("write a date as 2025-01-31") from error
    if not date(1990, 1, 1) <= day < LATEST:
        raise ValueError(f"{day} is not between 1990 and {LATEST.year}")
    return day


_read_quantity: Callable[[object], Quantity] = parse_quantity

Day = Annotated[date, PlainValidator(_read_day)]
AnyQuantity = Annotated[Quantity, PlainValidator(_read_quantity)]
Fraction = Annotated[float, in_unit("1", at_most=1)]
Seconds = Annotated[float, in_unit("s", positive=True)]
Kelvin = Annotated[float, in_unit("K", positive=True)]
Pascal = Annotated[float, in_unit("Pa", positive=True)]
