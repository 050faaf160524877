"""Turns the times on a local clock into UTC, through the hour that repeats and the hour that is missing."""

from datetime import datetime, timedelta, tzinfo

import polars as pl

from calc.core.errors import BadInput
from calc.core.instants import MICROSECONDS
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import quoted
from ingest.files.core.remarks import Remarks
from ingest.files.options import FileOptions
from ingest.files.times.stamps import DAY

_QUARTER_HOUR = 900 * MICROSECONDS  # clocks change only on these
_REPEAT_SPAN = 7200 * MICROSECONDS


def with_offsets(rows: pl.DataFrame, zone: tzinfo) -> pl.DataFrame:
    """Adds the zone's offset at `local`, `before` and `after` a change. They differ only within one."""
    quarters = rows["local"] // _QUARTER_HOUR
    distinct = quarters.unique().sort()
    moments = [datetime(1970, 1, 1) + timedelta(minutes=15 * quarter) for quarter in distinct]
    places = distinct.search_sorted(quarters)

    def offsets(fold: int) -> pl.Series:
        ahead = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for moment in moments)
        return pl.Series([offset // timedelta(microseconds=1) for offset in ahead], dtype=pl.Int64).gather(
            places
        )

    return rows.with_columns(before=offsets(0), after=offsets(1))


class LocalClock:
    def __init__(
        self, zone: tzinfo, marks_ends: bool, options: FileOptions, bookmark: Bookmark, remarks: Remarks
    ) -> None:
        self._zone, self._marks_ends = zone, marks_ends
        self._options, self._bookmark, self._remarks = options, bookmark, remarks
        self._newest_first: bool | None = None

    def to_utc(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds `time`. Each `series` of rows passes through a repeated hour by itself."""
        before, after, unzoned = pl.col("before"), pl.col("after"), pl.col("offset").is_null()
        rows = with_offsets(rows, self._zone)
        rows = rows.with_columns(time=pl.col("local") - pl.coalesce("offset", before))
        if self._newest_first is None:
            trend = rows.select(pl.col("local").diff().over("series").sign().sum()).item()
            self._newest_first = trend < 0 if abs(trend) > 1 else None
        if (missing := rows.filter(unzoned & (before < after))).height:
            self._refuse_missing_hour(missing, rows)
        if (repeated := rows.with_row_index().filter(unzoned & (before > after))).height:
            second = self._second_pass(repeated)
            rows = rows.with_columns(rows["time"].scatter(second["index"], second["local"] - second["after"]))
        return rows

    def _refuse_missing_hour(self, missing: pl.DataFrame, rows: pl.DataFrame) -> None:
        """The moment of the change itself may end an interval, or begin a day."""
        earlier = with_offsets(missing.with_columns(pl.col("local") - 1), self._zone)
        real = rows.filter(pl.col("before") == pl.col("after"))["time"]
        excused = (earlier["before"] == earlier["after"]) & (
            (missing["local"] % DAY == 0) | (~missing["time"].is_in(real.implode()) & self._marks_ends)
        )
        if not excused.all():
            row = missing.filter(~excused).row(0, named=True)
            minutes = abs(row["before"]) // (60 * MICROSECONDS)
            standard = f"{'-' if row['before'] < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
            raise BadInput(
                f"line {row['line']}: {quoted(row['stamp'])} does not exist in {self._zone}, where the "
                "clocks went forward. If the logger keeps standard time all year, give "
                f"{self._options.spell('timezone', standard)}; if it keeps UTC, "
                f"{self._options.spell('timezone', 'UTC')}."
            )

    def _second_pass(self, repeated: pl.DataFrame) -> pl.DataFrame:
        """The rows that were written after the clock went back, told by their order in the file."""
        chosen = []
        sign = -1 if self._newest_first else 1
        for (series, _), rows in repeated.group_by("series", pl.col("local") // DAY, maintain_order=True):
            stamps = rows["local"]
            last, turned = self._bookmark.repeated_hour.get(str(series), (None, False))
            if last is None or abs(stamps[0] - last) > _REPEAT_SPAN:
                last, turned = None, False
            steps = (stamps - stamps.shift(fill_value=last)) * sign
            turns = (steps < 0).fill_null(False).cum_sum() + int(turned)
            later = (
                turns > 0 if turns[-1] == 1 else ~stamps.is_first_distinct() | (steps == 0).fill_null(False)
            )
            if turns[-1] > 1 or (last is None and not later.any()):
                self._remarks.note(
                    "the clocks went back, and the order of rows does not show which pass of the repeated "
                    "hour this is. A stamp's first row is taken as the first pass",
                    1,
                    rows["line"][0],
                    quoted(rows["stamp"][0]),
                )
            self._bookmark.repeated_hour[str(series)] = stamps[-1], turns[-1] > 0
            chosen.append(rows.filter(~later if self._newest_first else later))
        return pl.concat(chosen)
