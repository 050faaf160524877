"""Reads the cells that hold values: decimal marks, digit groups, words and a lab's "<50"."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence

import polars as pl

from calc.core.channel import Channel
from calc.core.errors import BadInput
from calc.core.readings import Quality
from ingest.files.cells.names import tidy
from ingest.files.cells.units import conversion, known_unit
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import quoted
from ingest.files.core.remarks import Remarks
from ingest.files.formats.table import TRUE_NUMBER
from ingest.files.layout.columns import Feed
from ingest.files.options import DecimalMark, FileOptions
from ingest.values import SWITCH_WORDS

_EITHER = r"^[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}(?:[^0-9.,eE][^.,]*)?$"  # 1.234 and 1,234
_SHOWS: dict[DecimalMark, str] = {
    "point": r"^[-+<>\s]*(?:[0-9,' ]*\.[0-9]+(?:[eE][-+]?[0-9]+)?|[0-9]{1,3}(?:,[0-9]{3}){2,})[-\s%]*$",
    "comma": r"^[-+<>\s]*(?:[0-9.'\s]*,[0-9]+(?:[eE][-+]?[0-9]+)?|[0-9]{1,3}(?:\.[0-9]{3}){2,})[-\s%]*$",
}
_SPELLED: dict[str, re.Pattern[str]] = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{2,3}})*[{group} '’][0-9]{{3}})"
        rf"(?:[{point}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_CELL = re.compile(
    r"(?P<beyond>[<>≤≥]?)=? ?(?P<number>[-+]?[.,]?[0-9](?:[0-9.,'’]| [0-9])*(?:[eE][-+]?[0-9]+)?)"
    r" ?(?P<unit>.*)"
)
_MINUS_LAST = re.compile(r"^([0-9][0-9.,' ]*(?<=[0-9]))-$")  # not 12,- which is a round 12
_UNDETECTED = re.compile(r"[<>≤≥].*|n\.?d\.?|bdl|bql|lo[dq]|not detected|below .*", re.IGNORECASE)
_NO_VALUE = {"-", "--", "---", "–", "—", "?", "n/a", "na", "#n/a", "null", "none", "no data"}
_SHARE_OF_LIMIT = {"limit": 1.0, "half": 0.5, "zero": 0.0}


class NumberReader:
    def __init__(
        self,
        channels: Mapping[str, Channel],
        separator: str | None,
        options: FileOptions,
        bookmark: Bookmark,
        remarks: Remarks,
        all_cells: Callable[[], Iterable[pl.Series]],
    ) -> None:
        self._channels, self._separator, self._options = channels, separator, options
        self._bookmark, self._remarks, self._all_cells = bookmark, remarks, all_cells
        bookmark.decimal = options.decimal or bookmark.decimal

    def read(self, cells: pl.DataFrame, feeds: Sequence[Feed]) -> pl.DataFrame:
        """From `text` and `feed`, adds `value` (in the channel's unit) and `quality`, null if empty."""
        if self._bookmark.decimal is None:
            self._find_mark(cells)
        text = pl.col("text")
        if self._bookmark.decimal == "comma":
            if self._separator is None:
                with_comma = text.str.replace(".", ",", literal=True)
                cells = cells.with_columns(
                    text=pl.when(text.str.contains(TRUE_NUMBER)).then(with_comma).otherwise(text)
                )
            text = pl.when(~text.str.contains(".", literal=True)).then(
                text.str.replace(",", ".", literal=True)
            )
        value = cells.select(text.cast(pl.Float64, strict=False)).to_series()
        if (value.is_null() & cells["text"].is_not_null()).any():
            cells = cells.with_columns(pl.col("text").str.strip_chars().replace("", None))
            value = cells.select(text.cast(pl.Float64, strict=False)).to_series()
        tiny = (value.abs() < sys.float_info.min) & (value != 0)
        if any(feed.scale != 1 or feed.offset for feed in feeds):
            scales = pl.Series([feed.scale for feed in feeds]).gather(cells["feed"])
            value = value * scales + pl.Series([feed.offset for feed in feeds]).gather(cells["feed"])
        plain = (value.is_finite() & ~tiny).fill_null(False)
        cells = cells.with_columns(
            value=value, quality=pl.when(plain).then(pl.lit(Quality.GOOD.value, pl.UInt8))
        )
        odd = ~plain & cells["text"].is_not_null()
        return self._read_odd_cells(cells, odd, feeds) if odd.any() else cells

    def _read_odd_cells(self, cells: pl.DataFrame, odd: pl.Series, feeds: Sequence[Feed]) -> pl.DataFrame:
        rows = cells.filter(odd).select("feed", "text", "line")
        distinct = rows.group_by("feed", "text").agg(pl.col("line").min(), pl.len()).sort("line", "feed")
        read = [
            self._read_cell(feeds[feed], text, line, count)
            for feed, text, line, count in distinct.iter_rows()
        ]
        distinct = distinct.with_columns(
            value=pl.Series([value for value, _ in read], dtype=pl.Float64),
            quality=pl.Series([int(quality) for _, quality in read], dtype=pl.UInt8),
        )
        rows = rows.join(distinct, on=["feed", "text"], how="left", maintain_order="left")
        return cells.with_columns(
            cells[name].scatter(odd.arg_true(), rows[name]) for name in ("value", "quality")
        )

    def _read_cell(self, feed: Feed, written: str, line: int, count: int) -> tuple[float | None, Quality]:
        channel, text = self._channels[feed.channel], tidy(written[:200]).replace("−", "-").lstrip("'")
        where = f"line {line}: {quoted(written)} under {quoted(feed.label)}"
        if channel.unit.text == "bool" and text.casefold() in SWITCH_WORDS:
            return SWITCH_WORDS[text.casefold()], Quality.GOOD
        value, (scale, offset) = None, (feed.scale, feed.offset)
        cell = _CELL.fullmatch(_MINUS_LAST.sub(r"-\1", text))
        if cell and (not cell["unit"] or known_unit(cell["unit"])):
            value = self._number(cell["number"], where)
            if cell["unit"] and value is not None:
                scale, offset = conversion(cell["unit"], feed.channel, channel, where)
        if _UNDETECTED.fullmatch(text):
            # Missing time lowers a claim whichever way a channel is used. A missing sample may raise it.
            rule = self._options.censored.get(feed.channel, None if channel.is_discrete else "bad")
            value = self._censored(rule, text, value, feed, where)
            if value is not None:
                what = f"{feed.channel} is beyond the lab's limit, and is taken as: {rule}"
                self._remarks.note(what, count, line, quoted(written))
        if value is not None and not 0 < abs(value) < sys.float_info.min and math.isfinite(value * scale):
            return value * scale + offset, Quality.GOOD
        self._remarks.note(
            f"{feed.channel} has no number, so the reading is bad", count, line, quoted(written)
        )
        return None, Quality.NO_VALUE if text.casefold() in _NO_VALUE else Quality.NOT_A_NUMBER

    def _censored(
        self, rule: str | None, text: str, limit: float | None, feed: Feed, where: str
    ) -> float | None:
        rules = ["limit", "half", "zero", "bad"] if limit is not None else ["zero", "bad"]
        if text[0] in ">≥":
            rules = [choice for choice in rules if choice in ("limit", "bad")]
        if rule not in rules:
            choices = f"{feed.channel}={'|'.join(rules)}"
            raise BadInput(
                f"{where} is beyond the lab's limit. Any number in its place may raise the claim, and so may "
                f"leaving it out. Choose what lowers it with {self._options.spell('censored', choices)}: "
                "usually zero for an inlet, and limit for an outlet."
            )
        return None if rule == "bad" else (limit or 0.0) * _SHARE_OF_LIMIT[rule]

    def _number(self, text: str, where: str) -> float | None:
        mark = self._bookmark.decimal or "point"
        if _SPELLED[mark].fullmatch(text):
            digits = re.sub(r"[ '’,]" if mark == "point" else r"[ '’.]", "", text)
            return float(digits.replace(",", "."))
        other: DecimalMark = "comma" if mark == "point" else "point"
        if _SPELLED[other].fullmatch(text):
            raise BadInput(
                f"{where} has a decimal {other}, and the file is read with a decimal {mark}. Correct the "
                f"cell, or give {self._options.spell('decimal', other)}."
            )
        return None

    def _find_mark(self, cells: pl.DataFrame) -> None:
        """Takes the mark from the first number that shows it. Until one is needed, none is chosen."""
        self._bookmark.decimal = self._shown_by(cells["text"])
        if self._bookmark.decimal:
            return
        unclear = cells.filter(pl.col("text").str.contains(_EITHER))
        if self._separator is None:
            unclear = unclear.filter(~pl.col("text").str.contains(TRUE_NUMBER))
        if self._separator == ",":  # programs that separate with commas write points
            unclear = unclear.filter(pl.col("text").str.contains(",", literal=True))
        if unclear.height:
            self._bookmark.decimal = next(filter(None, map(self._shown_by, self._all_cells())), None)
        if unclear.height and self._bookmark.decimal is None:
            line, text = unclear.sort("line").select("line", "text").row(0)
            raise BadInput(
                f"line {line}: the mark in {quoted(text.strip())} may be a decimal mark or may group "
                f"thousands, and no other number settles it. "
                f"Give {self._options.spell('decimal', 'point|comma')}."
            )

    def _shown_by(self, texts: pl.Series) -> DecimalMark | None:
        marked = texts.filter(texts.str.contains("[.,]"))
        if self._separator is None:  # a workbook's true numbers say nothing of how its typist writes them
            marked = marked.filter(~marked.str.contains(TRUE_NUMBER))
        for sample in (marked.head(1000), marked):
            clear = sample.filter(~sample.str.contains(_EITHER))
            votes = {mark: clear.str.contains(pattern).sum() for mark, pattern in _SHOWS.items()}
            if any(votes.values()):
                return max(votes, key=lambda mark: votes[mark])
        return None
