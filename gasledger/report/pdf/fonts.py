"""Measures, wraps and draws plain text in FiraGO, which comes with the product so that any box writes the
same bytes. It has Latin, Vietnamese, Greek, Cyrillic, Thai and Devanagari."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from io import BytesIO
from typing import Any

import pymupdf_fonts
import uharfbuzz
from reportlab.lib.colors import Color, HexColor
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont, shapeStr
from reportlab.pdfgen.canvas import Canvas

from gasledger.report.pdf.blocks import Tone

INK, GREY, RULE, WASH, ACCENT = "#1c2430", "#5d6875", "#cfd5dc", "#eef2f5", "#17565e"
AMBER, RED = "#9a5200", "#b3261e"
LONGEST_TEXT = 2500  # characters: any entry's reason fits

_COLOURS: dict[Tone, str] = {"quiet": GREY, "caution": AMBER, "alarm": RED}
_PRIVATE_USE = 0xE000
_NEEDS_SHAPING = re.compile("([\u0900-\u097f\u200c\u200d]+|[\u0e00-\u0e7f]+|.[\u0300-\u036f]+)")
_MOST_BREAKS = 10  # later line breaks show as ¶, so that a note cannot fill pages
_JOINERS = "\u200c\u200d"
_BREAKS_AFTER = "_./@,-"


@cache
def _font(is_bold: bool) -> TTFont:
    name = "figbo" if is_bold else "figo"
    data = pymupdf_fonts.myfont(name)
    font, shaper = TTFont(name, BytesIO(data)), uharfbuzz.Font(uharfbuzz.Face(data))

    face: Any = font.face

    def assign(code: int, glyph: int) -> None:
        face.charToGlyph[code], face.glyphToChar[glyph] = glyph, [code]
        face.charWidths[code] = shaper.get_glyph_h_advance(glyph) * 1000 / shaper.face.upem

    digits = uharfbuzz.Buffer()
    digits.add_str("0123456789")
    digits.guess_segment_properties()
    uharfbuzz.shape(shaper, digits, {"tnum": True})  # of one width, so that columns line up
    for code, digit in enumerate(digits.glyph_infos, start=ord("0")):
        assign(code, digit.codepoint)
    # ReportLab would number these as it meets them, and one report would then depend on the one before.
    free = (code for code in range(_PRIVATE_USE, 0xF800) if code not in face.charToGlyph)
    for glyph in range(shaper.face.glyph_count):
        if glyph not in face.glyphToChar:
            assign(next(free), glyph)
    registerFont(font)
    return font


@cache
def paint(colour: str) -> Color:
    return HexColor(colour)


@lru_cache(maxsize=4096)
def _width(is_bold: bool, line: str) -> float:
    """At a size of 1."""
    return float(_font(is_bold).stringWidth(line, 1))


def legible(text: str) -> str:
    """A character that cannot be drawn as it is meant shows as its code, such as [U+4E2D]."""
    if len(text) > LONGEST_TEXT:
        text = f"{text[:LONGEST_TEXT]}… ({len(text) - LONGEST_TEXT:,} more characters)"
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_legible, unicodedata.normalize("NFC", text.replace("\r\n", "\n"))))


def _legible(character: str) -> str:
    if character in f"\n{_JOINERS}":
        return character
    is_drawn = character.isprintable() and all(
        ord(character) in _font(x).face.charToGlyph for x in (False, True)
    )
    runs_leftward = unicodedata.bidirectional(character) in ("R", "AL", "AN")
    return character if is_drawn and not runs_leftward else f"[U+{ord(character):04X}]"


@dataclass(frozen=True)
class Style:
    size: float
    is_bold: bool = False
    colour: str = INK

    @property
    def leading(self) -> float:
        return self.size * 1.36

    def toned(self, tone: Tone) -> "Style":
        return Style(self.size, self.is_bold or tone in ("strong", "alarm"), _COLOURS.get(tone, self.colour))

    def width(self, line: str) -> float:
        return _width(self.is_bold, line) * self.size

    def wrap(self, text: str, width: float) -> list[str]:
        paragraphs = (each.replace("\n", " ¶ ") for each in legible(text).split("\n", _MOST_BREAKS))
        return [line for paragraph in paragraphs for line in self._lines(paragraph, width)]

    def fitted(self, line: str, width: float) -> "Style":
        """Smaller, if the line would be too wide."""
        return replace(
            self, size=min(self.size, math.floor(self.size * width * 10 / (self.width(line) or 1)) / 10)
        )

    def cut(self, text: str, width: float) -> str:
        first, *others = self.wrap(text, width - self.size)
        return f"{first}…" if others else first

    def _lines(self, text: str, width: float) -> Iterator[str]:
        line, used, space = list[str](), 0.0, self.width(" ")
        for word in text.split(" "):
            own = self.width(word)
            for piece in self._pieces(word, width) if own > width else [word]:
                own = own if piece is word else self.width(piece)
                if line and used + own > width:
                    yield " ".join(line)
                    line, used = [], 0.0
                line.append(piece)
                used += own + space
        yield " ".join(line)

    def _pieces(self, word: str, width: float) -> Iterator[str]:
        """Of a word that is wider than a line. A mark stays with its letter."""
        start, used, joint = 0, 0.0, 0
        for place, character in enumerate(word):
            used += self.width(character)
            if used > width and place > start and not unicodedata.category(character).startswith("M"):
                end = joint if joint > (start + place) // 2 else place
                yield word[start:end]
                start, used = end, self.width(word[end : place + 1])
            joint = place + 1 if character in _BREAKS_AFTER else joint
        yield word[start:]

    def draw(self, canvas: Canvas, x: float, y: float, line: str, *, from_right: bool = False) -> None:
        """`line` is one that `wrap` or `cut` gave, and `y` is its baseline."""
        if not line:
            return
        name = _font(self.is_bold).fontName
        pen = canvas.beginText(round(x - from_right * self.width(line), 2), round(y, 2))
        pen.setFont(name, self.size)
        pen.setFillColor(paint(self.colour))
        runs = _NEEDS_SHAPING.split(line)
        for place, run in enumerate(runs):
            if run:
                pen.textOut(shapeStr(run, name, self.size, force=True) if place % 2 else run)
        if runs[1:]:  # shaped glyphs have no characters of their own, for searching and copying
            canvas.addLiteral(f"/Span <</ActualText <FEFF{line.encode('utf-16-be').hex()}>>> BDC")
        canvas.drawText(pen)
        if runs[1:]:
            canvas.addLiteral("EMC")
