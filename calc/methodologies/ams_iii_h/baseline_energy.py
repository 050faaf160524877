"""The electricity and fuel that the baseline plant used: so much a year, or so much for each cubic metre."""

from typing import Annotated, Any, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from calc.core.settings import Fraction, KeyProblem, Settings, in_unit
from calc.core.units import parse_quantity
from calc.engine.defaults import given, given_or
from calc.engine.inputs import Input, Volume, fixed_term
from calc.engine.terms import Equation, Term
from calc.tools.electricity_and_fuel import (
    BASELINE_FACTOR,
    BASELINE_LOSSES,
    Fuel,
    electricity_emissions,
    fuel_emissions,
)
from calc.tools.screened_inputs import Screened


def _past_use(*units: str) -> PlainValidator:
    """A rate is read as an amount, and a use for each cubic metre as a level."""

    def read(written: object, info: ValidationInfo) -> Input:
        cure = f'give its past use, such as "300 {units[0]}/yr", or "0.0006 {units[0]}/m3" with `flow`'
        if isinstance(written, str) and written[:1].isalpha():
            raise ValueError(f"a baseline cannot be metered: {cure}")
        used = parse_quantity(written)
        if used.value < 0:
            raise ValueError(f"{written!r} is below zero")
        for unit in units:
            is_rate = used.unit.is_rate_of(unit)
            if is_rate or ("/" in used.unit.text and used.unit.fits(f"{unit}/m3")):
                return Input(info.field_name or "", unit, is_rate, fixed=used)
        raise ValueError(f"{written!r} does not fit: {cure}")

    return PlainValidator(read)


class PastUse(Settings):
    consumed: Input
    campaign_consumed: Input | None = None
    flow: Volume | None = None

    def used(self, read: Screened, *, campaign: bool) -> Term:
        source = (campaign and self.campaign_consumed) or self.consumed
        assert source.fixed is not None
        if self.flow is None:
            return fixed_term(source.key, source.fixed, source)
        unit = f"{source.unit}/m3"
        return read(self.flow) * given(source.key, source.fixed.to(unit), unit)

    @model_validator(mode="after")
    def _has_a_flow_if_by_volume(self) -> Self:
        if self.consumed.is_amount and self.flow:
            raise KeyProblem("flow", "`consumed` is a rate in time: remove this key, or give the use per m3")
        if not self.consumed.is_amount and not self.flow:
            raise KeyProblem("flow", "`consumed` is for each cubic metre: name the wastewater's channel here")
        other = self.campaign_consumed
        if other and (other.unit, other.is_amount) != (self.consumed.unit, self.consumed.is_amount):
            raise KeyProblem(
                "campaign_consumed", f"give this in a unit like that of `consumed`, {self.consumed}"
            )
        return self


class PastElectricity(PastUse):
    consumed: Annotated[Input, _past_use("MWh")]
    campaign_consumed: Annotated[Input, _past_use("MWh")] | None = None
    factor: Annotated[float, in_unit("t/MWh")] | None = None
    losses: Fraction | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_rating(cls, table: Any) -> Any:
        if isinstance(table, dict) and "rated_capacity" in table:
            raise KeyProblem("rated_capacity", "this overstates a baseline: give `consumed`, from past bills")
        return table

    def past_emissions(self, read: Screened, *, campaign: bool) -> Equation:
        factor = given_or(self.factor, BASELINE_FACTOR)
        losses = given_or(self.losses, BASELINE_LOSSES)
        return electricity_emissions(self.used(read, campaign=campaign), factor, losses)


class PastFuel(PastUse, Fuel):
    consumed: Annotated[Input, _past_use("t", "m3", "Nm3", "MWh")]
    campaign_consumed: Annotated[Input, _past_use("t", "m3", "Nm3", "MWh")] | None = None

    def past_emissions(self, read: Screened, *, campaign: bool) -> Equation:
        return fuel_emissions(self.used(read, campaign=campaign), self.coefficient(baseline=True))
