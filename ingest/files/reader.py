"""Turns one file into frames of readings for the store."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import polars as pl

from calc.core.errors import BadInput
from ingest.files.cells.names import ChannelNames
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import NoMatch, ReadFromStart, listed, quoted
from ingest.files.core.remarks import Remarks
from ingest.files.layout.columns import Feed, LongColumns, tag_feeds
from ingest.files.layout.table_choice import open_table
from ingest.files.options import FileOptions
from ingest.files.rows.repeats import RepeatCounter
from ingest.files.rows.row_filter import RowFilter
from ingest.files.times.clock_changes import LocalClock
from ingest.files.times.interval_ends import IntervalEnds
from ingest.files.times.stamps import StampReader, stamp_text
from ingest.files.values.numbers import NumberReader
from ingest.files.values.quality_flags import apply_flags
from ingest.source import Site

FRAME_READINGS = 500_000
_KEPT = ("feed", "time", "value", "quality", "place")


class FileReader:
    """Raises BadInput, at once or from `frames`, for anything that it would have to guess.

    A `bookmark` from an earlier reader of the same file skips what that one read. In a `growing` file, a
    last line with no end is left for later.
    """

    def __init__(
        self,
        path: Path,
        site: Site,
        options: FileOptions,
        bookmark: Bookmark | None = None,
        growing: bool = False,
    ) -> None:
        self.bookmark = bookmark.model_copy(deep=True) if bookmark else Bookmark()
        self.remarks = Remarks()
        self._channels, self.options, self._growing = site.channels, options, growing
        self._names = ChannelNames(site.channels)
        self._events_before = dict(self.bookmark.latest_event)
        with _reading():
            self.table, self.layout, self._text = open_table(
                path, self._names, options, self.bookmark, growing
            )
        self.feeds = list(self.layout.feeds)
        self._feeds_of_tag: dict[tuple[str, str], list[int]] = {}
        self.zone = options.timezone or self.layout.time.zone or site.timezone
        separator, marks_ends = self.table.separator, self.layout.marks_ends
        self._row_filter = RowFilter(self.layout, separator, self._names, options, self.remarks)
        self._stamps = StampReader(options, self.bookmark, self._all_stamps)
        self._clock = LocalClock(self.zone, marks_ends, options, self.bookmark, self.remarks)
        self._numbers = NumberReader(
            site.channels, separator, options, self.bookmark, self.remarks, self._all_cells
        )
        self._ends = IntervalEnds(self.zone, options, self.bookmark)
        self._repeats = RepeatCounter()

    def frames(self) -> Iterator[pl.DataFrame]:
        """The frames that `Sink.import_frames` takes, each in order of channel and time."""
        waiting: list[pl.DataFrame] = []
        with _reading(), closing(self._repeats):
            for block in self._blocks():
                if (readings := self._readings(block)) is not None:
                    waiting.append(readings)
                if sum(frame.height for frame in waiting) >= FRAME_READINGS * 0.7:
                    yield self._frame(waiting)
                    waiting = []
        if self.layout.long and not self.feeds and not self._growing:
            raise NoMatch(
                f"no tag in the column {quoted(self.layout.header.label(self.layout.long.tag))} matches a "
                f"channel. It has {listed(sorted(self.remarks.unused_tags))}, and the plant has "
                f'{listed(self._names.spellings)}. Give a channel column = "its tag" in the plant file.'
            )
        waiting += [readings.select(_KEPT) for readings in self._ends.rest()]
        if any(frame.height for frame in waiting):
            yield self._frame(waiting)
        if self._text:
            self.bookmark.offset, self.bookmark.lines = self._text.reached

    def _blocks(self) -> Iterator[pl.DataFrame]:
        return self.table.blocks(self.layout.first_line, self._row_filter.columns, self.layout.header.width)

    def _all_stamps(self) -> Iterator[pl.DataFrame]:
        for block in self._blocks():
            yield block.select("line", stamp=stamp_text(self.layout.time))

    def _all_cells(self) -> Iterator[pl.Series]:
        for block in self._blocks():
            yield pl.concat([block[str(column)] for column in self.layout.value_columns])

    def _readings(self, rows: pl.DataFrame) -> pl.DataFrame | None:
        long = self.layout.long
        rows = self._row_filter.drop_cut_line(rows)
        rows = self._with_feeds(rows, long) if long else rows.with_columns(series=pl.lit("", pl.String))
        rows = self._stamped(self._with_content(rows))
        rows = self._row_filter.drop_dated_summaries(rows)
        if rows.is_empty():
            return None
        self._row_filter.check_lengths(rows)
        rows = self._clock.to_utc(rows)
        cells = self._numbers.read(self._cells(rows), self.feeds)
        if "flag" in cells.columns:
            cells = apply_flags(cells, self.options, self.bookmark)
        if cells["quality"].has_nulls():
            cells = cells.filter(pl.col("quality").is_not_null())
            self.remarks.skip("no-value", rows["line"].n_unique() - cells["line"].n_unique())
        if cells.is_empty():
            return None
        return self._moved_to_starts(self._with_places(cells), rows).select(_KEPT)

    def _with_feeds(self, rows: pl.DataFrame, long: LongColumns) -> pl.DataFrame:
        """Keeps the rows of a long file whose tags are the plant's, and adds their `feed`."""
        unit = pl.lit("") if long.unit is None else pl.col(str(long.unit)).fill_null("")
        rows = rows.with_columns(series=pl.col(str(long.tag)).fill_null(""), unit=unit)
        keys = ["series"] if long.unit is None else ["series", "unit"]
        tags = rows.group_by("series", "unit").agg(pl.col("line").min(), pl.len()).sort("line")
        known = []
        for tag, written, line, count in tags.iter_rows():
            if (tag, written) not in self._feeds_of_tag:
                if not (
                    feeds := tag_feeds(self.layout, long, self._names, tag.strip(), written.strip(), line)
                ):
                    if tag.strip():
                        self.remarks.unused_tag(tag.strip())
                        self.remarks.skip("other-tag", count)
                    continue
                self._feeds_of_tag[tag, written] = list(range(len(self.feeds), len(self.feeds) + len(feeds)))
                self.feeds += feeds
            known += [(tag, written, feed) for feed in self._feeds_of_tag[tag, written]]
        if "" in tags["series"]:
            untagged = rows.filter(pl.col("series") == "", pl.col(str(long.value)).is_not_null())
            self.remarks.skip("no-tag", untagged.height)
        schema = pl.Schema({"series": pl.String(), "unit": pl.String(), "feed": pl.UInt32()})
        return rows.join(pl.DataFrame(known, schema, orient="row"), on=keys, maintain_order="left")

    def _with_content(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A form's unfilled rows need no valid time: it may list 30 February."""
        flags = {feed.quality for feed in self.feeds if feed.quality is not None}
        filled = pl.any_horizontal(pl.col(map(str, {*self.layout.value_columns, *flags})).is_not_null())
        if (empty := rows.filter(~filled)).is_empty():
            return rows
        stamped = empty.filter(pl.col(str(self.layout.time.date[0])).str.contains(r"\S"))
        self.remarks.skip("no-value", stamped.height)
        return rows.filter(filled)

    def _stamped(self, rows: pl.DataFrame) -> pl.DataFrame:
        if rows.is_empty():
            return rows
        rows = self._stamps.read(rows.with_columns(stamp=stamp_text(self.layout.time)))
        if rows["local"].has_nulls():
            self._row_filter.skip_unstamped(rows.filter(pl.col("local").is_null()))
            rows = rows.filter(pl.col("local").is_not_null())
        undecided = not (self.options.stamp or self.layout.marks_ends or self.layout.header.is_toa5)
        if undecided and rows["day_end"].any() and any(map(self._stands_for_a_time, self.feeds)):
            line, stamp = rows.filter("day_end").select("line", "stamp").row(0)
            raise BadInput(
                f"line {line}: {quoted(stamp)} ends a day, so the stamps may mark the ends of their "
                f"intervals. Give {self.options.spell('stamp', 'start|end')}."
            )
        return rows

    def _cells(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A row for each value, whichever form the file has."""
        times = rows.select("line", "time", "local", "offset")
        if long := self.layout.long:
            cells = times.with_columns(feed=rows["feed"], text=rows[str(long.value)])
            return cells if long.quality is None else cells.with_columns(flag=rows[str(long.quality)])
        if not any(feed.marks_ends for feed in self.feeds):
            times = times.drop("local", "offset")
        cells = pl.concat([times] * len(self.feeds), rechunk=True).with_columns(
            feed=pl.int_range(pl.len(), dtype=pl.UInt32) // rows.height,
            text=pl.concat([rows[str(feed.column)] for feed in self.feeds], rechunk=True),
        )
        if all(feed.quality is None for feed in self.feeds):
            return cells
        none = pl.Series([], dtype=pl.String).extend_constant(None, rows.height)
        flags = [none if feed.quality is None else rows[str(feed.quality)] for feed in self.feeds]
        return cells.with_columns(flag=pl.concat(flags))

    def _stands_for_a_time(self, feed: Feed) -> bool:
        return self._channels[feed.channel].kind == "continuous"

    def _moved_to_starts(self, cells: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        if not any(feed.marks_ends for feed in self.feeds):
            return cells
        if not self.layout.long:
            self._ends.see_rows(rows["local"])
        moved = []
        for (number,), own in cells.group_by("feed", maintain_order=True):
            feed = self.feeds[number]
            if feed.marks_ends and self._stands_for_a_time(feed):
                own = self._ends.move(feed.channel, own)
            moved.append(own)
        return pl.concat(moved)

    def _with_places(self, cells: pl.DataFrame) -> pl.DataFrame:
        cells = cells.with_columns(place=pl.lit(0, pl.Int32))
        discrete = [
            number for number, feed in enumerate(self.feeds) if self._channels[feed.channel].is_discrete
        ]
        if not discrete or not (is_event := cells["feed"].is_in(discrete)).any():
            return cells
        events = cells.filter(is_event)
        events = events.with_columns(channel=self._channel_names(events["feed"]))
        latest = self.bookmark.latest_event
        spans = events.group_by("channel").agg(first=pl.col("time").min(), last=pl.col("time").max())
        for channel, first, last in spans.iter_rows():
            if channel in self._events_before and first <= self._events_before[channel]:
                raise ReadFromStart  # it may have a twin above the bookmark
            latest[channel] = max(last, latest.get(channel, last))
        return cells.with_columns(cells["place"].scatter(is_event.arg_true(), self._repeats.places(events)))

    def _channel_names(self, feeds: pl.Series) -> pl.Series:
        return pl.Series([feed.channel for feed in self.feeds]).gather(feeds)

    def _frame(self, parts: list[pl.DataFrame]) -> pl.DataFrame:
        readings = pl.concat(parts)
        feed, time = pl.col("feed"), pl.col("time")
        ordered = (feed > feed.shift()) | ((feed == feed.shift()) & (time >= time.shift()))
        for keys in (["feed"], ["feed", "time"]):  # most files are in order of time, and one key sorts faster
            if not readings.select(ordered.all()).item():
                readings = readings.sort(keys, maintain_order=True)
        return readings.select(
            pl.Series("channel", [feed.channel for feed in self.feeds], pl.Categorical).gather(
                readings["feed"]
            ),
            time.cast(pl.Datetime("us", "UTC")),
            "value",
            "quality",
            "place",
        )


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"the file cannot be read: {error.strerror or error}") from None
