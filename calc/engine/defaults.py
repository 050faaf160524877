"""Default values are data, each with its source, and a `defaults` table can override any."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pydantic import Field, ValidationInfo, field_validator

from calc.core.errors import suggest
from calc.core.settings import KeyProblem, Settings, quantity_in
from calc.engine.terms import Parameter

PLANT_FILE = "the plant file"
# A default in this unit is a share, and an override above 1 is refused. Other pure numbers are in "1".
SHARE = "fraction"


def given(name: str, value: float, unit: str) -> Parameter:
    return Parameter(name, value, unit, PLANT_FILE)


def given_or(value: float | None, default: Parameter) -> Parameter:
    return default if value is None else given(default.name, value, default.unit)


class WithDefaults(Settings):
    DEFAULTS: ClassVar[Sequence[Parameter]] = ()

    defaults: Mapping[str, float] = Field(default_factory=dict)

    @field_validator("defaults", mode="plain")
    @classmethod
    def _read_overrides(cls, table: Any, info: ValidationInfo) -> dict[str, float]:
        if not isinstance(table, dict):
            raise ValueError("this should be a table of names and values")
        known = {default.name: default for default in cls.DEFAULTS}
        overrides = {}
        for name, written in table.items():
            if name not in known:
                raise KeyProblem(name, f"there is no such default. {suggest(name, known)}")
            try:
                overrides[name] = quantity_in(known[name].unit, written, info)
            except ValueError as error:
                raise KeyProblem(name, str(error)) from error
            if overrides[name] < 0:
                raise KeyProblem(name, f"{written!r} is below zero")
            if known[name].unit == SHARE and overrides[name] > 1:
                raise KeyProblem(name, f'{written!r} is above 1. A percentage needs its sign: "90 %"')
            if (ceiling := known[name].ceiling) and overrides[name] > ceiling.value * (1 + 1e-9):
                raise KeyProblem(name, ceiling.cure)
        return overrides

    def default(self, parameter: Parameter) -> Parameter:
        return given_or(self.defaults.get(parameter.name), parameter)
