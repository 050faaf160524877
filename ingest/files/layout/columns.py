"""Works out from a table's first rows what each column is: wide, with one for each channel, or long."""

from collections import defaultdict
from dataclasses import dataclass, field

from calc.core.errors import BadInput
from ingest.files.cells.dates import looks_like_date
from ingest.files.cells.names import ChannelNames, Match, key, unit_within, without_brackets
from ingest.files.cells.units import conversion
from ingest.files.core.errors import NoMatch, NoRows, listed, quoted
from ingest.files.formats.table import MOST_COLUMNS, FileTable
from ingest.files.layout.header import Header, is_number, possible_headers
from ingest.files.layout.time_columns import TimeColumns, find_time_columns
from ingest.files.options import FileOptions

_TAG_NAMES = {
    "tag",
    "tagname",
    "tag name",
    "channel",
    "name",
    "point",
    "variable",
    "parameter",
    "sensor",
    "signal",
}
_VALUE_NAMES = {"value", "val", "reading", "result", "wert", "messwert", "valor", "valeur", "nilai"}
_QUALITY_NAMES = {"quality", "qual", "status", "flag", "qualifier", "qualität", "calidad"}
_UNIT_NAMES = {"unit", "units", "uom", "eng units", "einheit", "unidad", "unité"}
_TOA5_OF_AN_INTERVAL = {"avg", "tot", "min", "max", "std", "wvc"}


@dataclass(frozen=True)
class Feed:
    """A column or a tag, and the channel that it fills."""

    channel: str
    label: str
    unit: str  # as the file gives it, or empty
    scale: float
    offset: float
    marks_ends: bool
    column: int
    quality: int | None = None


@dataclass(frozen=True)
class LongColumns:
    tag: int
    value: int
    quality: int | None
    unit: int | None


@dataclass(frozen=True)
class Layout:
    header: Header
    time: TimeColumns
    marks_ends: bool
    feeds: list[Feed] = field(default_factory=list)
    long: LongColumns | None = None

    @property
    def first_line(self) -> int:
        return self.header.data[0].line

    @property
    def value_columns(self) -> list[int]:
        return [self.long.value] if self.long else sorted({feed.column for feed in self.feeds})

    @property
    def used(self) -> set[int]:
        others = (
            [self.long.tag, self.long.quality, self.long.unit]
            if self.long
            else [f.quality for f in self.feeds]
        )
        return {*self.time.all, *self.value_columns, *(column for column in others if column is not None)}

    @property
    def unused_columns(self) -> list[str]:
        unused = sorted(set(range(self.header.width)) - self.used)
        return [label for column in unused if (label := self.header.label(column))]


def find_layout(table: FileTable, names: ChannelNames, options: FileOptions) -> Layout:
    if any(len(row.cells) > MOST_COLUMNS for row in table.head):
        raise BadInput(f"a row has over {MOST_COLUMNS:,} columns. Is this a table of readings?")
    failures: list[tuple[int, NoMatch]] = []
    for header in possible_headers(table.head):
        try:
            return _layout_under(header, names, options)
        except NoMatch as failure:
            failures.append((len(header.data), failure))
    if failures:
        raise max(failures, key=lambda failure: failure[0])[1]
    if not any(cell for row in table.head for cell in row.cells):
        raise NoRows("the table is empty")
    raise NoMatch("no row names the columns. Add a first row, such as: time,flow")


def _layout_under(header: Header, names: ChannelNames, options: FileOptions) -> Layout:
    matches = _match_columns(header, names)
    if not header.data and (matches or header.named(_VALUE_NAMES)):
        raise NoRows(f"there are no rows of readings below the header on line {header.rows[0].line}")
    long = _find_long_columns(header, names, options, could_be_wide=bool(matches))
    if not long and not matches:
        labels = list(filter(None, map(header.label, range(header.width))))
        raise NoMatch(
            f"no column matches a channel. Line {header.rows[0].line} has {listed(labels)}, and the plant "
            "has "
            f'{listed(names.spellings)}. Give a channel column = "its heading" in the plant file, or, for a '
            "file "
            f"with a row for each tag, give {options.spell('tag_column', 'NAME')}."
        )
    time = find_time_columns(header, {long.tag, long.value} if long else matches, options)
    marks_ends = options.stamp == "end" if options.stamp else time.marks_ends
    if long:
        return Layout(header, time, marks_ends, long=long)
    return Layout(header, time, marks_ends, _wide_feeds(header, matches, names, options, marks_ends))


def _match_columns(header: Header, names: ChannelNames) -> dict[int, tuple[int, list[Match]]]:
    """By column: how many of its stacked names the match leaves out, and the match."""
    found = {}
    for column in range(header.width):
        for spelling in header.spellings(column):
            if matches := names.match(spelling):
                label = header.label(column)
                found[column] = (spelling != label) + (not label.endswith(spelling)), matches
                break
    return found


def _wide_feeds(
    header: Header,
    matches: dict[int, tuple[int, list[Match]]],
    names: ChannelNames,
    options: FileOptions,
    marks_ends: bool,
) -> list[Feed]:
    rivals: dict[str, list[tuple[tuple[int, ...], int, Match]]] = defaultdict(list)
    for column, (left_out, found) in matches.items():
        for match in found:
            rivals[match.channel].append(((-left_out, *match.rank[:2]), column, match))
    qualities = {key(header.label(c)): c for c in range(header.width) if c not in matches}
    feeds = []
    for channel, ranked in rivals.items():
        best = max(rank for rank, _, _ in ranked)
        (column, match), *others = [(column, match) for rank, column, match in ranked if rank == best]
        label = header.label(column)
        if others:
            raise BadInput(
                f"line {header.rows[0].line}: the columns "
                f"{listed([label, *(header.label(c) for c, _ in others)])} "
                f'all match the channel {channel}. Give it column = "the whole heading", or rename the '
                "others."
            )
        where = f"line {header.rows[0].line}: the column {quoted(label)}"
        unit, (scale, offset) = _column_unit(header, column, match, names, where)
        ends = marks_ends
        if header.is_toa5 and not options.stamp:
            ends = header.rows[-1].cell(column).casefold() in _TOA5_OF_AN_INTERVAL
        own = [f"{key(without_brackets(label))} {word}" for word in ("quality", "qual", "flag")]
        quality = next((qualities[name] for name in (*own, "quality") if name in qualities), None)
        feeds.append(Feed(channel, label, unit, scale, offset, ends, column, quality))
    return feeds


def _column_unit(
    header: Header, column: int, match: Match, names: ChannelNames, where: str
) -> tuple[str, tuple[float, float]]:
    written = [match.unit, *_stated_units(header, column)]
    found = {
        conversion(unit, match.channel, names.channels[match.channel], where): unit
        for unit in written
        if unit.strip("-")
    }
    if len(found) > 1:
        raise BadInput(f"{where} has two units, {listed(list(found.values()))}. Delete the wrong one.")
    return next(((unit, factors) for factors, unit in found.items()), ("", (1.0, 0.0)))


def _stated_units(header: Header, column: int) -> list[str]:
    """A column's cells in the rows of units, and any unit in a stacked name."""
    stacked = [row.cell(column) for row in header.rows if row not in header.unit_rows and not header.is_toa5]
    return [*(row.cell(column) for row in header.unit_rows), *filter(None, map(unit_within, stacked))]


def _find_long_columns(
    header: Header, names: ChannelNames, options: FileOptions, could_be_wide: bool
) -> LongColumns | None:
    values = header.named(_VALUE_NAMES)
    if options.value_column:
        values = [header.find(options.value_column, options.spell("value_column", options.value_column))]
    if options.tag_column:
        tag = header.find(options.tag_column, options.spell("tag_column", options.tag_column))
    elif could_be_wide and not values:
        return None
    else:
        cells = {
            c: tuple(header.values(c)) for c in range(header.width) if c not in values and header.label(c)
        }
        tags = [column for column, texts in cells.items() if any(map(names.match, set(texts)))]
        if not tags and values and not could_be_wide:  # the plant's tags may come further down
            tags = header.named(_TAG_NAMES)
        if not tags:
            return None
        if len({cells.get(column) for column in tags}) > 1:
            raise BadInput(
                f"any of the columns {listed([header.label(column) for column in tags])} may hold the tags. "
                f"Choose one with {options.spell('tag_column', 'NAME')}."
            )
        tag = tags[0]
    quality = header.named({"quality"}) or header.named(_QUALITY_NAMES)
    if not values:
        taken = {tag, *quality, *find_time_columns(header, {tag}, options).all}
        values = [
            column
            for column in range(header.width)
            if column not in taken
            and any(is_number(c) and not looks_like_date(c) for c in header.values(column))
        ]
    if len(values) != 1:
        choice = f" of {listed([header.label(column) for column in values])}" if values else ""
        raise (BadInput if values else NoMatch)(
            f"the tags are in {quoted(header.label(tag))}, but it is not clear which column{choice} holds "
            f"the values. Give {options.spell('value_column', 'NAME')}."
        )
    return LongColumns(tag, values[0], next(iter(quality), None), next(iter(header.named(_UNIT_NAMES)), None))


def tag_feeds(
    layout: Layout, long: LongColumns, names: ChannelNames, tag: str, unit: str, line: int
) -> list[Feed]:
    """The channels that a long file's tag fills, if any."""
    feeds = []
    for match in names.match(tag):
        where = f"line {line}: the tag {quoted(tag)}"
        stated = match._replace(unit=unit or match.unit)
        written, (scale, offset) = _column_unit(layout.header, long.value, stated, names, where)
        feeds.append(
            Feed(match.channel, tag, written, scale, offset, layout.marks_ends, long.value, long.quality)
        )
    return feeds
