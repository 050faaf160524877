"""A channel over any span, in no more points than a chart can draw, with its peaks and its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from aggregate.queries.raw_readings import corrected_trace
from aggregate.readings.load import windows
from aggregate.readings.signals import load_signals
from aggregate.readings.step_function import Steps
from aggregate.store.sql import Cursor, among, scalar
from aggregate.store.store import Store
from calc.core.arrays import Times
from calc.core.channel import Channel
from calc.core.instants import DAY, HOUR, MINUTE
from calc.core.readings import Quality

SECOND = MINUTE // 60
_ROUND_STEPS = [
    *(n * unit for unit in (SECOND, MINUTE) for n in (1, 2, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 4, 6, 8, 12)),
]
_LONGEST_FROM_READINGS = 14 * DAY
_SHORTEST_GAP = 1e-7  # h: less is rounding

Gap = tuple[int, int, float]  # its start, its end, and the hours that are missing between them

# `weight` is the hours covered or, of samples and tickets, their number. `total` is the mean times that.
_PIECES = pl.Schema(
    {"start": pl.Int64, "total": pl.Float64, "weight": pl.Float64, "low": pl.Float64, "high": pl.Float64}
)


@dataclass(frozen=True)
class Grid:
    """Steps of one length. The last one stops at `end`."""

    start: int
    end: int
    step: int

    @classmethod
    def within(cls, start: int, end: int, most: int, origin: int, shortest: int = SECOND) -> "Grid":
        """Round steps, counted from `origin`, so that a chart that is moved keeps its points."""
        least = max(-((start - end) // (most - 1)), shortest)
        step = next((each for each in _ROUND_STEPS if each >= least), -(-least // DAY) * DAY)
        return cls(start - (start - origin) % step, end, step)

    @property
    def edges(self) -> Times:
        return np.append(np.arange(self.start, self.end, self.step), self.end)

    @property
    def needs_readings(self) -> bool:
        return self.step < 30 * MINUTE and self.end - self.start <= _LONGEST_FROM_READINGS


def has_at_most(store: Store, name: str, start: int, end: int, most: int) -> bool:
    own = among("series", [each.id for each in store.catalogue.series([name])])
    some = f"SELECT 1 FROM readings WHERE {own} AND time >= {start} AND time < {end} LIMIT {most + 1}"
    with store.database.cursor() as cursor:
        return bool(scalar(cursor, f"SELECT count(*) FROM ({some})") <= most)


def each_reading(store: Store, name: str, start: int, end: int) -> pl.DataFrame:
    """`time`, `value` and `quality`; and `was`, where a correction replaced the value."""
    trace = corrected_trace(store, name, start, end)
    replaced, stored = trace.originals or (np.zeros(len(trace.times), bool), trace.values)
    qualities = np.where(replaced & (trace.qualities == 0), np.uint8(Quality.CORRECTED), trace.qualities)
    columns = {"time": trace.times, "value": trace.values, "was": np.where(replaced, stored, np.nan)}
    labels = pl.Series([Quality(each).label for each in qualities.tolist()], dtype=pl.String)
    return pl.DataFrame(columns, nan_to_null=True).with_columns(quality=labels)


def exact_gaps(store: Store, name: str, start: int, end: int) -> list[Gap]:
    with store.database.cursor() as cursor:
        steps = load_signals(cursor, store.catalogue, [name], start, end)[name].steps
    if steps is None or start >= end:
        return []
    turns = steps.gap_edges()
    edges = np.unique([start, *turns[(turns > start) & (turns < end)], end])
    return _runs(edges, np.where(np.isnan(steps.at(edges[:-1])), np.diff(edges) / HOUR, 0))


def pieces_from_readings(store: Store, name: str, grid: Grid) -> pl.DataFrame:
    def pieces(cursor: Cursor) -> Iterator[pl.DataFrame]:
        edges = grid.edges
        # The windows are counted in whole hours, so they are cut at every hour's worth of steps.
        coarse = np.append(edges[: -1 : max(HOUR // grid.step, 1)], edges[-1])
        for window in windows(cursor, store.catalogue, [name], coarse):
            start, end = int(window[0]), int(window[-1])
            signal = load_signals(cursor, store.catalogue, [name], start, end)[name]
            if signal.steps is None:
                values = signal.values
                yield _pieces(signal.times, values, np.ones(len(values)), values, values)
            else:
                yield _cells(signal.steps, edges[(edges >= start) & (edges <= end)])

    with store.database.cursor() as cursor:
        return pl.concat(pieces(cursor))


def _cells(steps: Steps, edges: Times) -> pl.DataFrame:
    cells = steps.cells(edges)
    return _pieces(edges[:-1], cells.integral, cells.covered / HOUR, cells.minimum, cells.maximum)


def _pieces(*columns: np.ndarray) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(_PIECES, columns, strict=True)), nan_to_null=True).cast(_PIECES)


def pieces_from_hours(hours: pl.DataFrame, channel: Channel) -> pl.DataFrame:
    """In the channel's own unit; a counter's are its rate in an hour."""
    value, weight = pl.col("value"), pl.col("count" if channel.is_discrete else "covered")
    total = value / channel.amount_scale if channel.amount_unit else value * weight
    return hours.select("start", total=total, weight=weight, low="minimum", high="maximum").cast(_PIECES)


def pieces_of_stream(hours: pl.DataFrame, figure: str) -> pl.DataFrame:
    """In kg/h. A stream's peaks are those of its hours."""
    total = pl.col("destroyed" if figure == "destroyed" else "value") * 1000
    rate = total / pl.col("covered")
    return hours.select("start", total=total, weight="covered", low=rate, high=rate).cast(_PIECES)


def points(pieces: pl.DataFrame, grid: Grid) -> pl.DataFrame:
    """`time`, `value`, `low`, `high` and `weight`, for each step that has data."""
    time = pl.col("start") - (pl.col("start") - grid.start) % grid.step
    known = pieces.filter(pl.col("weight") > 0, pl.col("total").is_not_null(), pl.col("start") >= grid.start)
    steps = known.group_by(time=time).agg(
        pl.col("low").min(),
        pl.col("high").max(),
        pl.col("weight").sum(),
        value=pl.col("total").sum() / pl.col("weight").sum(),
    )
    return steps.sort("time").select("time", "value", "low", "high", "weight")


def gaps_among(found: pl.DataFrame, grid: Grid, start: int, end: int) -> list[Gap]:
    """The runs of steps that lack any time from `start` to `end`, however little."""
    edges = grid.edges
    covered = np.zeros(len(edges) - 1)
    covered[(found["time"].to_numpy() - grid.start) // grid.step] = found["weight"].to_numpy()
    edges = np.clip(edges, start, max(start, end))
    return _runs(edges, np.diff(edges) / HOUR - covered)


def _runs(edges: Times, missing: np.ndarray) -> list[Gap]:
    turns = np.flatnonzero(np.diff(missing > _SHORTEST_GAP, prepend=False, append=False)).tolist()
    return [(int(edges[a]), int(edges[b]), float(missing[a:b].sum())) for a, b in list(pairwise(turns))[::2]]
