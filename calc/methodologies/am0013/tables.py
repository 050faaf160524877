"""The tables under `[methodology.baseline]` and `[methodology.project]`."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, PlainValidator, ValidationInfo, model_validator

from calc.core.channel import channel_named
from calc.core.errors import suggest
from calc.core.periods import EARLIEST, LATEST
from calc.core.settings import Fraction, KeyProblem, Settings, in_unit, quantity_in
from calc.engine.inputs import Concentration, Energy, Input, Mass, Share, Temperature, Volume, level_in
from calc.gas.stream import streams_of
from calc.methodologies.am0013.equations import HOTTEST, LONGEST_STAY
from calc.tools.electricity_and_fuel import Fuel

BURNERS = ("engine", "boiler")
SHORTEST_STAY = 30  # days
_COLDEST_CLIMATE = 210  # K

Depth = Annotated[Input, level_in("m")]
EmissionFactor = Annotated[float, in_unit("t/MWh")]


def _read_climate(written: object, info: ValidationInfo) -> tuple[float, ...]:
    if not isinstance(written, list) or len(written) != 12:
        raise ValueError('give twelve monthly means, January first: ["24.5 degC", "26 degC", …]')
    means = tuple(quantity_in("K", each, info) for each in written)
    for each, kelvin in zip(written, means, strict=True):
        if not _COLDEST_CLIMATE <= kelvin <= HOTTEST.value:
            raise ValueError(f"{each!r} is no monthly mean of the air: check its unit")
    return means


@dataclass(frozen=True)
class Emptying:
    """The lagoon is emptied at the end of a day. These are the days on which it starts afresh."""

    restarts: frozenset[date] = frozenset()

    def restarted_this_month(self, day: date) -> bool:
        return any(day.replace(day=number) in self.restarts for number in range(1, day.day + 1))

    def restarts_later_this_month(self, day: date) -> bool:
        later = (day + timedelta(days=number) for number in range(1, 31))
        return any(each in self.restarts for each in later if each.month == day.month)


def _read_emptying(written: object) -> Emptying:
    cure = 'give a list of dates such as [2026-03-31], or of days of every year such as ["03-31"]'
    if not isinstance(written, list):
        raise ValueError(cure)
    days = []
    for each in map(str, written):
        yearly = [f"{year}-{each}" for year in range(EARLIEST.year, LATEST.year)]
        try:
            days += [date.fromisoformat(text) for text in (yearly if len(each) == len("MM-DD") else [each])]
        except ValueError as error:
            raise ValueError(f"{each!r} is not a day that can be used: {cure}") from error
    return Emptying(frozenset(day + timedelta(days=1) for day in days if day < LATEST))


class History(Settings):
    """A year of the lagoon's records."""

    cod_in: Annotated[float, in_unit("t/yr", positive=True)]
    cod_out: Annotated[float, in_unit("t/yr")]

    @model_validator(mode="after")
    def _no_more_leaves_than_enters(self) -> Self:
        if self.cod_out > self.cod_in:
            raise KeyProblem("cod_out", "this is above `cod_in`: check that they are not swapped")
        return self


class Wastewater(Settings):
    flow: Volume
    cod: Concentration


class BaselineLagoon(Wastewater):
    depth: Depth
    temperature: Temperature | None = None
    climate: Annotated[tuple[float, ...], PlainValidator(_read_climate)] = ()
    residence_time: Annotated[float, in_unit("d", positive=True)]
    history: History | None = None
    emptied: Annotated[Emptying, PlainValidator(_read_emptying)] = Emptying()
    cod_removed: Mass | None = None

    @model_validator(mode="after")
    def _has_each_months_temperature(self, info: ValidationInfo) -> Self:
        if not (self.temperature or self.climate):
            raise KeyProblem(
                "temperature", "name the air's channel, or give twelve monthly means as `climate`"
            )
        if self.temperature and (name := self.temperature.channel):
            channel = channel_named(name, info)
            if channel.kind == "sample" and channel.averaged_by != "month":
                raise KeyProblem(
                    "temperature", f'each month needs its own mean: give {name} averaged_by = "month"'
                )
        return self

    @property
    def whole_months(self) -> int:
        """Of residence, at 30 days each: a month's inflow is available in so many months."""
        return int(min(round(self.residence_time / SHORTEST_STAY, 9), LONGEST_STAY))


class ProjectLagoon(Wastewater):
    depth: Depth | None = None


class Sludge(Settings):
    applied: Mass
    nitrogen: Share
    cod: Annotated[Input, level_in("t/m3", "t/t")]
    flow: Volume | None = None

    @model_validator(mode="after")
    def _cod_has_its_amount(self) -> Self:
        if self.cod.unit == "t/m3" and self.flow is None:
            raise KeyProblem("flow", "`cod` is by volume: give the sludge's volume, or `cod` in g/kg")
        if self.cod.unit == "t/t" and self.flow is not None:
            raise KeyProblem("flow", "`cod` is by mass, and applies to `applied`: remove this key")
        return self


def _demand_uncertainty(metered: Input, uncertainty: float | None) -> None:
    if metered.channel and uncertainty is None:
        raise KeyProblem(
            "uncertainty", f'give the maker\'s figure for the meter of {metered}, such as "0.5 %"'
        )


class Electricity(Settings):
    consumed: Energy
    supply: Literal["grid", "diesel"] = "grid"
    factor: EmissionFactor | None = None
    uncertainty: Fraction | None = None

    @model_validator(mode="after")
    def _has_one_factor(self) -> Self:
        if self.supply == "grid" and self.factor is None:
            raise KeyProblem("factor", 'give the grid\'s, such as "0.5 t/MWh", or set supply = "diesel"')
        if self.supply == "diesel" and self.factor is not None:
            raise KeyProblem("factor", "AM0013 sets it for a generator on the site: remove this key")
        _demand_uncertainty(self.consumed, self.uncertainty)
        return self


class Export(Settings):
    exported: Energy
    factor: EmissionFactor
    uncertainty: Fraction | None = None

    @model_validator(mode="after")
    def _has_an_uncertainty(self) -> Self:
        _demand_uncertainty(self.exported, self.uncertainty)
        return self


class HeatingFuel(Fuel):
    oxidation: Fraction = 1.0


class DisplacedFuel(HeatingFuel):
    @model_validator(mode="after")
    def _has_a_calorific_value(self) -> Self:
        self.heat(baseline=True)
        return self


def _burner(name: str, info: ValidationInfo) -> str:
    burners = [each for each, stream in streams_of(info).items() if stream.use in BURNERS]
    if name not in burners:
        raise ValueError(f"{name!r} is no engine or boiler in [gas]. {suggest(name, burners)}")
    return name


class EnergyBalance(Settings):
    gas: tuple[Annotated[str, AfterValidator(_burner)], ...]
    generated: Energy
    efficiency: Annotated[float, in_unit("1", positive=True, at_most=1)]

    @model_validator(mode="after")
    def _names_each_stream_once(self) -> Self:
        if not self.gas or len(set(self.gas)) < len(self.gas):
            raise KeyProblem("gas", 'name each stream that feeds it once, such as ["engine"]')
        return self


class Baseline(Settings):
    lagoon: BaselineLagoon
    electricity: tuple[Electricity, ...] = ()
    export: Export | None = None
    fuel: tuple[DisplacedFuel, ...] = ()


class Project(Settings):
    lagoon: ProjectLagoon | None = None
    sludge: Sludge | None = None
    dewatering: ProjectLagoon | None = None
    electricity: tuple[Electricity, ...] = ()
    fuel: tuple[HeatingFuel, ...] = ()
    energy_balance: tuple[EnergyBalance, ...] = ()
