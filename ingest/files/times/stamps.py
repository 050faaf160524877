"""Reads the time columns of a block of rows, as the file's clock showed them."""

import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta

import polars as pl

from calc.core.errors import BadInput
from calc.core.instants import MICROSECONDS
from ingest.files.cells.dates import CLOCK, ORDERS, has_short_year, read_date
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import quoted
from ingest.files.layout.time_columns import TimeColumns
from ingest.files.options import DateOrder, FileOptions

DAY = 86_400 * MICROSECONDS
_EPOCH = date(1970, 1, 1)
_SERIAL_OF_EPOCH = 25_569  # as spreadsheets count days
_ISO = r"^(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}(?::[0-5][0-9](?:\.[0-9]+)?)?Z?$"
_COMPACT = r"^((?:19|20)[0-9]{6})[T _]?([0-9]{2})([0-9]{2})([0-9]{2})?(Z?)$"


def stamp_text(columns: TimeColumns) -> pl.Expr:
    """One text for a stamp, however many columns it is spread over."""

    def cell(column: int) -> pl.Expr:
        return pl.col(str(column)).fill_null("").str.strip_chars()

    def whole(column: int) -> pl.Expr:
        return cell(column).str.strip_suffix(".0")

    day = cell(columns.date[0])
    if len(columns.date) == 3:
        year, month, number = map(whole, columns.date)
        day = pl.concat_str(year.str.replace(r"^([0-9]{2})$", "20${1}"), month, number, separator="-")
    if not columns.clock:
        return day
    if columns.clock_in_parts:
        parts = [whole(column).str.zfill(2) for column in columns.clock]
        clock = pl.concat_str([*parts, pl.lit("00")][:3], separator=":")
    else:
        # A workbook gives a bare time on the day from which it counts, and 24:00 on the next.
        clock = cell(columns.clock[0]).str.replace(r"^(?:1899-12-3[01]|1904-01-01)[ T]", "")
        clock = clock.str.replace(r"^(?:1900-01-01|1904-01-02)[ T]00", "24")
    return pl.concat_str(day.str.replace(r"[ T]0?0:00(?::00(?:\.0+)?)?$", ""), clock, separator=" ")


class StampReader:
    def __init__(
        self, options: FileOptions, bookmark: Bookmark, all_stamps: Callable[[], Iterable[pl.DataFrame]]
    ) -> None:
        self._options, self._bookmark, self._all_stamps = options, bookmark, all_stamps
        self._order = options.date_order or bookmark.date_order

    def read(self, rows: pl.DataFrame) -> pl.DataFrame:
        """From `stamp`, adds `local` (microseconds, null if unreadable), `offset` and `day_end`."""
        # A long file repeats each stamp for every tag.
        starts = rows["stamp"].ne_missing(rows["stamp"].shift())
        distinct = rows.select("line", "stamp").filter(starts)
        read = _read_iso(distinct["stamp"])
        if read is None:
            parts = _split(distinct)
            days = pl.col("date").replace_strict(self._days(parts), default=None, return_dtype=pl.Int64)
            read = parts.select(
                local=pl.coalesce(days, "numbered") + pl.col("clock"),
                offset="offset",
                day_end=pl.col("clock") == DAY,
            )
        return rows.hstack(read if read.height == rows.height else read[starts.cum_sum() - 1])

    def _days(self, parts: pl.DataFrame) -> dict[str, int | None]:
        texts = parts["date"].unique().to_list()
        if self._order is None and any(
            len(_meanings(text, ORDERS)) > 1 or _needs_order(text) for text in texts
        ):
            self._order = self._find_order()
        order = self._order or "dmy"
        dates = {text: read_date(text, order) for text in texts}
        if self._order is None:
            dates = {text: next(iter(_meanings(text, ORDERS)), None) for text in texts}
        return {text: None if day is None else (day - _EPOCH).days * DAY for text, day in dates.items()}

    def _find_order(self) -> DateOrder | None:
        """Looks through the file for a date that can be read one way only. None if the order is moot."""
        possible, open_dates = list(ORDERS), dict[str, int]()
        for rows in self._all_stamps():
            for text, line in (
                _split(rows).unique("date", keep="first", maintain_order=True)["date", "line"].rows()
            ):
                fitting = [order for order in possible if _is_plausible(text, order)]
                if fitting:
                    possible = fitting
                if len(_meanings(text, possible)) > 1:
                    open_dates.setdefault(text, line)
            if len(possible) == 1:
                self._bookmark.date_order = possible[0]
                return possible[0]
        for text, line in open_dates.items():
            if len(meanings := _meanings(text, possible)) > 1:
                raise BadInput(
                    f"line {line}: the date {quoted(text.strip())} could be "
                    f"{' or '.join(f'{day.day} {day:%B %Y}' for day in sorted(meanings))}, and no other date "
                    f"settles it. Give {self._options.spell('date_order', '|'.join(possible))}."
                )
        return possible[0]


def _read_iso(stamps: pl.Series) -> pl.DataFrame | None:
    """The fast way, for a block whose stamps are all ISO 8601 of one shape."""
    if not stamps.str.contains(_ISO).all():
        return None
    first = stamps[0]
    seconds = "" if first[16:17] != ":" else ":%S%.f" if "." in first else ":%S"
    pattern = f"%Y-%m-%d{first[10]}%H:%M{seconds}{'Z' if first.endswith('Z') else ''}"
    local = stamps.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    if local.has_nulls():
        return None
    offset = pl.lit(0 if first.endswith("Z") else None, pl.Int64)
    return local.cast(pl.Int64).to_frame("local").with_columns(offset=offset, day_end=False)


def _meanings(text: str, orders: Iterable[DateOrder]) -> set[date]:
    return {day for order in orders if (day := read_date(text, order))}


def _needs_order(text: str) -> bool:
    """True for 31/01/2025, which shows the order for the rest of its file."""
    return len({read_date(text, order) for order in ("dmy", "mdy")}) > 1


def _is_plausible(text: str, order: DateOrder) -> bool:
    """A two-digit year is not in the future, and it comes last in 02-Jan-25."""
    day = read_date(text, order)
    if day is None or not has_short_year(text):
        return day is not None
    return day <= date.today() + timedelta(days=2) and not (order == "ymd" and re.search("[A-Za-z]{3}", text))


def _split(rows: pl.DataFrame) -> pl.DataFrame:
    """Each stamp's `date` as text or `numbered` in microseconds, its `clock` and its `offset` from UTC."""
    stamp = pl.col("stamp")
    if rows["stamp"].str.contains(r"[^\x00-\x7f]").any():
        rows = rows.with_columns(stamp.str.normalize("NFKC"))
    if rows["stamp"].str.contains(_COMPACT).any():
        spread = stamp.str.replace(_COMPACT, "${1} ${2}:${3}:${4}${5}").str.replace(r":(Z?)$", "${1}")
        rows = rows.with_columns(spread)
    rows = rows.with_columns(
        date=stamp.str.replace(CLOCK, " "), time=stamp.str.extract(CLOCK, 0).fill_null("0:00")
    )
    rows = rows.join(_clocks(rows["time"].unique()), on="time", how="left", maintain_order="left")
    number = (
        pl.col("date").str.strip_chars().str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    )
    rows = rows.with_columns(number=number)
    number = pl.col("number")
    seconds, milliseconds = number.is_between(6e8, 5e9), number.is_between(6e11, 5e12)
    return rows.with_columns(
        numbered=pl.when(number.is_between(20_000, 80_000))
        .then(((number - _SERIAL_OF_EPOCH) * 86_400).round() * MICROSECONDS)
        .when(seconds)
        .then((number * MICROSECONDS).round())
        .when(milliseconds)
        .then((number * 1000).round())
        .cast(pl.Int64),
        offset=pl.when(seconds | milliseconds).then(0).otherwise("offset"),
    )


def _clocks(times: pl.Series) -> pl.DataFrame:
    def field(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64).fill_null(0)

    half, zone = pl.col("half").str.to_lowercase(), pl.col("zone")
    hour = (
        pl.when(half.is_null())
        .then(field("hour"))
        .when((field("hour") <= 12) | (half == "p"))
        .then(pl.when(field("hour") <= 23).then(field("hour") % 12 + (half == "p").cast(pl.Int64) * 12))
    )
    fraction = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    clock = ((hour * 60 + field("minute")) * 60 + field("second")) * MICROSECONDS + fraction
    shift = zone.str.extract_groups(r"(?P<sign>[-+])(?P<h>[0-9]{1,2}?):?(?P<m>[0-9]{2})?$").struct
    minutes = shift["h"].cast(pl.Int64).fill_null(0) * 60 + shift["m"].cast(pl.Int64).fill_null(0)
    valid = (field("minute") < 60) & (field("second") <= 60) & (clock <= DAY) & (minutes <= 14 * 60)
    ahead = pl.when(shift["sign"] == "-").then(-minutes).otherwise(minutes) * 60 * MICROSECONDS
    return (
        times.str.extract_groups(CLOCK)
        .struct.unnest()
        .select(time=times, clock=pl.when(valid).then(clock), offset=pl.when(zone.is_not_null()).then(ahead))
    )
