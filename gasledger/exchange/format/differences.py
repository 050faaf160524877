"""Names what differs between a report and the same report made again. Rounding error is no difference."""

import json
import math
from collections.abc import Iterator

import polars as pl

from aggregate.transfer.parquet_tables import TIME

_RELATIVE, _ABSOLUTE = 1e-9, 1e-9
_LABELS = ("month", "year", "code", "id", "entry")  # what a person calls an item of a list


def is_close(reported: float, derived: float) -> bool:
    return math.isclose(reported, derived, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)


def json_differences(reported: object, derived: object, path: str = "") -> Iterator[str]:
    if isinstance(reported, dict) and isinstance(derived, dict):
        for key in {**derived, **reported}:
            own = f"{path}.{key}" if path else key
            if key not in reported or key not in derived:
                yield f"{own:.200} is {'missing' if key in derived else 'not given by the readings'}"
            else:
                yield from json_differences(reported[key], derived[key], own)
    elif isinstance(reported, list) and isinstance(derived, list):
        if len(reported) != len(derived):
            yield f"{path} has {len(reported)} item(s), and the readings give {len(derived)}"
            return
        for number, (theirs, ours) in enumerate(zip(reported, derived, strict=True)):
            yield from json_differences(theirs, ours, f"{path}[{_item_label(ours, number)}]")
    elif not _same(reported, derived):
        theirs, ours = (json.dumps(each, ensure_ascii=False) for each in (reported, derived))
        yield f"{path or 'the whole'} is {theirs:.300}, and the readings give {ours:.300}"


def number_differences(reported: object, derived: object) -> Iterator[str]:
    """Only of the numbers that both have, since another release has other fields and other words."""
    theirs = dict(_numbers(reported, ""))
    for path, ours in dict(_numbers(derived, "")).items():
        if path in theirs:
            yield from json_differences(theirs[path], float(ours), path.removeprefix("."))


def _numbers(value: object, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _numbers(item, f"{path}.{key}")
    elif isinstance(value, list):
        for number, item in enumerate(value):
            yield from _numbers(item, f"{path}[{_item_label(item, number)}]")
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path, value


def _item_label(item: object, number: int) -> object:
    return next((item[key] for key in _LABELS if isinstance(item, dict) and key in item), number)


def _same(reported: object, derived: object) -> bool:
    if isinstance(derived, float) and isinstance(reported, int | float) and not isinstance(reported, bool):
        return abs(reported) < 1e308 and is_close(reported, derived)
    return type(reported) is type(derived) and reported == derived


def row_difference(reported: pl.DataFrame, derived: pl.DataFrame) -> str | None:
    """The first, of two tables with the same columns."""
    shared = min(reported.height, derived.height)
    agree = pl.DataFrame(
        [
            _agree(theirs, ours)
            for theirs, ours in zip(reported.head(shared), derived.head(shared), strict=True)
        ]
    )
    rows = agree.select(~pl.all_horizontal(pl.all())).to_series().arg_true()
    if reported.height != derived.height:
        row = rows[0] if len(rows) else shared
        first = _label(derived if derived.height > reported.height else reported, row)
        return f"it has {reported.height:,} row(s), not {derived.height:,}; the first to differ is {first}"
    if not len(rows):
        return None
    row = rows[0]
    column = next(name for name in agree.columns if not agree[name][row])
    theirs, ours = (_cell(each[column], row) for each in (reported, derived))
    others = f" ({len(rows) - 1:,} more row(s) differ)" if len(rows) > 1 else ""
    return f"{column} of {_label(derived, row)} is {theirs:.200}, and should be {ours:.200}{others}"


def _agree(reported: pl.Series, derived: pl.Series) -> pl.Series:
    same = reported.eq_missing(derived)
    if derived.dtype == pl.Float64:
        # An hour's sum depends, in its last digits, on which hours were worked out together with it.
        same |= reported.is_close(derived, rel_tol=100 * _RELATIVE, abs_tol=_ABSOLUTE).fill_null(False)
    return same


def _label(frame: pl.DataFrame, row: int) -> str:
    if "number" in frame.columns:
        return f"link {frame['number'][row]}"
    return f"{_cell(frame[:, 0], row)} at {_cell(frame[:, 1], row)}"


def _cell(column: pl.Series, row: int) -> str:
    if column.dtype == TIME:
        return f"{column.slice(row, 1).dt.strftime('%F %T')[0]} UTC"
    return str(column.slice(row, 1).to_list()[0])
