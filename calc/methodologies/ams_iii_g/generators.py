"""Engines whose methane is worked out from their electricity (AMS-III.G v08, paras 13 and 14)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from calc.core.settings import KeyProblem, Settings, quantity_in
from calc.engine.check import Check, Remedy
from calc.engine.defaults import WithDefaults, given_or
from calc.engine.inputs import Energy
from calc.engine.terms import Equation, Term, above, doubt, over_year, total
from calc.gas.stream import Stream
from calc.methodologies.ams_iii_g import equations_v08 as eq
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.electricity_and_fuel import Fuel

# Eq. 6 divides by the efficiency, so a slip such as 0.04 for 0.4 would multiply the claim.
LOWEST_EFFICIENCY = 0.1


def check_efficiency(value: float) -> float:
    if not LOWEST_EFFICIENCY <= value <= 1:
        raise ValueError(f'{value:g} is not an efficiency from {LOWEST_EFFICIENCY} to 1: write 0.4 or "40 %"')
    return value


def _highest_efficiency(written: object, info: ValidationInfo) -> float:
    ends = written if isinstance(written, list) and written else [written]
    return max(check_efficiency(quantity_in("1", end, info)) for end in ends)


@dataclass(frozen=True)
class Generation:
    methane: Term
    checks: list[Check]


class Generator(Settings):
    generated: Energy
    efficiency: Annotated[float, PlainValidator(_highest_efficiency)] | None = None
    start_up_fuel: tuple[Fuel, ...] = ()

    @model_validator(mode="after")
    def _fuels_have_an_energy(self) -> Self:
        for index, fuel in enumerate(self.start_up_fuel):
            try:
                fuel.heat()
            except KeyProblem as problem:
                raise KeyProblem(("start_up_fuel", index, *problem.path), str(problem)) from problem
        return self

    def generation(self, data: PlantInputs, methodology: WithDefaults) -> Generation:
        generated = data(self.generated)
        efficiency = given_or(self.efficiency, methodology.default(eq.CONVERSION_EFFICIENCY))
        ncv, density = methodology.default(eq.NCV_CH4), methodology.default(eq.D_CH4)
        methane = eq.methane_from_electricity(generated, ncv, efficiency, density)
        if not self.start_up_fuel:
            return Generation(methane, [])
        other = over_year(total(data(fuel.consumed) * fuel.heat() for fuel in self.start_up_fuel))
        whole = over_year(eq.fuel_energy(generated, efficiency))
        too_much = above(other, eq.START_UP_LIMIT * whole)
        check = Check(
            "start-up-fuel",
            str(self.generated),
            _possibly(too_much),
            f"In {{year}} other fuel is not shown to be within 1 % of the energy behind {self.generated}, so "
            "that electricity earns nothing: fill any gap in the readings, or meter the engine's gas.",
            {"start_up_GJ": other, "total_GJ": whole},
            remedy=Remedy({too_much: 0.0}, "Burn less start-up fuel, or meter the engine's gas."),
        )
        return Generation(
            Equation("F_CH4_EG_counted", "t", f"{eq.TEXT}, para 14", methane * (1 - too_much)), [check]
        )


def _possibly(flag: Term) -> Term:
    """A flag's high bound as the low one, which a check reads. Multiplying puts the two ends in order."""
    return doubt(1, flag, flag) * 1


def check_generators(generators: Sequence[Generator], streams: Mapping[str, Stream]) -> None:
    """Refuses whatever could count an engine's gas twice."""
    meters = [each.generated.channel for each in generators if each.generated.channel]
    if twice := next((name for name in meters if meters.count(name) > 1), None):
        raise KeyProblem("generators", f"{twice!r} is listed twice: give each meter one table")
    for name, stream in streams.items() if generators else ():
        if "engine" in (stream.use, stream.shared_with):
            raise KeyProblem(
                "generators",
                f"gas.{name} already meters an engine's gas, which would count twice: keep one of the two",
            )
