"""Numbers identical samples and tickets, so that two on one date are two readings."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

_KEY = ["channel", "time", "value"]
_MOST_IN_MEMORY = 500_000


class RepeatCounter:
    """Earlier rows go to disk when they are many, and only those of the same dates are looked at again."""

    def __init__(self) -> None:
        self._earlier: list[tuple[int, int, pl.LazyFrame]] = []
        self._in_memory = 0
        self._spill: TemporaryDirectory[str] | None = None

    def places(self, events: pl.DataFrame) -> pl.Series:
        """For each row, how many earlier rows of the file have its channel, time and value."""
        events = events.select(_KEY)
        first, last = events.select(first=pl.col("time").min(), last=pl.col("time").max()).row(0)
        counts = events.group_by(_KEY).len()
        placed = events.with_columns(place=pl.int_range(pl.len()).over(_KEY))
        for start, end, earlier in self._earlier:
            if start <= last and first <= end:
                seen = earlier.filter(pl.col("time").is_between(first, last)).collect()
                placed = placed.join(seen, on=_KEY, how="left", nulls_equal=True, maintain_order="left")
                placed = placed.select(*_KEY, pl.col("place") + pl.col("len").fill_null(0))
        self._earlier.append((first, last, self._keep(counts)))
        return placed["place"].cast(pl.Int32)

    def _keep(self, counts: pl.DataFrame) -> pl.LazyFrame:
        self._in_memory += counts.height
        if self._in_memory <= _MOST_IN_MEMORY:
            return counts.lazy()
        self._spill = self._spill or TemporaryDirectory(prefix="gasledger-")
        path = Path(self._spill.name) / f"{len(self._earlier)}.parquet"
        counts.write_parquet(path)
        return pl.scan_parquet(path, glob=False)

    def close(self) -> None:
        if self._spill:
            self._spill.cleanup()
