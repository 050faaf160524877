"""Compares a package's documents with the same documents made again."""

import hashlib
import logging
import re
import zlib
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import IO, NamedTuple
from xml.etree.ElementTree import ParseError, fromstring, iterparse
from zipfile import BadZipFile, ZipFile

from pypdf import PdfReader

from gasledger.exchange.format.differences import is_close, json_differences
from gasledger.exchange.format.manifest import read_json

_TOKEN = re.compile(r"[0-9][0-9,]*\.[0-9]+|\S")

_STAMPED = "docProps/core.xml"  # it holds the time of writing
_SHEET = re.compile(r"xl/worksheets/sheet([0-9]+)\.xml")


def document_differences(reported: Path, derived: Path, cautions: list[str]) -> Iterator[str]:
    if derived.suffix == ".json":
        yield from json_differences(
            *(read_json(each.name, each.read_bytes()) for each in (reported, derived))
        )
    elif derived.suffix == ".xlsx":
        yield from workbook_differences(reported, derived)
    elif reported.read_bytes() == derived.read_bytes():
        return
    elif derived.suffix != ".pdf":
        yield "it is not what the readings give"
    elif differences := list(page_differences(reported, derived)):
        yield from differences
    else:
        cautions.append(
            f"The text of {derived.name} agrees with the readings, but its bytes differ, "
            "so its charts and its looks are not checked: rely on the workbook."
        )


def page_differences(reported: Path, derived: Path) -> Iterator[str]:
    """For files whose bytes differ, as another machine's libraries or rounding can make them."""
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    ours = PdfReader(derived).pages
    try:
        theirs = PdfReader(reported).pages
        if len(theirs) != len(ours):
            yield f"it has {len(theirs)} page(s), and the readings give {len(ours)}"
            return
        texts = [page.extract_text() for page in theirs]
    except Exception as error:  # the file is a stranger's, and pypdf raises all kinds
        yield f"it cannot be read: {error}"
        return
    for number, (text, page) in enumerate(zip(texts, ours, strict=True), start=1):
        if difference := text_difference(text, page.extract_text()):
            yield f"page {number} {difference}"


def text_difference(reported: str, derived: str) -> str | None:
    def around(match: re.Match[str] | None) -> str:
        return " ".join(match.string[max(match.start() - 25, 0) : match.end() + 25].split()) if match else ""

    for theirs, ours in zip_longest(_TOKEN.finditer(reported), _TOKEN.finditer(derived)):
        if not (theirs and ours and _agree(theirs[0], ours[0])):
            return f"has {around(theirs)!r}, and the readings give {around(ours)!r}"
    return None


def _agree(theirs: str, ours: str) -> bool:
    """A figure that lies on a tie may round either way in its last decimal."""
    if theirs == ours or len(theirs) == 1 or len(ours) == 1:
        return theirs == ours
    decimals = {len(each.partition(".")[2]) for each in (theirs, ours)}
    first, second = (float(re.sub("[,.]", "", each)) for each in (theirs, ours))
    return len(decimals) == 1 and abs(first - second) <= 1


class _Element(NamedTuple):
    cell: str  # that it is in, if any
    tag: str
    attributes: dict[str, str]
    text: str


def workbook_differences(reported: Path, derived: Path) -> Iterator[str]:
    try:
        with ZipFile(reported) as theirs, ZipFile(derived) as ours:
            if sorted(theirs.namelist()) != sorted(ours.namelist()):
                yield "it has other sheets or parts than gasledger writes: was it saved from a spreadsheet?"
                return
            book = fromstring(ours.read("xl/workbook.xml"))
            titles = [sheet.attrib["name"] for sheet in book.iterfind("{*}sheets/{*}sheet")]
            for name in ours.namelist():
                sheet = _SHEET.fullmatch(name)
                title = f"sheet {titles[int(sheet[1]) - 1]!r}" if sheet else f"its part {name}"
                if theirs.getinfo(name).file_size > 2 * ours.getinfo(name).file_size + 10_000:
                    yield f"{title} is far larger than it should be"
                elif name != _STAMPED and _digest(theirs, name) != _digest(ours, name):
                    with theirs.open(name) as one, ours.open(name) as other:
                        yield from _first_difference(one, other, title)
    except (BadZipFile, ParseError, zlib.error, EOFError, OSError, ValueError, RuntimeError) as error:
        yield f"it cannot be read as a workbook: {error}"


def _digest(book: ZipFile, name: str) -> bytes:
    digest = hashlib.sha256()
    with book.open(name) as part:
        while chunk := part.read(1 << 20):
            digest.update(chunk)
    return digest.digest()


def _elements(part: IO[bytes]) -> Iterator[_Element]:
    cell = ""
    for event, element in iterparse(part, ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "end":
            yield _Element(cell, tag, dict(element.attrib), element.text or "")
            element.clear()
        if tag == "c":
            cell = element.get("r", "") if event == "start" else ""


def _first_difference(reported: IO[bytes], derived: IO[bytes], title: str) -> Iterator[str]:
    nothing = _Element("", "", {}, "")
    for theirs, ours in zip_longest(_elements(reported), _elements(derived), fillvalue=nothing):
        if theirs == ours or (theirs[:3] == ours[:3] and ours.tag == "v" and _near(theirs.text, ours.text)):
            continue
        place = f"{title}, cell {cell:.20}," if (cell := ours.cell or theirs.cell) else title
        if theirs.cell == ours.cell and theirs.text != ours.text:
            yield f"{place} has {theirs.text!r:.200}, and the readings give {ours.text!r:.200}"
        else:
            yield f"{place} is not as gasledger writes it"
        return


def _near(reported: str, derived: str) -> bool:
    try:
        return is_close(float(reported), float(derived))
    except ValueError:
        return False
