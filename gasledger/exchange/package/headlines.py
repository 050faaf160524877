"""Holds the tonnes and credits that an earlier release's documents show first against its totals.json.

They are found by their labels, which have been the same since release 0.1.0. A release that changes a label
must add the new one here, and keep the old.
"""

import logging
import math
import re
from collections.abc import Callable, Iterator
from io import BytesIO
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from pypdf import PdfReader

from gasledger.exchange.package.claim import TONNES, TOTAL, Claim
from gasledger.exchange.package.write import GUIDE, REPORT, TOTALS, WORKBOOK

_NUMBER = r"(-?[0-9][0-9,]*(?:\.[0-9]+)?|no figure|–)"
_README = re.compile(rf"^Emission reductions \(ER\) +{_NUMBER} .*\n.*\nCredits +{_NUMBER}$", re.MULTILINE)
_TILES = re.compile(rf"Emission reductions, t CO2e\s+{_NUMBER}[^0-9]{{0,40}}?Credits\s+{_NUMBER}")
_YEAR_ROW = re.compile(
    rf"^(?:([0-9]{{4}})(?:/[0-9]{{2}})? \S+ to \S+|Total){f' {_NUMBER}' * 6} ", re.MULTILINE
)
# The title and the footer have the plant's name, which may look like a figure.
_TITLE = re.compile(r"\A.*?\. Monitoring period \S+ to \S+, both included\.$", re.DOTALL | re.MULTILINE)
_FOOTER = re.compile(r"^Monitoring report, \S+ to \S+: .*", re.MULTILINE)
_SUMMARY_PAGES = 3
_LARGEST_PART = 20_000_000  # bytes
_ROUNDING = 0.0501  # t: the documents show one decimal


class _Shown(NamedTuple):
    period: str
    figure: str
    text: str


def headline_differences(name: str, content: bytes, claim: Claim) -> Iterator[str]:
    try:
        shown = list(READERS[name](content))
    except Exception as error:  # the file is a stranger's, and its readers raise all kinds
        yield f"it cannot be read: {type(error).__name__}: {error}"
        return
    if not {(TOTAL, "ER"), (TOTAL, "credits")} <= {each[:2] for each in shown}:
        yield "it does not show ER and credits where its release puts them"
    for period, figure, text in dict.fromkeys(shown):
        sums = claim.sums.get(period)
        claimed = getattr(sums, figure, None)
        if (value := _number(text)) is None:
            agrees = sums is not None and (claimed is None or sums.ER is None)
        else:
            agrees = claimed is not None and math.isclose(value, claimed, rel_tol=1e-9, abs_tol=_ROUNDING)
        if not agrees:
            stated = "no figure" if claimed is None else f"{claimed:,.1f}".removesuffix(".0")
            yield f"it shows {text:.40} for {figure} ({period:.40}), and {TOTALS} has {stated}"


def _number(text: str) -> float | None:
    if text in ("no figure", "–"):
        return None
    try:
        return float(text.replace(",", ""))
    except ValueError:
        return math.nan


def _pairs(pattern: re.Pattern[str], text: str) -> Iterator[_Shown]:
    for reduction, credits in pattern.findall(text):
        yield from (_Shown(TOTAL, "ER", reduction), _Shown(TOTAL, "credits", credits))


def _in_readme(content: bytes) -> Iterator[_Shown]:
    return _pairs(_README, content.decode())


def _in_report(content: bytes) -> Iterator[_Shown]:
    """The tiles and the table of years, on the page that has the tiles."""
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    pages = islice(PdfReader(BytesIO(content)).pages, _SUMMARY_PAGES)
    texts = (_FOOTER.sub("", _TITLE.sub("", page.extract_text())) for page in pages)
    text = next((each for each in texts if _TILES.search(each)), "")
    yield from _pairs(_TILES, text)
    for year, *cells in _YEAR_ROW.findall(text):
        yield from (_Shown(year or TOTAL, *pair) for pair in zip((*TONNES, "credits"), cells, strict=True))


def _in_workbook(content: bytes) -> Iterator[_Shown]:
    """The values that are saved in the sheet Results. Its formulas are not worked out."""
    periods: dict[str, str] = {}
    for row in _results_sheet(ZipFile(BytesIO(content))).iterfind("{*}sheetData/{*}row"):
        cells = {cell.attrib["r"].rstrip("0123456789"): _saved_value(cell) for cell in row}
        if cells.get("A") == "Figure":
            heads = ((column, x) for column, x in cells.items() if x == "Period" or x.isdecimal())
            periods = {column: TOTAL if head == "Period" else head for column, head in heads}
        elif cells.get("A") in (*TONNES, "credits"):
            yield from (_Shown(at, cells["A"], cells.get(column, "")) for column, at in periods.items())


def _results_sheet(book: ZipFile) -> Element:
    def part(name: str) -> Element:
        with book.open(f"xl/{name}") as file:
            return fromstring(file.read(_LARGEST_PART))

    (sheet,) = part("workbook.xml").iterfind("{*}sheets/{*}sheet[@name='Results']")
    (relation,) = (value for key, value in sheet.items() if key.endswith("}id"))
    (target,) = (x.attrib["Target"] for x in part("_rels/workbook.xml.rels") if x.get("Id") == relation)
    return part(target)


def _saved_value(cell: Element) -> str:
    return cell.findtext("{*}v") or cell.findtext("{*}is/{*}t") or ""


READERS: dict[str, Callable[[bytes], Iterator[_Shown]]] = {
    GUIDE: _in_readme,
    REPORT: _in_report,
    WORKBOOK: _in_workbook,
}
