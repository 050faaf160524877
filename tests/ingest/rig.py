"""Runs a collector on its own, against a real peer, and keeps what it hands over."""

import tomllib
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from calc.core.channel import Channel, ChannelContext
from calc.core.readings import Outcome, Quality
from calc.core.settings import Context
from config.validation import read_table
from ingest.registry import make_collector, source_model
from ingest.source import Site


class Reading(NamedTuple):
    channel: str
    time: int
    value: float | None
    quality: Quality


class RecordingSink:
    def __init__(self):
        self.readings, self.rejects, self.imports = [], [], []
        self.committing = True  # False stands for a store that has not committed yet

    def submit(self, batch, committed=None):
        rows = zip(batch.channels, batch.times, batch.values, map(Quality, batch.qualities), strict=True)
        self.readings += [Reading(*row) for row in rows]
        self.rejects += batch.rejects
        if committed and self.committing:
            committed()

    def flush(self, timeout):
        return self.committing

    def import_frames(self, origin, frames):
        frames = list(frames)
        self.imports.append((origin, frames))
        return Outcome(stored=sum(frame.height for frame in frames))

    def of(self, channel):
        return [reading for reading in self.readings if reading.channel == channel]

    def good(self, channel):
        return [reading.value for reading in self.of(channel) if reading.quality == Quality.GOOD]


def site_and_sources(toml, folder=Path(), timezone="UTC"):
    """From a plant file's [channels] and [sources]. Raises PlantProblems as loading would."""
    tables = tomllib.loads(toml)
    channels = {
        name: read_table(Channel, table, ("channels", name), Context())
        for name, table in tables["channels"].items()
    }
    context = ChannelContext(channels=channels, folder=folder)
    sources = {
        name: read_table(source_model(table["type"]), table, ("sources", name), context)
        for name, table in tables.get("sources", {}).items()
    }
    return Site("Test plant", ZoneInfo(timezone), channels, folder / "data"), sources


@contextmanager
def collecting(toml, folder=Path(), timezone="UTC", sink=None):
    """Yields the sink, and the running collectors by name."""
    site, sources = site_and_sources(toml, folder, timezone)
    sink = sink or RecordingSink()
    collectors = {name: make_collector(name, source, site, sink) for name, source in sources.items()}
    try:
        for collector in collectors.values():
            collector.start()
        yield sink, collectors
    finally:
        for collector in collectors.values():
            collector.stop()
