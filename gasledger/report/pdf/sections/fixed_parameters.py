"""Data and parameters fixed ex ante."""

from collections.abc import Iterator
from itertools import groupby

from calc.engine.terms import Parameter, Scheduled
from calc.explain.records_used import minute_parameters
from gasledger.report.pdf.blocks import Block, Cell, Column, Heading, Table, Text, measure, numbers, words_of
from gasledger.report.report_data import PdfData

_MOST_STEPS = 10


def fixed_parameters(report: PdfData) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for term, name, use in _parameters(report):
        if term.source != "definition":
            remark = Text(f"NOT CHECKED against the source; {use}".rstrip("; "), "caution")
            rows.append(
                [name, f"{term.value:,.10g}", term.unit, term.source, use if term.checked else remark]
            )
    yield Text(
        "Defaults, and the values that the plant file fixes. A value from the plant file needs its own "
        "evidence, such as the registered design document. A default marked NOT CHECKED has not been "
        "compared with the document that is named: do so. Conversions of units are left out."
    )
    columns = [Column("Parameter", 2.3), *numbers("Value"), Column("Unit"), Column("Source", 2.5)]
    yield Table([*columns, Column("Remark", 2.4)], rows)
    names = report.outline.names
    dated = [x for x in report.terms if isinstance(x, Scheduled) and x.source != "the calendar"]
    if dated:
        yield Heading("Values that go by the date", 3)
        yield Table(
            [Column("Parameter", 2.3), Column("Unit"), Column("Source", 2.5), Column("Value", 3.4)],
            ([names[term], term.unit, term.source, _steps(report, term)] for term in dated),
        )


def _parameters(report: PdfData) -> Iterator[tuple[Parameter, str, str]]:
    """With its name, and where it is applied if not in the equations."""
    names = report.outline.names
    used = (term for term in report.terms if isinstance(term, Parameter))
    yield from ((term, names[term], "") for term in sorted(used, key=lambda term: names[term].casefold()))
    users: dict[tuple[str, float], tuple[Parameter, list[str]]] = {}
    for stream in report.streams.values():
        for term in minute_parameters(report.account.data, stream):
            users.setdefault((term.name, term.value), (term, []))[1].append(stream)
    yield from ((term, term.name, f"in the hours of {', '.join(own)}") for term, own in users.values())


def _steps(report: PdfData, term: Scheduled) -> str:
    if term in report.amounts:
        values = ((report.year_name(x), report.value(term, "best", x.shown_rows)) for x in report.listed)
        return "; ".join(f"{words_of(measure(value))} in {year}" for year, value in values)
    runs = groupby(report.shown, lambda row: term.value_in(report.slices[row]))
    steps = [f"{words_of(measure(value))} from {report.days(list(rows))}" for value, rows in runs]
    return "; ".join(steps) if len(steps) <= _MOST_STEPS else "changes by month: see the workbook's Inputs"
