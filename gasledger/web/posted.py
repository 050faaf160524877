"""Reads the readings in a request. One that is wrong refuses them all, and is named."""

import math
from collections import Counter
from typing import Any

import polars as pl

from aggregate.store.clock import MOST_AHEAD, NOT_BEFORE
from calc.core.channel import Channel
from calc.core.errors import BadInput, FieldProblem, suggest
from calc.core.readings import Quality
from calc.core.units import parse_quantity
from config.plant import Plant
from gasledger.drafting import moment, text
from gasledger.queries import Row
from gasledger.web.refusals import ItemProblem
from ingest.stamps import read_stamp

_KEYS = ("channel", "time", "value", "unit")
_COLUMNS = pl.Schema(
    {"channel": pl.String, "time": pl.Int64, "value": pl.Float64, "quality": pl.UInt8, "place": pl.Int32}
)


def readings_frame(body: Any, plant: Plant, now: int) -> pl.DataFrame:
    """Equal samples or tickets are numbered, as in a file: two in a request are two, a retry adds none."""
    items = body.get("readings", [body]) if isinstance(body, dict) else body
    if not isinstance(items, list) or not items or not all(isinstance(item, dict) for item in items):
        raise BadInput(
            'send {"readings": [{"channel": …, "time": …, "value": …}]}, with one reading at least'
        )
    rows, seen = [], Counter[object]()
    for index, item in enumerate(items):
        try:
            name, time, value = reading = _reading(item, plant, now)
        except FieldProblem as problem:
            which = f"reading {index + 1} of {len(items)}, so none is stored: " if items[1:] else ""
            raise ItemProblem(index, problem.field, which + problem.cure) from None
        quality = Quality.NO_VALUE if value is None else Quality.GOOD
        rows.append((name, time, value, quality.value, seen[reading]))
        seen[reading] += plant.channels[name].is_discrete
    frame = pl.DataFrame(rows, _COLUMNS, orient="row").sort("channel", "time", maintain_order=True)
    return frame.with_columns(pl.col("time").cast(pl.Datetime("us", "UTC")))


def _reading(item: Row, plant: Plant, now: int) -> tuple[str, int, float | None]:
    if unknown := [key for key in item if key not in _KEYS]:
        raise FieldProblem(
            unknown[0][:100], f"{unknown[0][:100]!r} is not known. {suggest(unknown[0], _KEYS)}"
        )
    name = text(item, "channel", "name the channel")
    if (channel := plant.channels.get(name)) is None:
        raise FieldProblem("channel", f"there is no channel {name!r}. {suggest(name, plant.channels)}")
    zone = plant.calendar.zone
    is_count = type(item.get("time")) in (int, float)
    time = read_stamp(item["time"], zone) if is_count else moment(item, "time", zone)
    # A person can mend a date. An instrument's wrong clock is the store's to set aside.
    if channel.is_discrete and not NOT_BEFORE <= time <= now + MOST_AHEAD:
        when = "before 1990" if time < NOT_BEFORE else "in the future"
        raise FieldProblem("time", f"{item['time']} is {when}: check the date")
    return name, time, _value(item, channel)


def _value(item: Row, channel: Channel) -> float | None:
    written, unit = item.get("value", ""), item.get("unit") or ""
    if written is None and not channel.is_discrete:
        return None
    if isinstance(written, bool) and channel.unit.text == "bool":
        return float(written)
    if written in (None, ""):
        raise FieldProblem("value", f"give the value, in {channel.unit} or with its unit")
    typed = f"{written} {unit}".strip()
    try:
        value = _in_unit_of(channel, typed) if len(typed) <= 100 else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        cure = f"{typed[:100]!r} is not a number in {channel.unit}, or in a unit that converts to it"
        raise FieldProblem("value", cure + (". Write it as 1234.5, with no comma" if "," in typed else ""))
    return value


def _in_unit_of(channel: Channel, typed: str) -> float:
    try:
        return float(typed)
    except ValueError:
        quantity = parse_quantity(typed)
    scale, offset = channel.conversion_from(quantity.unit.text) or (math.nan, 0)
    return quantity.value * scale + offset
