"""Ends the readings that stand when collection stops, so that none is held over time that nobody watched."""

from collections.abc import Collection

import polars as pl

from aggregate.store.latest import latest_readings
from aggregate.store.sql import append, transaction
from aggregate.store.store import Store
from calc.core.readings import Batch, Quality

ORIGIN = "daemon"


def start_with_live_channels(store: Store, names: Collection[str], at: int) -> None:
    """On a full disk it is put off, so that the daemon still starts and `status` still answers."""
    store.deferred.write_when_possible(lambda: set_live_channels(store, names, at))


def set_live_channels(store: Store, names: Collection[str], at: int) -> None:
    """Records which channels are being collected, and ends at `at` those that no longer are.

    The list is in the store, so whoever opens it after a crash can end them at the last commit.
    """
    store.deferred.run()
    with store.database.cursor() as cursor:
        before = {name for (name,) in cursor.execute("FROM live").fetchall()}
    if before == set(names):
        return
    channels = store.catalogue.channels
    ended = [name for name in sorted(before) if name not in names and name in channels]
    marks = Batch(ORIGIN)
    for name, latest in latest_readings(store, ended).items():
        stands = latest["quality"] == Quality.GOOD and latest["time"] + channels[name].hold * 1e6 > at
        if stands and channels[name].kind == "continuous":
            marks.add(name, max(at, latest["time"] + 1), None, Quality.STOPPED)
    if marks:
        store.commit([marks])
    with store.database.cursor() as cursor, transaction(cursor):
        cursor.execute("DELETE FROM live")
        append(cursor, "live", pl.DataFrame({"channel": sorted(names)}))
