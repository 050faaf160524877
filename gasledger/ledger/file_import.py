"""Imports one file, or previews it, and reports on it: for the command and for an upload alike."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import polars as pl

from calc.core.channel import ChannelContext
from calc.core.errors import FieldProblem
from calc.core.readings import Outcome
from config.validation import PlantProblems, read_table
from gasledger.ledger.interface import Row
from ingest.files.options import FileOptions
from ingest.files.preview import preview
from ingest.files.reader import FileReader
from ingest.source import Site

ImportFrames = Callable[[str, Iterable[pl.DataFrame]], Outcome]


def read_options(model: type[FileOptions], site: Site, written: Mapping[str, Any]) -> FileOptions:
    """From options as they were typed. Raises FieldProblem for the first that is wrong."""
    given = {key: value for key, value in written.items() if value}
    if "decimal" in given:
        given["decimal"] = {".": "point", ",": "comma"}.get(given["decimal"], given["decimal"])
    given["censored"] = _rules_by_channel(given.get("censored", []))
    try:
        return read_table(model, given, (), ChannelContext(channels=site.channels))
    except PlantProblems as problems:
        key, _, cure = problems.lines[0].partition(": ")
        raise FieldProblem(key.partition(".")[0], cure) from None


def _rules_by_channel(written: list[str]) -> dict[str, str]:
    if malformed := [rule for rule in written if "=" not in rule]:
        cure = f"{malformed[0]!r} names no channel. Write CHANNEL=RULE, such as cod_out=limit."
        raise FieldProblem("censored", cure)
    return {channel: rule for channel, _, rule in (each.rpartition("=") for each in written)}


def one_ahead(frames: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Reads the next frame while the store is busy with this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(lambda: next(frames, None))
        while (frame := coming.result()) is not None:
            coming = thread.submit(lambda: next(frames, None))
            yield frame


def counts(outcome: Outcome) -> Row:
    return {key: getattr(outcome, key) for key in ("stored", "bad", "repeated", "set_aside")}


def import_file(
    reader: FileReader, frames: Iterable[pl.DataFrame], site: Site, origin: str, store: ImportFrames | None
) -> Row:
    """Without `store`, it is a dry run."""
    result = counts(store(origin, frames)) if store else preview(reader, frames, site)
    return result | {
        "skipped": dict(sorted(reader.remarks.skipped.items())),
        "unused_columns": reader.layout.unused_columns,
        "unused_tags": sorted(reader.remarks.unused_tags),
        "notes": reader.remarks.notes,
    }
