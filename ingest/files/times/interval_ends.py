"""A reading stands from its time onward, so one stamped at its interval's end is moved to the start."""

from collections.abc import Iterator
from datetime import tzinfo

import polars as pl

from calc.core.errors import BadInput
from calc.core.instants import MICROSECONDS
from ingest.files.core.bookmark import Bookmark
from ingest.files.options import FileOptions
from ingest.files.times.clock_changes import with_offsets
from ingest.files.times.stamps import DAY

_ENOUGH_TO_MEASURE = 50


class IntervalEnds:
    """Holds a channel's first readings back until they show how long its interval is."""

    def __init__(self, zone: tzinfo, options: FileOptions, bookmark: Bookmark) -> None:
        self._zone, self._options, self._intervals = zone, options, bookmark.intervals
        self._held: dict[str, pl.DataFrame] = {}
        self._row_stamps = pl.Series(dtype=pl.Int64)

    def see_rows(self, stamps: pl.Series) -> None:
        """A wide file's rows show the interval of a column that has few readings of its own."""
        self._row_stamps = pl.concat([self._row_stamps, stamps]).head(_ENOUGH_TO_MEASURE)

    def move(self, channel: str, readings: pl.DataFrame) -> pl.DataFrame:
        if channel in self._held:
            readings = pl.concat([self._held.pop(channel), readings])
        if channel not in self._intervals and readings.height < _ENOUGH_TO_MEASURE:
            self._held[channel] = readings
            return readings.clear()
        return self._moved(channel, readings)

    def rest(self) -> Iterator[pl.DataFrame]:
        return (self._moved(channel, readings) for channel, readings in self._held.items())

    def _moved(self, channel: str, readings: pl.DataFrame) -> pl.DataFrame:
        if channel not in self._intervals:
            self._intervals[channel] = self._measure(channel, readings)
        interval = self._intervals[channel]
        if interval % DAY:
            return readings.with_columns(pl.col("time") - interval)
        # Days and months go by the calendar: one may have 23 hours, or 28 days.
        back = "-1mo" if 28 <= interval // DAY <= 31 else f"-{interval // DAY}d"
        local = pl.col("local").cast(pl.Datetime("us")).dt.offset_by(back).cast(pl.Int64)
        moved = with_offsets(readings.with_columns(local), self._zone)
        return moved.with_columns(time=pl.col("local") - pl.coalesce("offset", "before")).drop(
            "before", "after"
        )

    def _measure(self, channel: str, readings: pl.DataFrame) -> int:
        if self._options.interval is not None:
            return round(self._options.interval * MICROSECONDS)
        own, of_rows = _usual_step(readings["local"]), _usual_step(self._row_stamps)
        if step := (own or of_rows if readings.height > 2 else of_rows or own):
            return step
        raise BadInput(
            f"line {readings['line'][0]}: the stamps mark the ends of intervals, and those of {channel} are "
            "too few or too uneven to show how long one is. Give "
            f"{self._options.spell('interval', '15min')}, say."
        )


def _usual_step(stamps: pl.Series) -> int | None:
    steps = stamps.unique().sort().diff().drop_nulls()
    if steps.is_empty():
        return None
    usual: int = steps.sort()[(steps.len() - 1) // 2]
    if steps.is_between(usual * 0.88, usual * 1.12).sum() * 2 <= steps.len():
        return None
    return round(usual / MICROSECONDS) * MICROSECONDS or usual
