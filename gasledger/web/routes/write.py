"""The routes that store readings and entries. The guard has seen an operator's token.

One wrong reading refuses all those in its request, and is named.
"""

import math
from collections import Counter
from typing import Any

import polars as pl
from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response

from aggregate.store.clock import MOST_AHEAD, NOT_BEFORE
from calc.core.channel import Channel
from calc.core.errors import BadInput, FieldProblem, suggest
from calc.core.readings import Quality
from calc.core.units import parse_quantity
from config.plant import Plant
from gasledger.ledger.entry_parsing import moment, text
from gasledger.ledger.file_import import counts
from gasledger.ledger.interface import Row
from gasledger.ledger.results import EntryResult
from gasledger.web import schemas
from gasledger.web.dependencies import Running, Turns
from gasledger.web.errors import ItemProblem
from ingest.limits import Refused
from ingest.mqtt.payloads import parse_payload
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


def _json(body: bytes) -> Any:
    try:
        return parse_payload(body)
    except Refused as error:
        raise BadInput(f"the body must be JSON: {error}") from None


def router(daemon: Running) -> APIRouter:
    routes = APIRouter(tags=["Write"])
    writes = Turns("other writes", at_once=1, waiting=100)

    def store(body: bytes, holder: str) -> Row:
        ledger = daemon.ledger
        frame = readings_frame(_json(body), ledger.plant, ledger.store.clock())
        return counts(ledger.import_frames(f"api:{holder}", [frame]))

    def enter(body: bytes, holder: str) -> EntryResult:
        if not isinstance(draft := _json(body), dict):
            raise BadInput('send one entry as a JSON object, such as {"kind": "note", …}')
        return daemon.ledger.enter(draft | {"author": holder})

    @routes.post("/api/readings", summary="Store readings, samples and tickets", **schemas.POST_READINGS)
    async def post_readings(request: Request) -> Response:
        """All or none, and on disk before the answer. A retry stores nothing twice, and two equal tickets in
        one request are two. A bare list, or one reading alone, will do as the body too."""
        body = await request.body()
        async with writes.taken():
            return JSONResponse(await run_in_threadpool(store, body, request.state.token.holder))

    @routes.post("/api/entries", summary="Make an entry in the journal", **schemas.POST_ENTRY)
    async def post_entry(request: Request) -> Response:
        """A correction, note, shutdown, calibration, closing or withdrawal. Its author is the token's holder.
        It is never changed or deleted: a later entry withdraws it."""
        body = await request.body()
        async with writes.taken():
            return JSONResponse(await run_in_threadpool(enter, body, request.state.token.holder))

    return routes
