"""The README of the verifier's package."""

from aggregate.chain.link import Link
from calc.core.readings import Quality
from gasledger.exchange.package.results import PackageTotals
from gasledger.runtime.safe_text import printable, tonnes

_TEXT = """\
{plant}
{methodology}, {from} to {to}

Emission reductions (ER)   {reduction} t CO2e{provisional}
  without corrections      {uncorrected} t CO2e
Credits                    {credits:,}
Findings                   {findings}, in totals.json

TO CHECK THIS FOLDER

Install gasledger, in the release that manifest.json names or a later one, and run

    gasledger verify THIS_FOLDER --key KEY --head HASH

It changes nothing here. It checks the signatures and the chain, holds the raw readings against the chain,
works every figure out again from them, and names each file, day or figure that differs. Run it before you
save the workbook from a spreadsheet program, which rewrites the file.

A later release lists what it could not check. If its rules give other figures, it shows both.

Take KEY and HASH from your own records, such as a site visit or the heads that the plant has published.
Anyone can make a folder that agrees with itself. This one says:

    key    {key}
    head   {head} (link {links:,})

A pass shows that the figures follow from these readings, entries and plant file, and that these are the
ones that the holder of the key sealed. It cannot show that the instruments told the truth.

WHAT IS HERE

report.pdf      the monitoring report, in the order of the CDM form: start here
workbook.xlsx   the calculation in live formulas, from hourly records and samples up to ER
totals.json     the figures by month and year, with and without corrections; findings; every entry
plant.toml      the plant's description, without secrets; the chain holds its earlier versions
readings/       raw readings: every day up to the period's end, and the days after it that bear on it
samples/        those of the readings that are samples and tickets, once more
hours/          hourly records, corrections applied
entries/        corrections, shutdowns, notes, calibrations and closed periods
chain/          the signed hash chain, from its first link
manifest.json   each file's size and SHA-256, the period and the box's clock; signed

The tables are Parquet, cut by UTC month. A reading is as it was taken: in its own unit, before any
correction or range check. Its quality is one of:
{qualities}
"""


def guide(totals: PackageTotals, head: Link) -> str:
    total = totals["total"]
    stored = (each for each in Quality if each < Quality.OUT_OF_RANGE)
    fields = {
        "plant": printable(totals["plant"]),
        "reduction": tonnes(total["ER"]),
        "provisional": ", provisional" if total["provisional"] else "",
        "uncorrected": tonnes(totals["uncorrected"]["total"]["ER"]),
        "credits": total["credits"],
        "findings": len(totals["findings"]),
        "key": head.fields["key"],
        "head": head.hash,
        "links": head.number,
        "qualities": ", ".join(f"{each.value} {each.label}" for each in stored),
    }
    return _TEXT.format_map(totals | fields)
