"""What a verifier goes through last: findings, closed periods, duties, and the chain."""

from collections.abc import Iterator, Sequence

from calc.core.findings import FindingResult
from gasledger.ledger.results import (
    CLAIMED,
)
from gasledger.report.pdf.blocks import (
    Block,
    Cell,
    Column,
    Formula,
    Heading,
    Table,
    Text,
    Tone,
    fixed,
    left_out,
    numbers,
    settled,
)
from gasledger.report.report_data import PdfData

MOST_FINDINGS, MOST_CLOSINGS = 200, 40
_SEVERITIES: dict[str, Tone] = {"error": "alarm", "warning": "caution", "info": "quiet"}
_STATES: dict[str, tuple[str, Tone]] = {
    "not met": ("Not met", "alarm"),
    "by document": ("To be shown by documents", "caution"),
    "met": ("Met, as the plant file describes the plant", "plain"),
}


def findings(report: PdfData) -> Iterator[Block]:
    found = gravest_first(report)
    if not found:
        yield Text("There are none.")
    elif report.plant.calendar.year_starts != (1, 1):
        yield Text("A finding names a crediting year by the calendar year in which it starts.")
    yield findings_table(found[:MOST_FINDINGS])
    yield from left_out(len(found) - MOST_FINDINGS, "findings", "totals.json")


def gravest_first(report: PdfData) -> list[FindingResult]:
    def weight(finding: FindingResult) -> tuple[int, float]:
        return list(_SEVERITIES).index(finding["severity"]), -settled(finding["evidence"].get("tonnes") or 0)

    return sorted(report.totals["findings"], key=weight)


def findings_table(found: Sequence[FindingResult]) -> Table:
    columns = [Column("Severity", 0.8), Column("Code", 1.6), Column("Finding", 6)]
    return Table([*columns, *numbers("Costs, t", width=0.9)], map(_finding, found))


def _finding(finding: FindingResult) -> list[Cell]:
    severity, cost = finding["severity"], finding["evidence"].get("tonnes")
    costs = "" if cost is None else fixed(cost)
    return [Text(severity, _SEVERITIES[severity]), finding["code"], finding["message"], costs]


def closed_periods(report: PdfData) -> Iterator[Block]:
    closings = report.closed
    if not closings:
        yield Text("No day of this period has been closed, so later data can change its figures unremarked.")
    for closed in closings[:MOST_CLOSINGS]:
        yield Heading(
            f"{closed['from']} to {closed['to']}: entry {closed['entry']}, by {closed['author']}", 3
        )
        styles = {key: ",.0f" if key == "credits" else ",.3f" for key in closed["difference"]}
        rows: list[list[Cell]] = [
            [title, *(fixed(claim[key], styles[key]) for key in CLAIMED)]
            for title, claim in (("As closed", closed["reported"]), ("Now", closed["current"]))
        ]
        changes = (
            Text(f"{x:+{styles[key]}}", "alarm") if x else "none" for key, x in closed["difference"].items()
        )
        yield Table([Column("t CO2e"), *numbers(*styles)], [*rows, ["Difference", *changes]])
    yield from left_out(len(closings) - MOST_CLOSINGS, "closed periods", "totals.json")


def duties(report: PdfData) -> Iterator[Block]:
    yield Text("The methodology's conditions and duties. No reading can show those that need a document.")
    conditions = report.account.conditions()
    for state, (title, tone) in _STATES.items():
        if own := [each for each in conditions if each.state == state]:
            yield Heading(title, 3)
            rows: list[list[Cell]] = [[each.paragraph, each.text, Text(state, tone)] for each in own]
            yield Table([Column("Where", 1.4), Column("Condition", 6), Column("State", 1.05)], rows)


def chain(report: PdfData) -> Iterator[Block]:
    head = report.head
    yield Text(
        "The readings, the entries and each version of the plant file are in a hash chain that the plant's "
        "box signs with its Ed25519 key. This report was made with the chain at this head."
    )
    rows = {
        "Public key": head["key"],
        "Head": head["hash"],
        "Link": f"{head['number']:,}, sealed {head['time']}",
    }
    yield Table([Column(""), Column("", 6)], ([Text(name, "quiet"), text] for name, text in rows.items()))
    yield Text("To check the package that this report came in, with the release that its manifest names:")
    yield Formula("gasledger verify FOLDER --key KEY --head HASH", "It changes nothing in the folder.")
    yield Text(
        "It checks the signatures and the chain, works every figure out again from the raw readings, writes "
        "this report again, and names whatever differs. Take KEY and HASH from your own records, such as a "
        "site visit or the heads that the plant has published: anyone can make a package that agrees with "
        "itself."
    )
    yield Text(
        "A pass shows that the figures follow from the readings, entries and plant file that the holder of "
        "the key sealed. It cannot show that the instruments told the truth, or that the plant is as "
        "described."
    )
