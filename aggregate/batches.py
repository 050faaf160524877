"""Live batches as one frame, and a quick proof that it needs no sorting out, as most do not."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import polars as pl

from aggregate.catalogue import Catalogue
from aggregate.clock import NOT_BEFORE, Stamps
from calc.core.readings import Batch

Extent = tuple[str, int, int]  # a channel, and its first and last time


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
