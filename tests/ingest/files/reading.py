"""Reads a file for a small plant, and gives its readings as plain values."""

from dataclasses import dataclass

import polars as pl

from calc.core.channel import ChannelContext
from calc.core.readings import Quality
from config.validation import read_table
from ingest.files.options import FileOptions
from ingest.files.reader import FileReader
from tests.ingest.rig import site_and_sources

CHANNELS = """
[channels]
flow = { unit = "m3/h" }
methane = { unit = "%" }
flare_flow = { unit = "Nm3/h" }
flare_temp = { unit = "degC" }
pressure = { unit = "mbarg" }
flame = { unit = "bool" }
meter = { unit = "kWh", kind = "counter" }
cod = { unit = "mg/L", kind = "sample", column = "COD raw" }
waste = { unit = "t", kind = "batch" }
"""


@dataclass
class Result:
    reader: FileReader
    frames: list

    @property
    def frame(self):
        return pl.concat(self.frames)

    def column(self, name, channel):
        return self.frame.filter(channel=channel).sort("time", maintain_order=True)[name]

    def values(self, channel="flow"):
        return self.column("value", channel).to_list()

    def qualities(self, channel="flow"):
        return [Quality(quality) for quality in self.column("quality", channel)]

    def times(self, channel="flow"):
        """In UTC."""
        return [
            time.replace(tzinfo=None).isoformat(" ").removesuffix(":00")
            for time in self.column("time", channel)
        ]

    @property
    def notes(self):
        return "\n".join(self.reader.remarks.notes)


def read_path(path, zone="UTC", channels=CHANNELS, **options):
    site, _ = site_and_sources(channels, timezone=zone)
    reader = FileReader(
        path, site, read_table(FileOptions, options, (), ChannelContext(channels=site.channels))
    )
    return Result(reader, list(reader.frames()))
