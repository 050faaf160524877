"""The types of a period's totals, as JSON gives them. The HTTP API's schemas come from them."""

from collections.abc import Callable
from typing import Literal, NotRequired, get_args

from typing_extensions import TypedDict

from calc.core.findings import FindingResult
from calc.core.periods import DaysCovered
from calc.methodologies.cap import Arm

Column = Literal["BE", "PE", "LE", "MD", "ER"]
COLUMNS: tuple[Column, ...] = get_args(Column)


class Tonnes(TypedDict):
    BE: float | None
    """Baseline emissions, in t CO2e. Like each figure, it is null where the data gives none."""
    PE: float | None
    """Project emissions, in t CO2e."""
    LE: float | None
    """Leakage, in t CO2e."""
    MD: float | None
    """Methane destroyed, in t CO2e."""
    ER: float | None
    """The emission reduction that may be claimed, in t CO2e."""


def tonnes_from(figure: Callable[[Column], float | None]) -> Tonnes:
    return Tonnes(BE=figure("BE"), PE=figure("PE"), LE=figure("LE"), MD=figure("MD"), ER=figure("ER"))


class MonthResult(Tonnes):
    """A month's share of its year."""

    month: str
    """Such as 2025-03."""


class LossResult(TypedDict):
    """Credits that were lost for one cause."""

    cause: str
    subject: str
    """A channel, a gas stream, or ER."""
    tonnes: float
    action: str
    """What would win them back."""


class SampleResult(TypedDict):
    """A channel's samples in one year, in the channel's unit."""

    n: int
    mean: float | None
    precision: float | None
    """Half of the confidence interval, as a share of the mean."""
    low: float | None
    high: float | None


class YearFigures(Tonnes):
    """What the equations alone give for a year."""

    year: int
    """The calendar year in which it starts."""
    ER_best: float | None
    """ER with best values throughout: what better monitoring would have earned."""
    binding: Arm | None
    """The lower arm of the cap. Null where there is no cap."""
    terms: dict[str, float | None]
    """The methodology's terms by name, in t CO2e, each at the bound that is claimed."""
    months: list[MonthResult]


class Substitution(TypedDict):
    substituted: NotRequired[dict[str, float]]
    """Hours by gas stream. Only where gaps may be substituted."""


class YearResult(YearFigures, Substitution):
    """A crediting year, or the part of it that lies in the period."""

    credits: int | None
    """ER rounded down, less the deficit that negative years have left."""
    provisional: bool
    """The year is not over, or a verifier would not accept it as it stands."""
    samples: dict[str, SampleResult]
    """By channel."""
    lost: list[LossResult]


class SumOfYears(Tonnes):
    ER_best: float | None
    credits: int
    provisional: bool
    """One of its years is."""


class TotalResult(SumOfYears):
    """The sum of the years that have a figure."""

    lost: list[LossResult]


class PeriodResult(DaysCovered):
    methodology: str
    years: list[YearResult]
    total: TotalResult
    findings: list[FindingResult]
