"""The `[methodology.upgrading]` table."""

from typing import Annotated, Self

from pydantic import Field, ValidationInfo, model_validator

from calc.core.channel import channels_of
from calc.core.settings import KeyProblem, Settings, in_unit, one_of
from calc.engine.defaults import WithDefaults
from calc.engine.inputs import Concentration, Input, Pressure, Share, Temperature, Volume, amount_in, level_in
from calc.gas.stream import streams_of
from calc.methodologies.ams_iii_h.upgrading import equations as eq
from calc.tools.electricity_and_fuel import Electricity, Fuel

BY_ROAD = ("bottling", "trucks")


class Discharge(Settings):
    """Water from a scrubber, and the methane dissolved in it."""

    flow: Volume
    methane: Concentration


class Equipment(Settings):
    type: Annotated[str, one_of(eq.LEAK_RATES)] | None = None
    leak_rate: Annotated[float, in_unit("kg/h")] | None = None
    count: int = Field(1, ge=0, strict=True)
    methane: Share | None = None  # by mass
    running: Share | None = None

    @model_validator(mode="after")
    def _has_one_leak_rate(self) -> Self:
        if (self.type is None) == (self.leak_rate is None):
            kinds = ", ".join(eq.LEAK_RATES)
            raise KeyProblem("type", f'give either this ({kinds}), or the maker\'s `leak_rate`: "0.2 kg/h"')
        return self


class Venting(Settings):
    """A vessel that is emptied to the air."""

    volume: Annotated[float, in_unit("m3", positive=True)]
    pressure: Pressure
    temperature: Temperature
    events: Annotated[Input, amount_in("count")]

    @model_validator(mode="after")
    def _is_read_before_venting(self, info: ValidationInfo) -> Self:
        for key, source in (("pressure", self.pressure), ("temperature", self.temperature)):
            if source.channel and channels_of(info)[source.channel].kind != "sample":
                raise KeyProblem(key, 'only the value before each venting counts: log it as kind = "sample"')
        return self


class Transport(Settings):
    truck_capacity: Annotated[float, in_unit("Nm3", positive=True)]
    distance: Annotated[float, in_unit("km")] | None = None  # out and back
    factor: Annotated[float, in_unit("t/km")]


class Upgrading(WithDefaults):
    DEFAULTS = (eq.CEF_NG, eq.NCV_CH4, eq.LR_PIPELINE, eq.LR_BOTTLES, *eq.LEAK_RATES.values())

    electricity: tuple[Electricity, ...] = ()
    fuel: tuple[Fuel, ...] = ()
    discharge: Discharge | None = None
    equipment: tuple[Equipment, ...] = ()
    venting: tuple[Venting, ...] = ()
    ncv: Annotated[Input, level_in("TJ/Nm3")] | None = None
    transport: Transport | None = None

    @model_validator(mode="after")
    def _fits_the_streams(self, info: ValidationInfo) -> Self:
        uses = {stream.use for stream in streams_of(info).values()}
        if uses.intersection(BY_ROAD) and self.transport is None:
            raise KeyProblem(
                "transport",
                'gas leaves by road: add a table such as { truck_capacity = "3000 Nm3", factor = "1 kg/km" }',
            )
        if self.transport and not uses.intersection(BY_ROAD):
            raise KeyProblem("transport", 'no [gas.NAME] table has use = "bottling" or "trucks": add one')
        if self.ncv and "grid" not in uses:
            raise KeyProblem("ncv", 'this is for gas with use = "grid", and no [gas.NAME] table has that')
        return self
