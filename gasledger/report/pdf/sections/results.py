"""What follows from ER: months, corrections, vintages, lost credits and the comparison with the estimate."""

import math
from collections import defaultdict
from collections.abc import Iterator

from calc.accounting.results import (
    COLUMNS,
    TotalResult,
    YearResult,
)
from calc.accounting.yearly_figures import split_by_vintage, sum_of
from gasledger.report.pdf.blocks import (
    Block,
    Cell,
    Chart,
    Column,
    Heading,
    Table,
    Text,
    fixed,
    measure,
    numbers,
    standing,
    standing_of,
    strong,
    words_of,
)
from gasledger.report.pdf.sections.monitored_parameters import Logged
from gasledger.report.report_data import PdfData

_ARMS = {"MD": "methane destroyed (MD)", "BE-PE": "BE − PE − LE"}


def _difference(first: float | None, second: float | None) -> Cell:
    if first is None or second is None:
        return ""
    return format(change, "+z,.1f") if (change := round(first - second, 6)) else "none"


def by_month(report: PdfData) -> Iterator[Block]:
    months = [(result, month) for _, result in report.results for month in result["months"]]
    labels = [label for _, label, _ in report.months()]
    yield Chart(
        "Baseline and project emissions by month, t CO2e",
        [month["month"] for _, month in months],
        {key: [month[key] for _, month in months] for key in ("BE", "PE")},
        provisional=[result["provisional"] for result, _ in months],
    )
    rows, names = [], iter(labels)
    for year, result in report.results:
        for month in result["months"]:
            figures = month | ({"ER": None} if result["ER"] is None else {})
            mark = standing_of(result) if result["provisional"] else ""
            rows.append([next(names), *(fixed(figures[key]) for key in COLUMNS), mark])
        rows.append(
            strong([report.year_name(year), *(fixed(result[key]) for key in COLUMNS), standing_of(result)])
        )
    yield Table([Column("Month"), *numbers(*COLUMNS), Column("Standing")], rows)
    for arm, text in _ARMS.items():
        if years := [report.year_name(year) for year, result in report.results if result["binding"] == arm]:
            yield Text(f"In {', '.join(years)}, the lower of the two figures is {text}, and ER follows it.")


def without_corrections(report: PdfData) -> Iterator[Block]:
    def row(name: str, corrected: YearResult | TotalResult, raw: YearResult | TotalResult) -> list[Cell]:
        ours, theirs = corrected["ER"], raw["ER"]
        return [name, fixed(theirs), fixed(ours), _difference(ours, theirs), standing_of(corrected)]

    yield Text(
        "Without corrections is as if no reading had been voided or replaced, and no shutdown declared."
    )
    pairs = zip(report.results, report.uncorrected["years"], strict=False)  # a year can end between the two
    rows = [row(report.year_name(year), result, raw) for (year, result), raw in pairs]
    rows += [strong(row("Total", report.totals["total"], report.uncorrected["total"]))] * (len(rows) > 1)
    titles = ("ER without corrections", "ER with corrections", "Effect, t CO2e")
    yield Table([Column("Year"), *numbers(*titles, width=1.5), Column("Standing")], rows)


def vintages(report: PdfData) -> Iterator[Block]:
    pieces = defaultdict(list)
    for _, result in report.results:
        for vintage, (share, credits) in split_by_vintage(result).items():
            pieces[vintage].append((share, credits, result["provisional"]))
    rows = []
    for vintage, own in pieces.items():
        known = [(share, credits) for share, credits, _ in own if share is not None]
        reduction = math.fsum(share for share, _ in known) if known else None
        mark = standing(reduction, provisional=any(each[2] for each in own))
        days = report.days([row for row in report.shown if report.slices[row].month.startswith(vintage)])
        credited = fixed(sum(credits for _, credits in known) if known else None, ",.0f")
        partial = Text("PROVISIONAL: a part has no figure", "alarm")
        rows.append(
            [vintage, days, fixed(reduction), credited, partial if 0 < len(known) < len(own) else mark]
        )
    total = report.totals["total"]
    if spare := total["credits"] - sum(credits for own in pieces.values() for _, credits, _ in own):
        rows.append(["Neither", "fractions of two vintages", "", f"{spare:,}", ""])
    credited = fixed(None if total["ER"] is None else total["credits"], ",.0f")
    rows += [strong(["Total", "", fixed(total["ER"]), credited, standing_of(total)])] * (len(rows) > 1)
    yield Text(
        "A vintage is a calendar year. Credits are each crediting year's ER rounded down, less any deficit "
        "that negative years have left since crediting began."
        + " Where a crediting year spans two vintages, neither gets more than its own months' ER, and a "
        "deficit is repaid from the earlier." * (report.plant.calendar.year_starts != (1, 1))
    )
    yield Table(
        [Column("Vintage"), Column("Days", 2), *numbers("ER, t CO2e", "Credits"), Column("Standing", 2)], rows
    )
    for year, result in report.results:
        if result["ER"] is None:
            continue
        if (whole := math.floor(round(result["ER"], 7))) < 0:
            yield Text(
                f"{report.year_name(year)} adds {-whole:,} t to the deficit that later years repay.",
                "caution",
            )
        elif repaid := whole - (result["credits"] or 0):
            yield Text(f"{report.year_name(year)} repays {repaid:,} t of an earlier deficit.", "caution")


def lost_credits(report: PdfData) -> Iterator[Block]:
    total = report.totals["total"]
    if not total["lost"]:
        yield Text("With no figure, nothing can be said." if total["ER"] is None else "Nothing was lost.")
        return
    best, claimed = (words_of(fixed(total[key])) for key in ("ER_best", "ER"))
    yield Text(
        f"None of this is claimed. At best values throughout, ER would be {best} t and not {claimed} t. The "
        "rows for doubts (gaps, precision, calibration and the like) add up to that step. Each other row is "
        "what one remedy would win by itself."
    )
    columns = [Column("Cause", 1.3), Column("Subject", 1.5), *numbers("t CO2e"), Column("To win it back", 5)]
    yield Table(columns, ([x["cause"], x["subject"], fixed(x["tonnes"]), x["action"]] for x in total["lost"]))


def estimated_total(report: PdfData) -> float | None:
    """Over the years that have a monitored figure, or over all if none has."""
    pairs = list(zip(report.estimated, report.totals["years"], strict=False))
    values = [x["ER"] for x, result in pairs if result["ER"] is not None] or [x["ER"] for x, _ in pairs]
    return sum_of(values, range(len(values))) if values else None


def against_estimate(report: PdfData) -> Iterator[Block]:
    if not report.estimated:
        yield Text(f"The plant file gives no estimate: {report.account.estimate.lacks}", "caution")
        return
    yield Text(
        "The estimate is worked out from the plant file's design values, for the same days. Check it against "
        "the registered design document. In t CO2e."
    )
    rows, above = [], []
    for (year, result), estimate in zip(report.results, report.estimated, strict=True):
        ours, theirs = result["ER"], estimate["ER"]
        is_above = ours is not None and theirs is not None and ours > max(theirs, 0) + 1e-6
        above += [report.year_name(year)] * is_above
        pairs = (fixed(each[key]) for key in ("BE", "PE", "ER") for each in (estimate, result))
        rows.append([report.year_name(year), *pairs, _change(ours, theirs), standing_of(result)])
    titles = (f"{key}\n{kind}" for key in ("BE", "PE", "ER") for kind in ("estimated", "monitored"))
    yield Table([Column("Year", 0.8), *numbers(*titles, "ER\ndifference"), Column("Standing", 1.4)], rows)
    if above:
        yield Text(
            f"ER is above the estimate in {', '.join(above)}. The project participant must explain why. The "
            "next table shows which inputs differ from their design values.",
            "alarm",
        )
    yield Heading("Design values and what was measured", 3)
    columns = [Column("Channel", 2), Column("Unit"), *numbers("Design value", "Measured mean", "Difference")]
    yield Table(columns, _design_values(report))


def _change(value: float | None, base: float | None) -> Cell:
    return "" if value is None or not base else format(round((value - base) / abs(base), 9), "+z.1%")


def _design_values(report: PdfData) -> Iterator[list[Cell]]:
    for name, channel in report.channels.items():
        if channel.design_value is None:
            continue
        unit = f"{channel.amount_unit}/h" if channel.amount_unit else channel.unit.text
        if channel.kind == "sample":
            means = [report.history.sample_mean(year.number, name) for year in report.listed]
            count = sum(each.n for each in means)
            mean = math.fsum(each.n * (each.mean or 0) for each in means) / count if count else None
        elif (mean := (logged := Logged(report, name)).value(report.shown)) and channel.amount_unit:
            mean /= logged.hours(report.shown)
        design = channel.design_value.to(unit)
        yield [name, unit, measure(design), measure(mean), _change(mean, design)]
