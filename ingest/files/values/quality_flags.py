"""Reads a historian's quality column."""

import re

import polars as pl

from calc.core.errors import BadInput
from calc.core.readings import Quality
from ingest.files.cells.names import key
from ingest.files.core.bookmark import Bookmark
from ingest.files.core.errors import quoted
from ingest.files.options import FileOptions

_GOOD = re.compile(r"good.*|ok|valid|normal|gut|=")
_BAD = re.compile(
    r"(?:bad|uncertain|invalid|error|fail|fault|questionable|suspect|stale|comm |no data|i/o |offline|not ).*"
)
_OPC_GOOD = {str(code) for code in range(192, 220)}
_OWN = {key(quality.label): quality for quality in Quality}


def apply_flags(cells: pl.DataFrame, options: FileOptions, bookmark: Bookmark) -> pl.DataFrame:
    """A `flag` that is not good makes the reading bad, also where the value is empty."""
    flags = cells.group_by("flag").agg(pl.col("line").min()).drop_nulls().sort("line")
    if flags.is_empty():
        return cells
    bookmark.opc_quality |= any(_code(flag) in _OPC_GOOD for flag in flags["flag"])
    meanings = {
        flag: int(_meaning(flag, line, options, bookmark.opc_quality)) for flag, line in flags.iter_rows()
    }
    flagged = pl.col("flag").replace_strict(meanings, default=0, return_dtype=pl.UInt8)
    return cells.with_columns(quality=pl.when(flagged > 0).then(flagged).otherwise("quality"))


def _code(written: str) -> str:
    """A column of codes with gaps in it is often exported as floats: 192.0."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", key(written))


def _meaning(written: str, line: int, options: FileOptions, is_opc: bool) -> Quality:
    flag = _code(written)
    if not written.strip() or flag in map(_code, options.good_quality):
        return Quality.GOOD
    if options.good_quality:
        return Quality.DEVICE_FAULT
    if _GOOD.fullmatch(flag) or flag in _OPC_GOOD:
        return Quality.GOOD
    if flag in _OWN:
        return _OWN[flag] if _OWN[flag] < Quality.OUT_OF_RANGE else Quality.DEVICE_FAULT
    if _BAD.fullmatch(flag) or (is_opc and flag.isdigit()):
        return Quality.DEVICE_FAULT
    # 0 is good in OPC UA and bad in OPC DA.
    raise BadInput(
        f"line {line}: the quality {quoted(written)} may be good or bad. Name each one that is good with "
        f"{options.spell('good_quality', 'TEXT')}."
    )
