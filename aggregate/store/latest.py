"""What `status` asks of the store: each channel's latest reading, and each source's counts."""

from collections.abc import Sequence
from typing import Any

from aggregate.store.clock import MOST_AHEAD
from aggregate.store.extents import EXTENTS
from aggregate.store.sql import among
from aggregate.store.store import Store
from calc.core.readings import Quality


def latest_readings(store: Store, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """By channel: its latest reading's `time`, `value` and `quality`, and the time of the `latest_good`."""
    # What a clock stamped while it was ahead is not the latest, until its time comes.
    until = store.clock() + MOST_AHEAD
    recent = EXTENTS.format(f"(FROM inbox WHERE time <= {until})")
    with store.database.cursor() as cursor:
        rows = cursor.execute(
            f"""SELECT series, max(latest) AS time,
                       arg_max_null(value, latest * 2 + (quality = 0)::INTEGER),
                       arg_max(quality, latest * 2 + (quality = 0)::INTEGER), max(latest_good)
                FROM (FROM extents WHERE latest <= {until} UNION ALL {recent})
                GROUP BY series ORDER BY time, series"""
        ).fetchall()
    known = {each.id: each for each in store.catalogue.series(names)}
    latest: dict[str, dict[str, Any]] = {}
    for number, time, value, quality, latest_good in rows:
        if (series := known.get(number)) is None:
            continue
        limits = store.catalogue.channels[series.channel].range
        if series.conversion is None:
            value, quality, latest_good = None, Quality.WRONG_UNIT, None
        elif value is not None:
            value = value * series.conversion[0] + series.conversion[1]
            if quality == Quality.GOOD and limits and not limits[0] <= value <= limits[1]:
                quality = Quality.OUT_OF_RANGE
        latest_good = latest_good or latest.get(series.channel, {}).get("latest_good")
        latest[series.channel] = {
            "time": time,
            "value": value,
            "quality": Quality(quality),
            "latest_good": latest_good,
        }
    return latest


def stranded_units(store: Store, names: Sequence[str]) -> list[tuple[str, str]]:
    """Channels with readings in a unit that does not convert to their present one, and that unit."""
    stranded = [each.id for each in store.catalogue.series(names) if each.conversion is None]
    with store.database.cursor() as cursor:
        return cursor.execute(
            f"""SELECT channel, unit FROM series WHERE {among("id", stranded)}
                AND id IN (SELECT series FROM extents UNION SELECT series FROM inbox) ORDER BY id"""
        ).fetchall()


def tallies(store: Store) -> list[tuple[str, str, str, int, str, int]]:
    """Source, outcome, reason, count, and the latest detail and time. A source's files count as one."""
    with store.database.cursor() as cursor:
        return cursor.execute(
            """SELECT split_part(name, ':', 1) AS source, outcome, reason, sum(count)::BIGINT,
                      arg_max(detail, time), max(time)
               FROM (FROM tallies UNION ALL
                     SELECT origin, 'stored', '', count(*), '', max(committed) FROM inbox GROUP BY origin)
               JOIN origins ON origin = id GROUP BY ALL ORDER BY ALL"""
        ).fetchall()
