"""The first page, and the description of the activity."""

from collections import Counter
from collections.abc import Iterator

from calc.accounting.results import (
    COLUMNS,
    TotalResult,
    YearResult,
)
from calc.core.findings import Severity
from calc.explain.records_used import minute_equation
from gasledger.report.pdf.blocks import (
    Banner,
    Block,
    Cell,
    Chart,
    Column,
    Heading,
    Table,
    Text,
    Tiles,
    fixed,
    numbers,
    standing_of,
    strong,
)
from gasledger.report.pdf.sections.findings_and_conditions import findings_table, gravest_first
from gasledger.report.pdf.sections.results import estimated_total
from gasledger.report.report_data import PdfData

_MOST_FINDINGS = 3
_SEVERITIES: dict[Severity, str] = {"error": "errors", "warning": "warnings", "info": "for information"}
_KINDS = {"continuous": "logged", "counter": "totaliser", "sample": "sampled", "batch": "tickets"}


def stamp(report: PdfData) -> str:
    total = report.totals["total"]
    return "NO FIGURE" if total["ER"] is None else "PROVISIONAL" if total["provisional"] else ""


def summary(report: PdfData) -> Iterator[Block]:
    totals, total = report.totals, report.totals["total"]
    yield Text("MONITORING REPORT", "quiet")
    yield Heading(totals["plant"], 0)
    yield Text(
        f"{totals['methodology']}. Monitoring period {totals['from']} to {totals['to']}, both included."
    )
    yield from _warnings(report)
    mark = Text(stamp(report), "alarm") if total["provisional"] else None
    estimate = estimated_total(report)
    yield Tiles(
        [
            ("Emission reductions, t CO2e", fixed(total["ER"]), mark or "at the low bound"),
            (
                "Credits",
                fixed(None if total["ER"] is None else total["credits"], ",.0f"),
                mark or "whole tonnes",
            ),
            (
                "Without corrections, t CO2e",
                fixed(report.uncorrected["total"]["ER"]),
                "the readings as taken",
            ),
            (
                "Ex ante estimate, t CO2e",
                "none" if estimate is None else fixed(estimate),
                "for the same days",
            ),
        ]
    )
    yield _years(report)
    severities = Counter(finding["severity"] for finding in totals["findings"])
    counts = ", ".join(f"{label} {severities[key]:,}" for key, label in _SEVERITIES.items())
    yield Text(
        "In t CO2e. BE is baseline emissions, PE project emissions, LE leakage, MD methane destroyed and ER "
        f"emission reductions. Each is at the bound that lowers the claim. Findings: {counts}.",
        "quiet",
    )
    months = [(result, month) for _, result in report.results for month in result["months"]]
    estimates = [month["ER"] for year in report.estimated for month in year["months"]]
    yield Chart(
        "Emission reductions by month, t CO2e",
        [month["month"] for _, month in months],
        {"ER": [None if result["ER"] is None else month["ER"] for result, month in months]},
        level=("ex ante estimate", estimates) if estimates else None,
        provisional=[result["provisional"] and result["ER"] is not None for result, _ in months],
    )

    if gravest := [each for each in gravest_first(report) if each["severity"] != "info"][:_MOST_FINDINGS]:
        yield Heading("The gravest findings", 3)
        yield findings_table(gravest)


def _years(report: PdfData) -> Table:
    total = report.totals["total"]

    def figures(result: YearResult | TotalResult) -> list[Cell]:
        credits = None if result["ER"] is None else result["credits"]
        return [*(fixed(result[key]) for key in COLUMNS), fixed(credits, ",.0f"), standing_of(result)]

    rows = [[report.year_name(year), report.days(year.shown_rows), *figures(x)] for year, x in report.results]
    if rows[1:]:
        is_partial = any(result["ER"] is None for _, result in report.results)
        rows.append(strong(["Total", "of the years with a figure" if is_partial else "", *figures(total)]))
    columns = [Column("Year", 0.95), Column("Days", 2.25), *numbers(*COLUMNS, "Credits", width=1.1)]
    return Table([*columns, Column("Standing", 1.55)], rows)


def _warnings(report: PdfData) -> Iterator[Block]:
    def years(*, has_figure: bool, is_over: bool | None = None) -> str:
        return ", ".join(
            report.year_name(year)
            for year, result in report.results
            if result["provisional"]
            and has_figure == (result["ER"] is not None)
            and is_over in (None, year.part.is_over)
        )

    reasons = {
        "No figure can be given for {}: an input that it needs has no data. This is not a zero, and the "
        "totals leave it out.": years(has_figure=False),
        "{} is not over.": years(has_figure=True, is_over=False),
        "A finding that a verifier would not accept stands against {}.": years(has_figure=True, is_over=True),
    }
    if report.totals["total"]["provisional"]:
        why = " ".join(text.format(names) for text, names in reasons.items() if names)
        yield Banner(f"{stamp(report)}: not ready for issuance", f"{why} See the findings.", "alarm")
    if differing := [x for x in report.closed if any(abs(d) > 1e-6 for d in x["difference"].values())]:
        first, others = differing[0], len(differing) - 1
        changes = ", ".join(f"{key} {x:+,.3f} t" for key, x in first["difference"].items() if abs(x) > 1e-6)
        yield Banner(
            "The figures have changed since they were closed",
            f"{first['from']} to {first['to']} now differs from what was closed: {changes}. "
            + f"Other closed periods that differ: {others}. " * bool(others)
            + "This report shows the current figures.",
        )


def activity(report: PdfData) -> Iterator[Block]:
    identity, data = report.plant.identity, report.account.data
    month, day = identity.year_starts
    gaps = "the substitution table where it applies; otherwise " * bool(report.plant.substituted)
    particulars: dict[str, str | None] = {
        "Plant": identity.name,
        "Methodology": report.totals["methodology"],
        "Programme": identity.programme,
        "Crediting period": f"{identity.start} to {identity.end or 'an open end'}",
        "Crediting years start on": f"{month:02}-{day:02} (month, day)",
        "Monitoring period": report.days(report.shown),
        "Dates and times": f"on the plant's clock, {identity.timezone}",
        "Missing time": f"{gaps}the worst case",
    }
    rows: Iterator[list[Cell]] = ([Text(name, "quiet"), text] for name, text in particulars.items() if text)
    yield Table([Column(""), Column("", 3)], rows)
    if len(report.shown) < sum(len(year.rows) for year in report.listed):
        yield Text(
            "These days are a share of their year so far, and no monitoring period of their own: sample "
            "means, precision checks and caps are those of the year.",
            "caution",
        )
    yield Heading("What is measured", 3)
    columns = [Column("Channel", 1.5), Column("How", 0.8), Column("Unit", 0.8), Column("Good range", 1.1)]
    yield Table(
        [*columns, Column("Instruments", 1.5), Column("Description", 2)],
        (
            [
                name,
                _KINDS[channel.kind],
                channel.unit.text,
                "{:,.10g} to {:,.10g}".format(*channel.range) if channel.range else "any",
                ", ".join(key for key, x in report.plant.instruments.items() if name in x.channels)
                or Text("none on record", "caution"),
                channel.description,
            ]
            for name, channel in report.channels.items()
        ),
    )
    if report.streams:
        yield Heading("Where the gas goes", 3)
        yield Table(
            [Column("Stream"), Column("Use", 1.6), Column("Methane in each minute, t/h", 4)],
            ([name, _use(report, name), minute_equation(data, name)] for name in report.streams.values()),
        )


def _use(report: PdfData, name: str) -> str:
    stream = report.plant.streams[name]
    rules = f', by the "{stream.flaring}" rules' if stream.is_flare else ""
    limits = "".join(f"; {key} {ends[0]:g} to {ends[1]:g}" for key, ends in stream.limits if ends)
    return f"{stream.use}{rules}{limits}".replace("_", " ")
