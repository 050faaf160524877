"""The file that `gasledger invest` reads."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, ValidationInfo, model_validator

from calc import investment
from calc.core.errors import BadInput, suggest
from calc.core.settings import Context, Fraction, KeyProblem, Settings, in_unit, quantity_in
from config.plant_file import read_plant_file
from config.validation import PlantProblems, read_table

MAX_YEARS = 100
_MAX_AMOUNT = 1e18
_COSTS = ("labour", "maintenance", "administration", "fuel", "other_costs")
_REVENUES = ("electricity_sales", "energy_savings", "other_revenue")
_DEMANDED = ("construction", "labour", "maintenance", "administration", "fuel", "electricity_sales")

Yearly = float | tuple[float, ...]


def _read_money(written: Any) -> float:
    if type(written) not in (int, float) or not 0 <= written <= _MAX_AMOUNT:
        raise ValueError(f"{written!r} is no amount: give a plain number, zero or more, for a cost too")
    return float(written)


def _read_yearly_money(written: object) -> Yearly:
    return tuple(map(_read_money, written)) if isinstance(written, list) else _read_money(written)


def _read_reductions(written: object, info: ValidationInfo) -> Yearly:
    def tonnes(each: object) -> float:
        if not 0 <= (value := quantity_in("t/yr", each, info)) <= _MAX_AMOUNT:
            raise ValueError(f'{each!r} is no yearly reduction: give one such as "25000 t/yr"')
        return value

    return tuple(map(tonnes, written)) if isinstance(written, list) else tonnes(written)


Money = Annotated[float, PlainValidator(_read_money)]
YearlyMoney = Annotated[Yearly, PlainValidator(_read_yearly_money)]
Years = Annotated[int, Field(strict=True, ge=1, le=MAX_YEARS)]
Text = Annotated[str, Field(min_length=1)]


def _each_year(value: Yearly, years: int, path: tuple[str, ...]) -> list[float]:
    if not isinstance(value, tuple):
        return [value] * years
    if len(value) != years:
        raise KeyProblem(
            path, f"give one value, or one for each of the {years} years: there are {len(value)}"
        )
    return list(value)


class Loan(Settings):
    share: Fraction
    interest: Fraction
    years: Years


class Alternative(Settings):
    open_lagoon: StrictBool = False
    against_law: Text | None = None
    barrier: Text | None = None
    emissions: Annotated[float, in_unit("t/yr")] | None = None
    construction: YearlyMoney | None = None
    labour: YearlyMoney | None = None
    maintenance: YearlyMoney | None = None
    administration: YearlyMoney | None = None
    fuel: YearlyMoney | None = None
    other_costs: YearlyMoney = 0.0
    electricity_sales: YearlyMoney | None = None
    energy_savings: YearlyMoney = 0.0
    other_revenue: YearlyMoney = 0.0
    residual_value: Money = 0.0
    loan: Loan | None = None

    @property
    def reason(self) -> str | None:
        return self.against_law or self.barrier

    @property
    def has_figures(self) -> bool:
        return bool(self.model_fields_set & {"construction", "residual_value", "loan", *_COSTS, *_REVENUES})

    @model_validator(mode="after")
    def _states_what_the_text_demands(self) -> Self:
        missing = [key for key in _DEMANDED if getattr(self, key) is None]
        if missing and (self.has_figures or not self.reason):
            cure = f"AM0013 wants each of these stated, as 0 if there is none: {', '.join(missing)}"
            raise KeyProblem(missing[0], cure)
        if self.emissions is None and not self.reason:
            raise KeyProblem("emissions", 'they decide a close case: give them, such as "30000 t/yr"')
        return self

    def _items(self, years: int, path: tuple[str, ...]) -> dict[str, list[float]]:
        built = self.construction if isinstance(self.construction, tuple) else (self.construction or 0.0,)
        if len(built) > years + 1:
            raise KeyProblem(
                (*path, "construction"), f"the list starts at year 0, and may end at year {years}"
            )
        last_built = max((year for year, cost in enumerate(built) if cost), default=0)
        if self.loan and last_built + self.loan.years > years:
            cure = f"it must be repaid by year {years}, and the last of it is drawn in year {last_built}"
            raise KeyProblem((*path, "loan", "years"), cure)
        items = {investment.INVESTMENT: [-cost for cost in built] + [0.0] * (years + 1 - len(built))}
        for key in (*_COSTS, *_REVENUES):
            amounts = _each_year(getattr(self, key), years, (*path, key))
            items[key] = [0.0, *(-amount if key in _COSTS else amount for amount in amounts)]
        return items | {"residual_value": [0.0] * years + [self.residual_value]}

    def appraised(self, name: str, years: int, *, equity: bool) -> investment.Alternative:
        return investment.Alternative(
            name,
            self._items(years, ("alternatives", name)) if self.has_figures else {},
            self.emissions,
            self.open_lagoon,
            "law" if self.against_law else "barrier" if self.barrier else None,
            self.reason,
            investment.Loan(**dict(self.loan)) if self.loan and equity else None,
        )


class Carbon(Settings):
    reductions: Annotated[Yearly, PlainValidator(_read_reductions)]
    price: YearlyMoney
    years: Years
    costs: YearlyMoney = 0.0

    def flows(self, years: int) -> list[float]:
        if self.years > years:
            raise KeyProblem(("carbon", "years"), f"the analysis covers {years} years: give that or fewer")
        columns = (
            _each_year(getattr(self, key), self.years, ("carbon", key))
            for key in ("reductions", "price", "costs")
        )
        net = [tonnes * price - costs for tonnes, price, costs in zip(*columns, strict=True)]
        return [0.0, *net, *[0.0] * (years - self.years)]


class Investment(Settings):
    name: Text
    currency: Text
    years: Years
    discount_rate: Fraction
    irr: Literal["project", "equity"] = "project"
    variations: tuple[Annotated[float, in_unit("1", positive=True, at_most=1)], ...] = (0.1,)
    project: str
    alternatives: dict[str, Alternative]
    carbon: Carbon | None = None

    @model_validator(mode="after")
    def _makes_a_study(self) -> Self:
        if not self.variations:
            raise KeyProblem(
                "variations", 'AM0013 demands a sensitivity analysis: give one, such as ["10 %"]'
            )
        if not any(each.open_lagoon for each in self.alternatives.values()):
            raise KeyProblem("alternatives", "list the existing lagoon, and mark it `open_lagoon = true`")
        if all(each.reason for each in self.alternatives.values()):
            raise KeyProblem("alternatives", "every one is ruled out: add what would happen instead")
        if (project := self.alternatives.get(self.project)) is None:
            raise KeyProblem(
                "project", f"there is no such alternative. {suggest(self.project, self.alternatives)}"
            )
        if project.open_lagoon or project.against_law:
            raise KeyProblem("project", "name a lawful alternative other than the open lagoon")
        if not project.has_figures:
            raise KeyProblem(
                ("alternatives", self.project), "this is the project: give its costs and revenues"
            )
        self.study()
        return self

    def study(self) -> investment.Study:
        alternatives = {
            name: each.appraised(name, self.years, equity=self.irr == "equity")
            for name, each in self.alternatives.items()
        }
        return investment.Study(
            list(alternatives.values()),
            alternatives[self.project],
            self.discount_rate,
            self.variations,
            self.carbon.flows(self.years) if self.carbon else None,
        )


def load_investment(path: Path) -> Investment:
    try:
        return read_table(Investment, read_plant_file(path).tables, [], Context())
    except PlantProblems as found:
        raise PlantProblems([f"{path}: {line}" for line in found.lines]) from None
    except BadInput as error:  # the plant file's reader serves, but for the name that it gives the file
        raise BadInput(str(error).replace(" plant file ", " file ")) from error


def example_investment() -> str:
    return (files("config") / "examples" / "investment.toml").read_text(encoding="utf-8")
