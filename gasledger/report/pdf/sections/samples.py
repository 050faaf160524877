"""Each sampled channel: its samples, the precision that their mean reached, and the bound that was used."""

import math
from collections.abc import Iterator

from calc.accounting.results import COLUMNS
from calc.accounting.yearly_figures import Year
from calc.engine.terms import Observation
from calc.sampling import REQUIRED_PRECISION
from gasledger.report.pdf.blocks import (
    Block,
    Cell,
    Column,
    Heading,
    Table,
    Text,
    fixed,
    left_out,
    measure,
    numbers,
    words_of,
)
from gasledger.report.report_data import PdfData

MOST_SAMPLES = 600  # of a channel
_ABREAST = 4
_USED = {
    "sample_low": "the lower limit",
    "sample_high": "the upper limit",
    "month_low": "each month's mean",
    "month_high": "each month's mean",
}


def samples(report: PdfData) -> Iterator[Block]:
    names = [name for name, channel in report.channels.items() if channel.kind == "sample"]
    if not names:
        yield Text("The equations use no sampled channel.")
        return
    confidence, precision = report.history.confidence * 100, REQUIRED_PRECISION * 100
    yield Text(
        f"A year's mean must reach {confidence:.0f}/{precision:.0f}: a two-sided {confidence:.0f}% "
        f"confidence interval, by Student's t, within {precision:.0f}% of the mean. If it does not, each "
        "place in an equation takes the confidence limit that lowers the claim, by the same rule in every "
        "year."
    )
    columns = [
        Column("Channel", 1.7),
        Column("Year", 0.8),
        *numbers("Samples", "Mean", "Precision", width=0.95),
    ]
    columns += [Column("Test", 0.95), *numbers("Low", "High", width=0.95), Column("Used", 2.5)]
    yield Table(columns, (_tested(report, name, year) for name in names for year in report.listed))
    for name in names:
        yield from _listed(report, name)


def _tested(report: PdfData, name: str, year: Year) -> list[Cell]:
    mean, channel = report.history.sample_mean(year.number, name), report.channels[name]
    start: list[Cell] = [f"{name}, {channel.unit}", report.year_name(year), f"{mean.n:,}", measure(mean.mean)]
    if mean.n < 2:
        return [*start, "", Text("too few", "alarm"), "", "", "nothing: a mean needs two samples"]
    reached = "" if mean.precision is None else f"±{words_of(fixed(mean.precision, '.1%'))}"
    outcome = Text("missed", "alarm") if mean.missed else "met"
    used = _used(report, name) if mean.missed or channel.averaged_by == "month" else "the mean"
    if channel.weighted_by:
        used += f"; weighted by {channel.weighted_by}"
    return [*start, reached, outcome, measure(mean.low), measure(mean.high), used]


def _used(report: PdfData, name: str) -> str:
    places: dict[str, dict[str, None]] = {}
    for figure in COLUMNS:
        for term, bounds in report.taken[figure].items():
            if bounds and isinstance(term, Observation) and term.subject == name and term.statistic in _USED:
                own = places.setdefault(_USED[term.statistic], {})
                if figure != "ER" or not own:
                    own[figure] = None
    return (
        "; ".join(f"{bound} in {', '.join(own)}" for bound, own in sorted(places.items()))
        or "not in the claim"
    )


def _listed(report: PdfData, name: str) -> Iterator[Block]:
    taken = [
        each for year in report.listed for each in report.history.observed[year.number].samples.get(name, ())
    ]
    shown = taken[:MOST_SAMPLES]
    if not shown:
        return
    yield Heading(f"Samples of {name}, {report.channels[name].unit}", 3)
    cells: list[list[Cell]] = [[Text(report.time(at), "quiet"), measure(value), ""] for at, value in shown]
    depth = math.ceil(len(cells) / _ABREAST)
    cells += [["", "", ""]] * (depth * _ABREAST - len(cells))
    yield Table(
        [Column("Taken", 1.85), *numbers("Value"), Column("", 0.3)] * _ABREAST,
        ([cell for own in cells[x : x + _ABREAST] for cell in own] for x in range(0, len(cells), _ABREAST)),
    )
    yield from left_out(len(taken) - len(shown), f"samples of {name}", "the workbook's Samples sheet")
