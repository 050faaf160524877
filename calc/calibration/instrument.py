"""An instrument: an `[instruments.NAME]` table."""

from calendar import monthrange
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Annotated, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from calc.calibration.tolerance import Error, Tolerance, parse_tolerance
from calc.core.channel import Channel, ChannelName, channels_of
from calc.core.settings import AnyQuantity, Day, KeyProblem, Settings

WrittenError = Annotated[Tolerance, PlainValidator(parse_tolerance)]
_LONGEST_INTERVAL = 30  # years


class Calibration(Settings):
    date: Day
    error: WrittenError  # as found, before any adjustment
    certificate: str = ""


class Instrument(Settings):
    channels: tuple[ChannelName, ...] = Field(min_length=1)
    serial: str = Field(min_length=1)
    accuracy: WrittenError  # the maximum permissible error
    interval: AnyQuantity
    fitted: Day | None = None
    replaced: Day | None = None  # the first day without it
    calibrations: tuple[Calibration, ...] = ()
    description: str = ""

    def due_after(self, day: date) -> date:
        """The first day that a calibration does not cover. Months and years are the calendar's."""
        months = self.interval.to("month")
        if abs(months - round(months)) > 1e-9 or self.interval.unit.scale < 28 * 86400:
            return day + timedelta(days=int(self.interval.to("d") + 1e-9))
        year, month = divmod(day.year * 12 + day.month - 1 + round(months), 12)
        return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))

    def errors(self, tolerance: Tolerance, channels: Mapping[str, Channel]) -> dict[str, Error]:
        """For each of its channels. Raises ValueError if it does not fit one."""
        return {name: tolerance.on(name, channels[name]) for name in self.channels}

    @model_validator(mode="after")
    def _is_plausible(self, info: ValidationInfo) -> Self:
        if not (self.interval.unit.fits("d") and 1 <= self.interval.to("d") <= 366 * _LONGEST_INTERVAL):
            cure = f'give a time from a day to {_LONGEST_INTERVAL} years, such as "1 yr" or "6 month"'
            raise KeyProblem("interval", cure)
        if self.fitted and self.replaced and self.replaced <= self.fitted:
            raise KeyProblem("replaced", f"{self.replaced} is not after the day it was fitted, {self.fitted}")
        if self.accuracy.quantity.value <= 0:
            raise KeyProblem("accuracy", "give the maximum permissible error, which is above zero")
        if len(set(self.channels)) < len(self.channels):
            raise KeyProblem("channels", "name each channel once")
        written: dict[tuple[str | int, ...], Tolerance] = {("accuracy",): self.accuracy}
        written |= {("calibrations", n, "error"): each.error for n, each in enumerate(self.calibrations)}
        for key, tolerance in written.items():
            try:
                self.errors(tolerance, channels_of(info))
            except ValueError as error:
                raise KeyProblem(key, str(error)) from error
        return self
