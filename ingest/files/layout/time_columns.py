"""Finds the columns that hold the time: one, a date and a time, or a year, a month and a day."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import tzinfo

from calc.core.errors import BadInput
from ingest.files.cells.dates import looks_like_clock, looks_like_date
from ingest.files.cells.names import words
from ingest.files.core.errors import NoMatch, listed
from ingest.files.layout.header import TIME_NAMES, Header, is_number
from ingest.files.options import FileOptions, read_zone

_DATE_PARTS = (
    {"year", "yr", "yyyy", "yy", "jahr", "año", "ano", "année", "tahun"},
    {"month", "mon", "mo", "mm", "monat", "mes", "mês", "mois", "bulan"},
    {"day", "dd", "tag", "día", "dia", "jour", "hari"},
)
_CLOCK_PARTS = (
    {"hour", "hr", "hh", "hour ending", "stunde", "hora", "heure", "jam"},
    {"minute", "min", "minuto", "menit"},
    {"second", "sec", "ss", "sekunde", "segundo"},
)
_STARTS = {"start", "from", "begin", "beginning", "von"}
_ENDS = {"end", "ending", "to", "until", "bis"}
_ZONE = re.compile(r"(?<![a-z])(?:UTC|GMT)(?![a-z])(?: ?[-+][01]?[0-9](?::?[0-5][0-9])?)?", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    date: tuple[int, ...]  # a date or a whole stamp; or year, month and day
    clock: tuple[int, ...]  # a time of day; or hour, minute and second
    clock_in_parts: bool
    zone: tzinfo | None  # as the header gives it
    marks_ends: bool

    @property
    def all(self) -> tuple[int, ...]:
        return self.date + self.clock


def find_time_columns(header: Header, taken: Collection[int], options: FileOptions) -> TimeColumns:
    if options.time_column:
        chosen = [header.find(name, options.spell("time_column", name)) for name in options.time_column]
        days = 3 if len(chosen) >= 3 and not _mostly(header, chosen[0], looks_like_date) else 1
        date, clock = chosen[:days], chosen[days : days + 3]
    else:
        free = [column for column in range(header.width) if column not in taken]
        date = _find_date(header, free, options)
        clock = _find_clock(header, [column for column in free if column not in date], date, options)
    title = " ".join(
        text
        for column in date + clock
        for text in (header.label(column), *(r.cell(column) for r in header.unit_rows))
    )
    zone = _ZONE.search(title)
    return TimeColumns(
        tuple(date),
        tuple(clock),
        clock_in_parts=bool(clock) and _mostly(header, clock[0], is_number),
        zone=read_zone(zone[0]) if zone else None,
        marks_ends=bool(_ENDS & set(words(title))) and not _STARTS & set(words(title)),
    )


def _find_date(header: Header, free: list[int], options: FileOptions) -> list[int]:
    dated = [
        c
        for c in free
        if _mostly(header, c, lambda cell: looks_like_date(cell) and not looks_like_clock(cell))
    ]
    parts = [[column for column in header.named(names) if column in free] for names in _DATE_PARTS]
    if all(parts) and not set(dated) & set(header.named(TIME_NAMES)):
        return [columns[0] for columns in parts]
    # A bare number is a time only under a name that says so.
    dated = dated or [
        column
        for column in free
        if TIME_NAMES & set(words(header.label(column))) and _mostly(header, column, _is_numbered_stamp)
    ]
    if not dated:
        example = f" Line {header.data[0].line} holds {listed(header.data[0].cells)}." if header.data else ""
        raise NoMatch(
            f"no column holds dates, such as 2025-01-31 14:30.{example} "
            f"Name the column with {options.spell('time_column', 'NAME')}."
        )
    return [_choose(header, dated, options)]


def _find_clock(header: Header, free: list[int], date: list[int], options: FileOptions) -> list[int]:
    if len(date) == 1 and any(_has_time_of_day(cell) for cell in header.values(date[0])):
        return []
    if clocks := [column for column in free if _mostly(header, column, looks_like_clock)]:
        timely = [
            c
            for c in clocks
            if (TIME_NAMES | _STARTS | _ENDS | _CLOCK_PARTS[0]) & set(words(header.label(c)))
        ]
        # Hours run, say, look like a time of day too.
        if named := timely or [
            column for column in clocks if column == max(date) + 1 and not header.label(column)
        ]:
            return [_choose(header, named, options)]
    found: list[int] = []
    for names in _CLOCK_PARTS:
        if not (columns := [c for c in header.named(names) if c in free and _mostly(header, c, is_number)]):
            break
        found.append(columns[0])
    unread = clocks or [c for c in header.named(TIME_NAMES) if c in free and header.values(c)]
    if (
        not found
        and unread
        and len(set(days := [tuple(row.cell(c) for c in date) for row in header.data])) < len(days)
    ):
        raise BadInput(
            f"dates repeat, and the column {listed([header.label(unread[0])])} may hold the time of day. "
            "Write its times as 14:30 under the name 'time', or name the columns with "
            f"{options.spell('time_column', 'NAME')}."
        )
    return found


def _choose(header: Header, columns: list[int], options: FileOptions) -> int:
    preferences = (
        columns,
        [column for column in columns if _ZONE.search(header.label(column))],
        [column for column in header.named(TIME_NAMES) if column in columns],
        [column for column in columns if _STARTS & set(words(header.label(column)))],
    )
    for preferred in preferences:
        if len({tuple(header.values(column)) for column in preferred}) == 1:
            return preferred[0]
    raise BadInput(
        f"the columns {listed([header.label(column) for column in columns])} hold different times. "
        f"Choose one with {options.spell('time_column', 'NAME')}, or give each its own file."
    )


def _mostly(header: Header, column: int, test: Callable[[str], bool]) -> bool:
    """A third is enough, since a short table may have more summary rows than days."""
    cells = header.values(column)[:30]
    return bool(cells) and sum(map(test, cells)) * 3 >= len(cells)


def _is_numbered_stamp(cell: str) -> bool:
    return bool(re.fullmatch(r"(?:[0-9]{5}|[0-9]{8,14})(?:[.,][0-9]+)?|[0-9][.,][0-9]+[eE]\+?[0-9]+", cell))


def _has_time_of_day(cell: str) -> bool:
    if is_number(cell) and not looks_like_date(cell):
        return not re.fullmatch(r"[0-9]{5}(?:[.,]0*)?|[0-9]{8}", cell)
    return ":" in cell and not re.search(r"[ T]0?0:00(?::00(?:\.0+)?)?$", cell)
