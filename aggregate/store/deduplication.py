"""Divides new readings into those to store, repeats, and those to set aside."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import polars as pl

from aggregate.store.catalogue import Catalogue
from aggregate.store.clock import NOT_BEFORE, Stamps
from aggregate.store.sql import Cursor, among, fetch, lent, scalar
from calc.core.readings import Batch, Quality

_LARGE = 10_000  # readings
READING = pl.Schema(
    {
        "series": pl.Int32,
        "time": pl.Int64,
        "value": pl.Float64,
        "quality": pl.UInt8,
        "place": pl.Int32,
        "origin": pl.Int32,
    }
)
# A value that went through a change of unit is the same reading, whatever its last bits.
_COMPARABLE = pl.col("present").round_sig_figs(13).alias("comparable")

Extent = tuple[str, int, int]  # a channel, and its first and last time


@dataclass(frozen=True)
class Deduplicated:
    """Each has READING's columns and `verdict`, the quality by the plant file. `aside` has a `reason`."""

    stored: pl.DataFrame
    repeated: pl.DataFrame
    aside: pl.DataFrame


def deduplicate(cursor: Cursor, catalogue: Catalogue, new: pl.DataFrame, stamps: Stamps) -> Deduplicated:
    ids = set(new["series"].rle().struct.field("value"))
    names = [name for name, number in catalogue.current.items() if number in ids]
    facts = _facts(catalogue, names)
    if stamps.suspect is None and _are_plainly_new(cursor, new, facts, stamps):
        stored = new.with_columns(verdict="quality")
        return Deduplicated(stored, stored.clear(), stored.clear().with_columns(reason=pl.lit("")))
    new = _judged(new, facts)
    faulty = ~pl.col("time").is_between(NOT_BEFORE, stamps.latest)
    mistimed = faulty | pl.col("time").is_between(*stamps.suspect) if stamps.suspect else faulty
    aside = new.filter(mistimed).with_columns(reason=pl.lit("clock-fault"))
    stored, repeated = new.filter(~mistimed), new.clear()
    rivals = _stored_at_the_same_times(cursor, stored, facts)
    if rivals.height or not _ascending(stored):
        stored, repeated, outranked = _settle(_judged(rivals, facts), stored)
        aside = pl.concat([aside, outranked])
    if aside.height:
        seen = _already_aside(cursor, aside)
        repeated, aside = pl.concat([repeated, aside.filter(seen).drop("reason")]), aside.filter(~seen)
    return Deduplicated(stored, repeated, aside)


def _facts(catalogue: Catalogue, names: list[str]) -> pl.DataFrame:
    def row(number: int, name: str, conversion: tuple[float, float] | None) -> Mapping[str, object]:
        channel = catalogue.channels[name]
        lowest, highest = channel.range or (-float("inf"), float("inf"))
        return {
            "series": number,
            "channel": catalogue.current[name],
            "discrete": channel.is_discrete,
            "scale": conversion[0] if conversion else None,
            "offset": conversion[1] if conversion else None,
            "lowest": lowest,
            "highest": highest,
            "latest": catalogue.latest.get(name, -1),
        }

    kinds = {"series": pl.Int32, "channel": pl.Int32, "discrete": pl.Boolean, "latest": pl.Int64}
    numbers = dict.fromkeys(("scale", "offset", "lowest", "highest"), pl.Float64)
    return pl.DataFrame([row(*series) for series in catalogue.series(names)], {**kinds, **numbers})


def _are_plainly_new(cursor: Cursor, new: pl.DataFrame, facts: pl.DataFrame, stamps: Stamps) -> bool:
    """A quick proof for a large frame in runs by channel: in range, in order, and at times of their own."""
    runs = new["series"].rle().struct.unnest()
    if new.height < _LARGE or not runs["value"].is_unique().all():
        return False
    known, first = facts.rows_by_key("series", named=True, unique=True), 0
    times, values = new["time"].to_numpy(), new["value"].to_numpy()
    late = []
    for length, series in runs.iter_rows():
        own, fact = slice(first, first := first + length), known[series]
        start, end = int(times[own][0]), int(times[own][-1])
        if start < NOT_BEFORE or end > stamps.latest or not (times[own][1:] > times[own][:-1]).all():
            return False
        if ((values[own] < fact["lowest"]) | (values[own] > fact["highest"])).any():
            return False
        late += [start, end] if start <= fact["latest"] else []
    rivals = f"SELECT count(*) FROM readings WHERE {among('series', list(known))} AND time BETWEEN ? AND ?"
    return not late or not scalar(cursor, rivals, [min(late), max(late)])


def _judged(readings: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    present = pl.col("value") * pl.col("scale") + pl.col("offset")
    verdict = (
        pl.when(pl.col("quality") != Quality.GOOD.value)
        .then("quality")
        .when(present.is_null())
        .then(Quality.WRONG_UNIT.value)
        .when(present.is_between("lowest", "highest"))
        .then(Quality.GOOD.value)
        .otherwise(Quality.OUT_OF_RANGE.value)
    )
    joined = readings.lazy().join(facts.lazy(), on="series", how="left", maintain_order="left")
    kept = (*READING, "channel", "discrete", "latest")
    return joined.select(*kept, present=present, verdict=verdict.cast(pl.UInt8)).collect()


def _ascending(readings: pl.DataFrame) -> bool:
    """A quick proof that no instant comes twice, for readings that are in runs by channel."""
    same_run = readings["series"].diff() == 0
    runs = readings.height - int(same_run.sum())
    return runs == readings["series"].n_unique() and not (same_run & (readings["time"].diff() <= 0)).any()


def _stored_at_the_same_times(cursor: Cursor, new: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    late = new.filter(pl.col("time") <= pl.col("latest"))
    if late.is_empty():
        return READING.to_frame()
    series = facts.filter(pl.col("channel").is_in(late["channel"].unique().implode()))["series"].to_list()
    with lent(cursor, "late", late.select("time").unique()):
        query = f"""SELECT * FROM readings WHERE {among("series", series)} AND time BETWEEN ? AND ?
                    AND time IN (SELECT time FROM late)"""
        return fetch(cursor, query, [late["time"].min(), late["time"].max()])


def _settle(old: pl.DataFrame, new: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """An instant's first reading is stored, and so is its first good one. Events never compete."""
    discrete, good = pl.col("discrete"), pl.col("verdict") == Quality.GOOD.value
    identity = pl.struct("channel", "time", "quality", _COMPARABLE, pl.col("place") * discrete)
    first = pl.struct("channel", "time").is_first_distinct()
    first_good = good & pl.struct("channel", "time", good).is_first_distinct()
    both = pl.concat([old, new]).with_columns(
        repeat=~identity.is_first_distinct(), stands=discrete | first | first_good
    )
    if both.select((pl.col("stands") & ~discrete & ~first).slice(old.height).any()).item():
        rank = pl.int_range(pl.len(), dtype=pl.Int32).over("channel", "time")
        both = both.with_columns(place=pl.when(discrete).then("place").otherwise(rank))
    judged = both.slice(old.height)
    repeat, stands = judged["repeat"], judged["stands"]
    judged = judged.drop("repeat", "stands")
    reason = pl.when(good).then(pl.lit("conflict")).otherwise(pl.lit("outranked"))
    place = pl.col("place") * discrete
    outranked = judged.filter(~repeat & ~stands).with_columns(place, reason=reason)
    return judged.filter(~repeat & stands), judged.filter(repeat), outranked


def _already_aside(cursor: Cursor, aside: pl.DataFrame) -> pl.Series:
    identity = ["series", "time", "value", "quality", "place"]
    query = f"SELECT {', '.join(identity)} FROM aside WHERE time BETWEEN ? AND ?"
    known = fetch(cursor, query, [aside["time"].min(), aside["time"].max()])
    both = pl.concat([known, aside.select(identity)])
    return ~both.select(pl.struct(identity).is_first_distinct()).to_series().slice(known.height)


def as_frame(
    batches: Sequence[Batch], origins: Sequence[int], catalogue: Catalogue, stamps: Stamps
) -> tuple[pl.DataFrame, list[Extent] | None]:
    """With each channel's extent if every reading is good and newer than all before it."""
    names: list[str] = []
    times: list[int] = []
    values: list[float | None] = []
    for batch in batches:
        names += batch.channels
        times += batch.times
        values += batch.values
    qualities = np.frombuffer(bytes(chain.from_iterable(batch.qualities for batch in batches)), np.uint8)
    frame = pl.DataFrame(
        [
            pl.Series("series", list(map(catalogue.current.__getitem__, names)), pl.Int32),
            pl.Series("time", times, pl.Int64),
            pl.Series("value", values, pl.Float64),
            pl.Series("quality", qualities),
            pl.Series("place", np.zeros(len(names), np.int32)),
            pl.Series("origin", np.repeat(np.array(origins, np.int32), [len(batch) for batch in batches])),
        ]
    )
    if qualities.any() or stamps.suspect:
        return frame, None
    return frame, _extents_if_new(frame, names, catalogue, stamps.latest) if names else []


def _extents_if_new(
    frame: pl.DataFrame, names: list[str], catalogue: Catalogue, latest: int
) -> list[Extent] | None:
    order = np.argsort(frame["series"].to_numpy(), kind="stable")
    series, times, values = (frame[name].to_numpy()[order] for name in ("series", "time", "value"))
    same = series[1:] == series[:-1]
    if times.max() > latest or (same & (times[1:] <= times[:-1])).any():
        return None
    starts = np.flatnonzero(np.concatenate([[True], ~same]))
    columns = (
        order[starts],
        times[starts],
        np.maximum.reduceat(times, starts),
        np.minimum.reduceat(values, starts),
        np.maximum.reduceat(values, starts),
    )
    extents = []
    for row, first, last, lowest, highest in zip(*(column.tolist() for column in columns), strict=True):
        name = names[row]
        limits = catalogue.channels[name].range or (-np.inf, np.inf)
        if first <= catalogue.latest.get(name, NOT_BEFORE) or not limits[0] <= lowest <= highest <= limits[1]:
            return None
        extents.append((name, first, last))
    return extents
