"""The statistics of the records that an equation can ask for, and what each means."""

from typing import Literal, NamedTuple

from calc.engine.terms import Observation

Adjustment = Literal["calibration", "substitution"]


class Statistic(NamedTuple):
    meaning: str
    adds_up: bool = False  # over months
    reach: Literal["period", "year", "ever"] = "period"  # of the records that it is taken from
    adjustment: Adjustment | None = None  # the one that it is a part of


STATISTICS = {
    "total": Statistic("the sum of the hourly records, with nothing filled in", adds_up=True),
    "destroyed": Statistic("the sum of each hour's methane times its efficiency", adds_up=True),
    "negative": Statistic("the sum of the hourly records, or tickets, that are below zero", adds_up=True),
    "covered": Statistic("the time for which there are good readings", adds_up=True),
    "lowest": Statistic("the lowest mean of any hour so far", reach="ever"),
    "highest": Statistic("the record: the highest mean of any hour so far", reach="ever"),
    "year_lowest": Statistic("the lowest mean of any hour of the year", reach="year"),
    "samples": Statistic("the number of samples taken", adds_up=True),
    "sample_low": Statistic("the year's mean, or its lower limit if it misses the precision", reach="year"),
    "sample_mean": Statistic("the mean of the year's samples", reach="year"),
    "sample_high": Statistic("the year's mean, or its upper limit if it misses the precision", reach="year"),
    "sample_lowest": Statistic("the lowest of the year's samples", reach="year"),
    "sample_highest": Statistic("the highest of the year's samples", reach="year"),
    "month_low": Statistic("the month's mean, or with no sample the year's lowest", reach="year"),
    "month_mean": Statistic("the month's mean, or with no sample the year's mean", reach="year"),
    "month_high": Statistic("the month's mean, or with no sample the year's highest", reach="year"),
    "sample_error": Statistic(
        "the mean error of the year's samples, from late calibration", reach="year", adjustment="calibration"
    ),
    "month_error": Statistic(
        "that of the month's samples, or with none the year's largest", reach="year", adjustment="calibration"
    ),
    "substituted": Statistic(
        "the time that the substitution table fills in", adds_up=True, adjustment="substitution"
    ),
}

_FIGURES = {"total": "the total", "destroyed": "the methane destroyed", "unburnt": "the methane left unburnt"}
_VARIANTS: dict[Adjustment, dict[str, str]] = {
    "calibration": {
        "below": "how much lower {} may be, in the hours in which a calibration was overdue",
        "above": "how much higher {} may be, in the hours in which a calibration was overdue",
    },
    "substitution": {
        "substituted_low": "the least that substituted time adds to {}",
        "substituted": "what substituted time adds to {}, at the mean around each gap",
        "substituted_high": "the most that substituted time adds to {}",
    },
}
STATISTICS |= {
    f"{figure}_{variant}": Statistic(meaning.format(what), adds_up=True, adjustment=adjustment)
    for adjustment, variants in _VARIANTS.items()
    for variant, meaning in variants.items()
    for figure, what in _FIGURES.items()
}


def statistic_of(term: Observation) -> Statistic:
    return STATISTICS.get(term.statistic, Statistic(f"the records' {term.statistic}"))
