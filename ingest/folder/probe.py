"""`check --probe` for a folder: the latest value of each channel in the newest files."""

import polars as pl

from calc.core.errors import BadInput
from calc.core.readings import Quality
from ingest.files.core.errors import NoRows
from ingest.files.reader import FileReader
from ingest.folder.listing import FolderFile, list_files
from ingest.folder.settings import FolderSource
from ingest.source import Probe, ProbedChannel, Site

_NEWEST = 5
_MOST_LISTED = 20


def probe(name: str, source: FolderSource, site: Site, wait: float) -> Probe:
    try:
        files = list_files(source)[::-1]
    except OSError as error:
        return Probe([], [f"nothing: {source.path} cannot be read: {error.strerror}"])
    found: dict[str, ProbedChannel] = {}
    refused = {}
    for file in [file for file in files if file.matches][:_NEWEST]:
        try:
            found = _latest_values(file, source, site) | found
        except NoRows:
            continue
        except BadInput as refusal:
            refused[file.name] = f" is refused: {refusal}"
    seen = [f.name + refused.get(f.name, "" if f.matches else " does not match `pattern`") for f in files]
    return Probe(list(found.values()), seen[:_MOST_LISTED])


def _latest_values(file: FolderFile, source: FolderSource, site: Site) -> dict[str, ProbedChannel]:
    reader = FileReader(file.path, site, source, growing=not source.whole_files)
    parts = [_latest(frame) for frame in reader.frames()]
    probed = {}
    for row in _latest(pl.concat(parts)).sort("channel").iter_rows(named=True) if parts else ():
        name, value, limits = row["channel"], row["value"], site.channels[row["channel"]].range
        problem = "" if row["quality"] == Quality.GOOD else Quality(row["quality"]).label
        if not problem and limits and not limits[0] <= value <= limits[1]:
            problem = f"outside the channel's range, {limits[0]:g} to {limits[1]:g}"
        raw = f"{file.name} at {row['time'].astimezone(site.timezone):%Y-%m-%d %H:%M:%S}"
        probed[name] = ProbedChannel(name, value, raw, problem)
    return probed


def _latest(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.sort("time").unique("channel", keep="last")
