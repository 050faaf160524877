"""Lays blocks out on A4 pages, as they come."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from io import BytesIO
from itertools import accumulate, pairwise

from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from gasledger.report.pdf import bar_chart
from gasledger.report.pdf.blocks import (
    Banner,
    Block,
    Cell,
    Chart,
    Column,
    Contents,
    Formula,
    Heading,
    Table,
    Text,
    Tiles,
    words_of,
)
from gasledger.report.pdf.fonts import ACCENT, AMBER, GREY, RED, RULE, WASH, Style, legible, paint

_LEFT, _WIDTH, _TOP, _BOTTOM = 48, 499, 786, 52
_PAD = 3.5
_BODY, _CELL, _MARGIN = Style(8.8), Style(7.6), Style(7.2, colour=GREY)
_HEADINGS = (Style(20, True), Style(14, True, ACCENT), Style(10.5, True, ACCENT), Style(8.5, True))
_SPACE_ABOVE = (0, 18, 11, 5)
_ROOM_BELOW = (0, 170, 120, 70)  # so that no heading ends a page
_FIGURE = re.compile(r"[-+±0-9.,%/e]{0,24}|PROVISIONAL")
_WASHES = {"caution": "#fdebc8", "alarm": "#fbe0de"}

Lines = tuple[Style, list[str]]


def as_pdf(blocks: Iterable[Block], title: str, stamp: str, footer: str) -> bytes:
    """The `stamp` is a warning at the head of every page."""
    output = BytesIO()
    # Not compressed, since two builds of zlib can give different bytes.
    canvas = Canvas(output, pagesize=A4, invariant=True, pageCompression=0, lang="en")
    canvas.setTitle(legible(title))
    canvas.setAuthor("")
    canvas.setSubject(stamp)
    canvas.setCreator("gasledger")
    pages = _Pages(canvas, title, stamp, footer)
    for block in blocks:
        pages.add(block)
    pages.finish()
    return output.getvalue()


def _styled(cell: Cell, style: Style) -> Style:
    return style if isinstance(cell, str) else style.toned(cell.tone)


def _spans(columns: Sequence[Column]) -> list[tuple[float, float]]:
    """The left and right of each one's text. Words keep their distance from a number before them."""
    scale = _WIDTH / sum(column.width for column in columns)
    edges = [_LEFT + x * scale for x in accumulate((column.width for column in columns), initial=0.0)]
    after_number = [False, *(a.is_number and not b.is_number for a, b in pairwise(columns))]
    return [
        (left + _PAD + 6 * is_apart, right - _PAD)
        for (left, right), is_apart in zip(pairwise(edges), after_number, strict=True)
    ]


def _in_cell(cell: Cell, style: Style, width: float) -> Lines:
    """A figure is made smaller rather than broken, since half of one reads as another."""
    own, words = _styled(cell, style), words_of(cell)
    if _FIGURE.fullmatch(words):
        return own.fitted(words, width), [words] if words else []
    return own, own.wrap(words, width)


class _Pages:
    def __init__(self, canvas: Canvas, title: str, stamp: str, footer: str) -> None:
        self._canvas, self._title, self._stamp, self._footer = canvas, title, stamp, footer
        self._y: float = _TOP
        self._sections: list[int] = []  # the page on which each starts
        self._listed: list[tuple[float, float]] = []  # where the contents want each one's page
        self._marks = 0

    def add(self, block: Block) -> None:
        match block:
            case Text(words, tone):
                self._prose(words, _BODY.toned(tone))
                self._y -= 5
            case Heading():
                self._heading(block)
            case Banner(title, words, tone):
                colour = RED if tone == "alarm" else AMBER
                self._box([(Style(10.5, True, colour), title), (_BODY, words)], _WASHES[tone], colour)
                self._y -= 6
            case Formula():
                self._formula(block)
            case Tiles():
                self._tiles(block)
            case Table():
                self._table(block)
            case Chart():
                self._room(bar_chart.HEIGHT)
                bar_chart.draw_chart(self._canvas, block, _LEFT, self._y, _WIDTH)
                self._y -= bar_chart.HEIGHT
            case Contents(titles):
                self._contents(titles)

    def finish(self) -> None:
        canvas, count = self._canvas, self._canvas.getPageNumber()
        self._turn()
        canvas.beginForm("count")
        _MARGIN.draw(canvas, _LEFT + _WIDTH - 13, 30, str(count))
        canvas.endForm()
        canvas.beginForm("contents")
        for (x, y), page in zip(self._listed, self._sections, strict=True):
            _CELL.draw(canvas, x, y, str(page), from_right=True)
        canvas.endForm()
        canvas.save()

    def _turn(self) -> None:
        canvas, right, stamp = self._canvas, _LEFT + _WIDTH, Style(7.6, True, "#ffffff")
        taken = stamp.width(self._stamp) + 12 if self._stamp else 0
        _MARGIN.draw(canvas, _LEFT, 806, _MARGIN.cut(self._title, _WIDTH - taken - 6))
        if self._stamp:
            self._fill(RED, right - taken, 815, taken, 13)
            stamp.draw(canvas, right - 6, 806, self._stamp, from_right=True)
        self._fill(RULE, _LEFT, 799, _WIDTH, 0.4)
        _MARGIN.draw(canvas, _LEFT, 30, self._footer)
        _MARGIN.draw(canvas, right - 15, 30, f"Page {canvas.getPageNumber()} of", from_right=True)
        canvas.doForm("count")
        canvas.showPage()
        self._y = _TOP

    def _room(self, height: float) -> None:
        if self._y - height < _BOTTOM and self._y < _TOP:
            self._turn()

    def _fill(self, colour: str, x: float, top: float, width: float, height: float) -> None:
        self._canvas.setFillColor(paint(colour))
        self._canvas.rect(round(x, 2), round(top - height, 2), width, round(height, 2), stroke=0, fill=1)

    def _prose(self, words: str, style: Style) -> None:
        for line in style.wrap(words, _WIDTH):
            self._room(style.leading)
            style.draw(self._canvas, _LEFT, self._y - style.size, line)
            self._y -= style.leading

    def _heading(self, heading: Heading) -> None:
        level = heading.level
        self._room(_TOP if level == 1 and not self._sections else _ROOM_BELOW[level])
        self._y -= _SPACE_ABOVE[level] if self._y < _TOP else 0
        if level in (1, 2):
            self._sections += [self._canvas.getPageNumber()] * (level == 1)
            self._marks += 1
            key = f"section {len(self._sections)}" if level == 1 else f"part {self._marks}"
            self._canvas.bookmarkHorizontalAbsolute(key, round(self._y + 6))
            self._canvas.addOutlineEntry(heading.words, key, level - 1)
        is_long = level == 0 and len(heading.words) > 100
        self._prose(heading.words, Style(11, True) if is_long else _HEADINGS[level])
        self._y -= 3

    def _formula(self, formula: Formula) -> None:
        self._y -= 3
        self._room(min(75 + 14 * formula.rows_below, 240))
        style = Style(8.4, True) if len(formula.words) < 400 else _CELL
        pieces = textwrap.wrap(
            formula.words, 2000, max_lines=6, placeholder=" … (`gasledger explain` has it all)"
        )
        self._box([*((style, piece) for piece in pieces), (_MARGIN, formula.citation)], WASH, ACCENT)
        self._y -= 0 if formula.rows_below else 6

    def _box(self, texts: Sequence[tuple[Style, str]], wash: str, edge: str) -> None:
        lines = [(style, line) for style, text in texts if text for line in style.wrap(text, _WIDTH - 16)]
        self._room(min(sum(style.leading for style, _ in lines) + 2 * _PAD, 200))
        for place, (style, line) in enumerate(lines):
            above, below = _PAD * (place == 0), _PAD * (place == len(lines) - 1)
            self._room(height := above + style.leading + below)
            self._fill(wash, _LEFT, self._y, _WIDTH, height + 0.3)
            self._fill(edge, _LEFT, self._y, 2.2, height + 0.3)
            style.draw(self._canvas, _LEFT + 9, self._y - above - style.size, line)
            self._y -= height

    def _tiles(self, tiles: Tiles) -> None:
        self._room(62)
        width = (_WIDTH + 6) / len(tiles.figures) - 6
        for place, cells in enumerate(tiles.figures):
            x = _LEFT + place * (width + 6)
            self._fill(WASH, x, self._y, width, 54)
            styles = (_MARGIN, Style(18, True, ACCENT), _MARGIN)
            for cell, style, down in zip(cells, styles, (13, 34, 46), strict=True):
                words = words_of(cell)
                _styled(cell, style).fitted(words, width - 16).draw(
                    self._canvas, x + 8, self._y - down, words
                )
        self._y -= 62

    def _contents(self, titles: Sequence[str]) -> None:
        rows, width = (len(titles) + 1) // 2, _WIDTH / 2 - 12
        self._room(rows * 11.5)
        for place, title in enumerate(titles):
            x, y = _LEFT + place // rows * (width + 24), self._y - 9 - place % rows * 11.5
            _CELL.draw(self._canvas, x, y, title)
            self._fill(RULE, x, y - 3, width, 0.3)
            self._canvas.linkRect("", f"section {place + 1}", (x, y - 3, x + width, y + 8), thickness=0)
            self._listed.append((x + width, y))
        self._canvas.doForm("contents")
        self._y -= rows * 11.5 + 6

    def _table(self, table: Table) -> None:
        """Its heads come again on each page. Only a very tall row is split between two."""
        spans = _spans(table.columns)

        def wrapped(cells: Sequence[Cell], style: Style) -> list[Lines]:
            return [_in_cell(x, style, right - left) for x, (left, right) in zip(cells, spans, strict=True)]

        def height(row: list[Lines]) -> float:
            return max(len(lines) for _, lines in row) * _CELL.leading + _PAD

        def draw(row: list[Lines], *, is_head: bool = False) -> None:
            for (style, lines), span, column in zip(row, spans, table.columns, strict=True):
                first = max(len(own) for _, own in row) - len(lines) if is_head else 0
                for number, line in enumerate(lines, start=first):
                    y = self._y - 9.4 - number * _CELL.leading
                    style.draw(self._canvas, span[column.is_number], y, line, from_right=column.is_number)
            self._y -= height(row)
            self._fill(GREY if is_head else RULE, _LEFT, self._y, _WIDTH, 0.4)

        heads = wrapped([column.title for column in table.columns], Style(7.2, True, GREY))
        has_heads, headed_page = any(column.title for column in table.columns), 0
        for cells in table.rows:
            row = wrapped(cells, _CELL)
            while any(lines for _, lines in row):
                is_headed = headed_page == self._canvas.getPageNumber()
                self._room(min(height(row), 150) + (0 if is_headed else height(heads) + 28))
                if has_heads and headed_page != self._canvas.getPageNumber():
                    draw(heads, is_head=True)
                headed_page = self._canvas.getPageNumber()
                fit = max(int((self._y - _BOTTOM - _PAD) / _CELL.leading + 1e-6), 1)
                draw([(style, lines[:fit]) for style, lines in row])
                row = [(style, lines[fit:]) for style, lines in row]
        self._y -= 8
