"""What is kept about stored readings, so that nobody has to read them all: their extents, and changes."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from calc.core.instants import DAY
from calc.core.readings import Quality

# Of two readings at one instant, the good one is the latest value.
EXTENTS = """SELECT series, min(time) AS earliest, max(time) AS latest,
                    arg_max_null(value, time * 2 + (quality = 0)::INTEGER) AS value,
                    arg_max(quality, time * 2 + (quality = 0)::INTEGER) AS quality,
                    max(time) FILTER (quality = 0) AS latest_good
             FROM {} GROUP BY series"""
NOTE_CHANGES = f"""INSERT INTO changes (channel, earliest, latest)
                   SELECT channel, min(time), max(time) FROM {{}} JOIN series ON series = id
                   GROUP BY channel, time // {DAY}"""

_EXTENT = pl.Schema(
    {
        "series": pl.Int32,
        "earliest": pl.Int64,
        "latest": pl.Int64,
        "value": pl.Float64,
        "quality": pl.UInt8,
        "latest_good": pl.Int64,
    }
)


def summarised(readings: pl.DataFrame, names: Mapping[int, str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The same for an import's frame, which is in runs by series: rows of `extents`, and of `changes`."""
    times, qualities = readings["time"].to_numpy(), readings["quality"].to_numpy()
    extents, changes, first = [], [], 0
    for length, series in readings["series"].rle().struct.unnest().iter_rows():
        own, good = times[first : first + length], qualities[first : first + length] == Quality.GOOD
        last = first + int(np.argmax(own * 2 + good))
        latest_good = int(own[good].max()) if good.any() else None
        ordered = own if (own[1:] >= own[:-1]).all() else np.sort(own)
        extents.append(
            (series, ordered[0], ordered[-1], readings["value"][last], qualities[last], latest_good)
        )
        breaks = np.flatnonzero(ordered[1:] - ordered[:-1] > DAY)
        ends = zip(
            ordered[np.append(0, breaks + 1)].tolist(), ordered[np.append(breaks, -1)].tolist(), strict=True
        )
        changes += [(names[series], *span) for span in ends]
        first += length
    columns = {"channel": pl.String, "earliest": pl.Int64, "latest": pl.Int64}
    return pl.DataFrame(extents, _EXTENT, orient="row"), pl.DataFrame(changes, columns, orient="row")
