"""The simulated mill at the time that a clock gives: its plant file, its past, and its laboratory."""

from collections.abc import Iterator
from datetime import date, timedelta
from importlib.resources import files
from string import Template
from zoneinfo import ZoneInfo

import polars as pl

from aggregate.store.clock import Now
from calc.core.instants import local, midnight
from gasledger.demo.simulation import history, lab_samples

ZONE = ZoneInfo("Asia/Bangkok")
_DUE_IN = 20  # days


class SimulatedMill:
    """Its crediting began on 1 January of last year, so it has one whole year and one in progress."""

    def __init__(self, clock: Now) -> None:
        self._clock, self._began = clock, clock()
        self._today = local(self._began, ZONE).date()
        self._start = date(self._today.year - 1, 1, 1)
        self._sampled_until = midnight(self._start, ZONE) - 1

    def plant_file(self, http_port: int, modbus_port: int, mqtt_port: int) -> str:
        return Template((files("gasledger.demo") / "plant.toml").read_text(encoding="utf-8")).substitute(
            zone=ZONE.key,
            start=self._start,
            http_port=http_port,
            modbus_port=modbus_port,
            mqtt_port=mqtt_port,
            calibrations=self._calibrations(),
        )

    def _calibrations(self) -> str:
        """One a year from before the start, timed so that the next is coming due."""
        ages = range(365 - _DUE_IN, (self._today - self._start).days + 365, 365)
        days = sorted(self._today - timedelta(days=age) for age in ages)
        return ", ".join(f'{{ date = {day}, error = "0.4 %" }}' for day in days)

    def past(self) -> Iterator[pl.DataFrame]:
        yield from history(midnight(self._start, ZONE), self._began)
        yield from self.new_samples()

    def new_samples(self) -> list[pl.DataFrame]:
        """Those that have been taken since the last call."""
        after, now = self._sampled_until, self._clock()
        self._sampled_until = max(after, now)
        years = range(self._start.year, local(now, ZONE).year + 1)
        return [each for year in years for each in lab_samples(midnight(date(year, 1, 1), ZONE), after, now)]
