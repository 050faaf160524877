"""The methane that the law would have had destroyed, which no project may claim."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from calc.core.periods import MonthSlice
from calc.core.settings import Fraction, KeyProblem, Settings, in_unit
from calc.engine.defaults import PLANT_FILE, SHARE, given
from calc.engine.inputs import Mass
from calc.engine.terms import YEARS, Scheduled, Term, maximum
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.decay.tables import YearKey

TonnesByYear = Annotated[Mapping[YearKey, Annotated[float, in_unit("t")]], Field(min_length=1)]


class Regulatory(Settings):
    methane: Mass | None = None
    by_year: TonnesByYear | None = None
    share: Fraction | None = None  # of what the project captures

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise KeyProblem("methane", 'give exactly one of this ("50 t/yr"), `by_year` and `share`')
        return self

    def required(self, data: PlantInputs, captured: Term) -> Term:
        if self.share is not None:
            return given("regulatory.share", self.share, SHARE) * captured
        if self.methane is not None:
            return maximum(data(self.methane, must_be_measured=False), 0)
        return Scheduled("regulatory.by_year", "t/yr", PLANT_FILE, self._in_force) * YEARS

    def _in_force(self, piece: MonthSlice) -> float:
        """A duty does not lapse because the table ends."""
        table = sorted((self.by_year or {}).items(), reverse=True)
        return next((tonnes for year, tonnes in table if year <= piece.year), 0.0)

    def beyond(self, data: PlantInputs, captured: Term) -> Term:
        if self.share is None:
            return captured - self.required(data, captured)
        # Not as a difference, which would take the low bound of the gas less a share of its high bound.
        return captured * (1 - given("regulatory.share", self.share, SHARE))
