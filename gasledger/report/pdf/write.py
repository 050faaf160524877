"""The monitoring report: a PDF in the order of the CDM form. See docs/report.md."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from calc.core.errors import Failure
from config.atomic_write import atomic_write
from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.results import Totals
from gasledger.report.pdf.blocks import Block, Contents, Heading, Text
from gasledger.report.pdf.page_layout import as_pdf
from gasledger.report.pdf.sections import (
    data_quality,
    findings_and_conditions,
    monitored_parameters,
    results,
    summary,
)
from gasledger.report.pdf.sections.equations import Equations
from gasledger.report.pdf.sections.fixed_parameters import fixed_parameters
from gasledger.report.pdf.sections.samples import samples
from gasledger.report.report_data import PdfData

_READING_EQUATIONS = Text(
    "Equations are applied month by month. A monitored value has a low, a best and a high figure, and each "
    "place takes the bound that lowers the claim; exact means that the bounds agree. A level that changes "
    "within a year is shown as its mean, so the row may not multiply out: the workbook has each month. "
    "The annex derives the bounds from the records. In BE, PE, LE, MD and ER terms, t is tonnes of CO2e; "
    "for a gas stream, it is tonnes of methane."
)


def write_monitoring_report(path: Path, ledger: Ledger, dates: Dates) -> Totals:
    """The file appears whole or not at all. Returns the totals that it shows."""
    report = PdfData(ledger, dates)
    totals = report.totals
    title = f"Monitoring report, {totals['from']} to {totals['to']}: {totals['plant']}"
    footer = f"{totals['methodology']} · chain head {report.head['hash'][:16]}"
    content = as_pdf(_blocks(report), title, summary.stamp(report), footer)
    try:
        with atomic_write(path) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise Failure(f"{path} cannot be written: {error.strerror or error}") from error
    return totals


def _sections(report: PdfData) -> dict[str, dict[str, Iterable[Block]]]:
    """Each one's parts, by title. They are generators, which are run in this order."""
    equations = Equations(report)
    return {
        "The activity and its monitoring system": {"": summary.activity(report)},
        "Data and parameters fixed ex ante": {"": fixed_parameters(report)},
        "Data and parameters monitored": {
            "Channels by month": monitored_parameters.channels_by_month(report),
            "Gas streams and their efficiency": monitored_parameters.streams_by_month(report),
            "Samples and their precision": samples(report),
            "Instruments and calibrations": data_quality.instruments(report),
            "Gaps and substituted time": data_quality.gaps(report),
            "Corrections, shutdowns and notes": data_quality.corrections(report),
        },
        "Baseline emissions": {"": chain([_READING_EQUATIONS], equations.under("BE"))},
        "Project emissions": {"": equations.under("PE")},
        "Leakage": {"": equations.under("LE")},
        "Emission reductions": {
            "Methane destroyed": equations.under("MD"),
            "The claim": chain(equations.under("ER"), equations.others()),
            "By month": results.by_month(report),
            "With and without corrections": results.without_corrections(report),
            "Vintages and credits": results.vintages(report),
            "Lost credits": results.lost_credits(report),
        },
        "Comparison with the estimate": {"": results.against_estimate(report)},
        "Findings": {"": findings_and_conditions.findings(report)},
        "Closed figures": {"": findings_and_conditions.closed_periods(report)},
        "Conditions and duties": {"": findings_and_conditions.duties(report)},
        "The chain, and how to verify": {"": findings_and_conditions.chain(report)},
        "Annex: from records to bounds": {"": equations.annex()},
    }


def _blocks(report: PdfData) -> Iterator[Block]:
    sections = _sections(report)
    titles = [f"{number}  {title}" for number, title in enumerate(sections, start=1)]
    yield from summary.summary(report)
    yield Heading("Contents", 3)
    yield Contents(titles)
    for number, parts in enumerate(sections.values(), start=1):
        yield Heading(titles[number - 1], 1)
        for place, (title, blocks) in enumerate(parts.items(), start=1):
            if title:
                yield Heading(f"{number}.{place}  {title}")
            yield from blocks
