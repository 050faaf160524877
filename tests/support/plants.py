"""A plant in a temporary folder, with the real store and equations, and a clock that the test sets."""

import tempfile
from contextlib import contextmanager, nullcontext, suppress
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from unittest.mock import patch

import polars as pl

from aggregate.store import schema
from aggregate.store.connection import Database
from calc.core.errors import Failure
from calc.core.instants import instant
from calc.core.readings import Batch, Quality
from gasledger.installation.load import load
from gasledger.ledger.ledger import Ledger


def load_text(folder, toml):
    path = folder / "plant.toml"
    path.write_text(toml)
    return load(path)


def estimate(folder, toml):
    return load_text(folder, toml).account().estimate.table()


@cache
def _empty_store(*steps):
    with tempfile.TemporaryDirectory() as folder:
        (store := Database(Path(folder))).close()
        return store.path.read_bytes()


@contextmanager
def _empty_store_in(folder):
    """A copy, which needs no search for damage. Making and searching one take longer than most tests do."""
    folder.mkdir(parents=True)
    (folder / schema.FILE_NAME).write_bytes(_empty_store(*schema.STEPS))
    with patch("aggregate.store.connection.prepare"):
        yield


class RunningPlant:
    """Times are ISO text on the plant's clock, such as "2025-03-01 12:00"."""

    def __init__(self, folder, toml, now="2030-01-01"):
        self.folder, self.now = folder, now
        self.installation = load_text(folder, toml)
        data = self.installation.site.data_dir
        with nullcontext() if data.exists() else _empty_store_in(data):
            self.ledger = Ledger.open(self.installation, lambda: self.at(self.now))

    def close(self):
        self.ledger.close()

    def discard(self):
        """Closes a store that nobody will open again."""
        with suppress(Failure), self.ledger.store.database.cursor() as cursor:  # it may be closed already
            cursor.execute("PRAGMA disable_checkpoint_on_shutdown")
        self.close()

    def reopen(self, toml=None):
        self.close()
        self.__init__(self.folder, toml or (self.folder / "plant.toml").read_text(), self.now)

    def at(self, time):
        if isinstance(time, int):
            return time
        moment = datetime.fromisoformat(time)
        return instant(moment if moment.tzinfo else moment.replace(tzinfo=self.installation.site.timezone))

    def add(self, channel, readings):
        """Live readings: {time: value}, or pairs. A value of None is a bad reading."""
        batch = Batch("test")
        for time, value in readings.items() if isinstance(readings, dict) else readings:
            batch.add(channel, self.at(time), value, Quality.NO_VALUE if value is None else Quality.GOOD)
        self.ledger.store.commit([batch])

    def steady(self, first, after, every=timedelta(minutes=15), **values):
        """Imports a constant for each channel, from `first` up to but not including `after`."""
        times = pl.int_range(self.at(first), self.at(after), every // timedelta(microseconds=1), eager=True)
        base = pl.DataFrame({"time": times.cast(pl.Datetime("us", "UTC"))}).with_columns(quality=0, place=0)
        frames = [base.with_columns(channel=pl.lit(name), value=float(x)) for name, x in values.items()]
        return self.ledger.import_frames("import:test", [pl.concat(frames)])

    def totals(self, period=None, first=None, last=None):
        return self.ledger.totals({"period": period, "first": first, "last": last})

    def year(self, period=None, first=None, last=None):
        """The only year of those totals."""
        (year,) = self.totals(period, first, last)["years"]
        return year

    def findings(self, code, *period, **dates):
        return [each for each in self.totals(*period, **dates)["findings"] if each["code"] == code]

    def records(self, channel, by="hour", period=None, first=None, last=None):
        pages = self.ledger.records({"period": period, "first": first, "last": last}, by, [channel])
        return [row for page in pages for row in page]

    def readings(self, channel, aside=False):
        return [row for page in self.ledger.readings({}, [channel], aside) for row in page]
