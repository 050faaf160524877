"""The tonnes and credits in any release's totals.json, and how two sets of them compare."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self, cast

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from calc.accounting.results import YearResult
from calc.accounting.yearly_figures import split_by_vintage
from gasledger.exchange.format.differences import is_close
from gasledger.exchange.format.manifest import Damaged
from gasledger.exchange.package.write import TOTALS

TONNES = ("BE", "PE", "LE", "MD", "ER")
TOTAL = "total"

_Tonnes = Annotated[float, Field(gt=-1e18, lt=1e18)] | None


class _Fields(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


class _Month(_Fields):
    month: str = Field(pattern=r"^[0-9]{4}-[0-9]{2}$")
    ER: _Tonnes


class Sums(_Fields):
    BE: _Tonnes
    PE: _Tonnes
    LE: _Tonnes
    MD: _Tonnes
    ER: _Tonnes
    credits: Annotated[int, Field(gt=-(10**18), lt=10**18)] | None
    provisional: bool


class _Year(Sums):
    year: int
    months: list[_Month]

    @model_validator(mode="after")
    def _has_its_months(self) -> Self:
        names = [each.month for each in self.months]
        if names != sorted(set(names)) or (self.ER is not None and None in (x.ER for x in self.months)):
            raise ValueError("its months are out of order, or one has no figure")
        return self


class _Finding(_Fields):
    code: str
    subject: str
    severity: str


class Claim(_Fields):
    """Only fields that every release writes. Others are passed over."""

    plant: str
    methodology: str
    first: str = Field(alias="from")
    last: str = Field(alias="to")
    years: list[_Year]
    total: Sums
    findings: list[_Finding]

    @model_validator(mode="after")
    def _gives_each_year_once(self) -> Self:
        if len({each.year for each in self.years}) < len(self.years):
            raise ValueError("it gives a year twice")
        return self

    @property
    def sums(self) -> dict[str, Sums]:
        return {TOTAL: self.total} | {str(each.year): each for each in self.years}

    def figures(self) -> dict[tuple[str, str], float | None]:
        """By period and name. A vintage is listed under each crediting year that has a part of it."""
        found = {(at, key): getattr(x, key) for at, x in self.sums.items() for key in (*TONNES, "credits")}
        for year in self.years:
            for vintage, (share, credits) in split_by_vintage(cast(YearResult, year.model_dump())).items():
                period = f"{year.year}, vintage {vintage}"
                found |= {(period, "ER"): share, (period, "credits"): credits}
        return found


def read_claim(totals: object) -> Claim:
    try:
        return Claim.model_validate(totals)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the whole"
        raise Damaged(f"{TOTALS} is damaged: {where:.200}: {first['msg']}") from error


@dataclass(frozen=True)
class Figure:
    period: str
    figure: str
    reported: float | None  # by the package
    derived: float | None  # by this release
    agrees: bool


def side_by_side(reported: Claim, derived: Claim | None) -> list[Figure]:
    theirs, ours = reported.figures(), derived.figures() if derived else {}

    def agree(key: tuple[str, str]) -> bool:
        if key not in theirs or key not in ours:
            return False
        one, other = theirs[key], ours[key]
        return one == other if one is None or other is None or key[1] == "credits" else is_close(one, other)

    return [Figure(*key, theirs.get(key), ours.get(key), agree(key)) for key in theirs | ours]


def standing_differences(reported: Claim, derived: Claim) -> Iterator[str]:
    """They change no figure, and a verifier must still know of them."""
    words, theirs = {True: "provisional", False: "final"}, reported.sums
    for period, ours in derived.sums.items():
        if period in theirs and theirs[period].provisional != ours.provisional:
            name = "The total" if period == TOTAL else period
            yield (
                f"{name} is {words[not ours.provisional]} in the package, "
                f"and {words[ours.provisional]} by this release's rules."
            )
    listed = {(each.code, each.subject) for each in reported.findings}
    new = {(x.code, x.subject) for x in derived.findings if x.severity != "info"} - listed
    if new:
        names = ", ".join(f"{code} ({subject})" for code, subject in sorted(new))
        yield f"This release has findings that the package does not list: {names}. See --format json."
