"""How a file would be read, for a dry run."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

import polars as pl

from calc.core.readings import Quality
from ingest.files.reader import FileReader
from ingest.source import Site


def preview(reader: FileReader, frames: Iterable[pl.DataFrame], site: Site) -> dict[str, Any]:
    """Reads all of `frames`, so that it meets every fault that an import would."""
    channels = _channel_rows(reader, frames, site)
    layout = reader.layout
    how = {
        **reader.table.described,
        **({"format": "TOA5"} if layout.header.is_toa5 else {}),
        "form": f"long, tags in {layout.header.label(layout.long.tag)}" if layout.long else "wide",
        "first row": f"line {layout.first_line}",
        "time": " + ".join(
            layout.header.label(column) or f"column {column + 1}" for column in layout.time.all
        ),
        "zone of stamps without one": str(reader.zone),
        "date order": reader.options.date_order or reader.bookmark.date_order,
        "decimal mark": reader.bookmark.decimal,
    }
    return {"read_as": {what: found for what, found in how.items() if found}, "channels": channels}


def _channel_rows(reader: FileReader, frames: Iterable[pl.DataFrame], site: Site) -> list[dict[str, Any]]:
    good = pl.col("quality") == Quality.GOOD.value
    parts = [
        frame.group_by("channel").agg(
            readings=pl.len().cast(pl.Int64),
            bad=(~good).sum().cast(pl.Int64),
            first=pl.col("time").min(),
            last=pl.col("time").max(),
            lowest=pl.col("value").filter(good).min(),
            highest=pl.col("value").filter(good).max(),
        )
        for frame in frames
    ]
    if not parts:
        return []
    totals = pl.concat(parts).group_by("channel")
    rows = []
    for row in (
        totals.agg(pl.sum("readings", "bad"), pl.min("first", "lowest"), pl.max("last", "highest"))
        .sort("channel")
        .iter_rows(named=True)
    ):
        name = row["channel"]
        feed = next(feed for feed in reader.feeds if feed.channel == name)
        rows.append(
            {
                "channel": name,
                "from": feed.label,
                "unit": site.channels[name].unit.text,
                "converted_from": feed.unit if (feed.scale, feed.offset) != (1, 0) else "",
                "stamps": "end" if feed.marks_ends else "start",
                **{key: row[key] for key in ("readings", "bad", "lowest", "highest")},
                **{key: _local(row[key], site.timezone) for key in ("first", "last")},
            }
        )
    return rows


def _local(time: Any, zone: tzinfo) -> str:
    return str(time.astimezone(zone).isoformat())
