"""Emissions from electricity (TOOL05) and fossil fuel (TOOL03)."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import model_validator

from calc.core.settings import AnyQuantity, Fraction, KeyProblem, Settings, in_unit, one_of
from calc.engine.defaults import SHARE, given, given_or
from calc.engine.inputs import Energy, Input, amount_in
from calc.engine.terms import HOURS, Equation, Parameter, Term, equation, maximum, total
from calc.monitoring.plant_inputs import PlantInputs

TOOL05, TOOL03 = "TOOL05", "TOOL03"
_IPCC = "IPCC 2006, vol. 2, tables 1.2 and 1.4"

PROJECT_FACTOR = Parameter("EF_EL", 1.3, "t/MWh", f"{TOOL05}, option A2, for project use")
BASELINE_FACTOR = Parameter("EF_EL", 0.25, "t/MWh", f"{TOOL05}, option A2, for baseline use, the lower value")
PROJECT_LOSSES = Parameter("TDL", 0.20, SHARE, f"{TOOL05}, for project use", checked=False)
BASELINE_LOSSES = Parameter("TDL", 0.03, SHARE, f"{TOOL05}, for baseline use", checked=False)
RATED_LOSSES = Parameter("TDL", 0.10, SHARE, "AMS-III.H v16, table III.H.2, row 9")


class FuelDefaults(NamedTuple):
    """The central value serves a baseline, and the upper 95 % limit a project."""

    ncv: tuple[float, float]  # GJ/t
    factor: tuple[float, float]  # t CO2/GJ


FUELS = {
    "diesel": FuelDefaults((43.0, 43.3), (0.0741, 0.0748)),
    "gasoline": FuelDefaults((44.3, 44.8), (0.0693, 0.0730)),
    "residual_oil": FuelDefaults((40.4, 41.7), (0.0774, 0.0788)),
    "lpg": FuelDefaults((47.3, 52.2), (0.0631, 0.0656)),
    "natural_gas": FuelDefaults((48.0, 50.4), (0.0561, 0.0583)),
}


@equation("E_EC", "t", f"{TOOL05}, emissions from electricity")
def electricity_emissions(consumed: Term, factor: Term, losses: Term) -> Term:
    """A meter that runs backwards earns nothing."""
    return maximum(consumed, 0) * factor * (1 + losses)


@equation("E_FC", "t", f"{TOOL03}, emissions from fuel")
def fuel_emissions(burnt: Term, coefficient: Term) -> Term:
    return maximum(burnt, 0) * coefficient


@equation("COEF", "1", f"{TOOL03}, option A")
def coefficient_from_carbon(carbon: Term) -> Term:
    return carbon * 44 / 12


class Electricity(Settings):
    consumed: Energy | None = None
    rated_capacity: Annotated[float, in_unit("MW", positive=True)] | None = None
    factor: Annotated[float, in_unit("t/MWh")] | None = None
    losses: Fraction | None = None

    @model_validator(mode="after")
    def _metered_or_rated(self) -> Self:
        if (self.consumed is None) == (self.rated_capacity is None):
            raise KeyProblem("consumed", 'give either this, or a `rated_capacity` such as "150 kW"')
        return self

    def emissions(self, data: PlantInputs) -> Equation:
        factor = given_or(self.factor, PROJECT_FACTOR)
        if self.consumed is not None:
            return electricity_emissions(data(self.consumed), factor, given_or(self.losses, PROJECT_LOSSES))
        assert self.rated_capacity is not None
        consumed = given("rated_capacity", self.rated_capacity, "MW") * HOURS
        return electricity_emissions(consumed, factor, given_or(self.losses, RATED_LOSSES))


class Fuel(Settings):
    consumed: Annotated[Input, amount_in("t", "m3", "Nm3", "MWh")]
    fuel: Annotated[str, one_of(FUELS)] | None = None
    density: AnyQuantity | None = None
    ncv: AnyQuantity | None = None
    carbon: Fraction | None = None
    factor: AnyQuantity | None = None  # per unit of energy, or per unit of what is consumed

    @model_validator(mode="after")
    def _gives_a_coefficient(self) -> Self:
        for key in ("density", "ncv", "factor"):
            if (quantity := getattr(self, key)) is not None and quantity.value < 0:
                raise KeyProblem(key, f"{quantity} is below zero")
            if quantity is not None and quantity.value == 0 and key != "factor":
                raise KeyProblem(key, "this must be above zero, or the fuel would emit nothing")
        if self.carbon is not None and self.factor is not None:
            raise KeyProblem("carbon", "give either this, or `factor`")
        self.coefficient(baseline=False)
        return self

    def _mass(self) -> Term:
        """Tonnes in one unit of what is consumed."""
        unit = f"t/{self.consumed.unit}"
        if self.consumed.unit == "t":
            return Parameter("by mass", 1, "1", "definition")
        if self.density is None or not self.density.unit.fits(unit):
            raise KeyProblem("density", f'give one that converts to {unit}, such as "0.84 kg/L" for diesel')
        return given("density", self.density.to(unit), unit)

    def heat(self, *, baseline: bool = False) -> Term:
        """Gigajoules in one unit of what is consumed."""
        direct = f"GJ/{self.consumed.unit}"
        if self.consumed.unit == "MWh":
            return Parameter("GJ_per_MWh", 3.6, direct, "definition")
        if self.ncv is not None and self.ncv.unit.fits(direct):
            return given("NCV", self.ncv.to(direct), direct)
        if self.ncv is not None and self.ncv.unit.fits("GJ/t"):
            return self._mass() * given("NCV", self.ncv.to("GJ/t"), "GJ/t")
        if self.ncv is None and self.fuel is not None:
            return self._mass() * Parameter("NCV", FUELS[self.fuel].ncv[not baseline], "GJ/t", _IPCC, False)
        raise KeyProblem("ncv", f'name the `fuel` ({", ".join(FUELS)}), or give this, such as "43 GJ/t"')

    def coefficient(self, *, baseline: bool) -> Term:
        direct = f"t/{self.consumed.unit}"
        if self.carbon is not None:
            return self._mass() * coefficient_from_carbon(given("w_C", self.carbon, SHARE))
        if self.factor is None:
            if self.fuel is None:
                raise KeyProblem("fuel", f"name one of {', '.join(FUELS)}, or give `factor` or `carbon`")
            factor = Parameter("EF_CO2", FUELS[self.fuel].factor[not baseline], "t/GJ", _IPCC, False)
            return self.heat(baseline=baseline) * factor
        if self.factor.unit.fits(direct):
            return given("COEF", self.factor.to(direct), direct)
        if self.factor.unit.fits("t/GJ"):
            return self.heat(baseline=baseline) * given("EF_CO2", self.factor.to("t/GJ"), "t/GJ")
        if self.factor.unit.fits("t/t"):
            return self._mass() * given("COEF", self.factor.to("t/t"), "t/t")
        raise KeyProblem("factor", f"give tonnes of CO2 in a unit that converts to t/GJ or {direct}")

    def emissions(self, data: PlantInputs) -> Equation:
        return fuel_emissions(data(self.consumed), self.coefficient(baseline=False))


def power_emissions(
    name: str, citation: str, uses: Sequence[Electricity | Fuel], data: PlantInputs
) -> Equation:
    """A meter that runs backwards is an export, which earns nothing."""
    return Equation(name, "t", citation, total(maximum(use.emissions(data), 0) for use in uses))
