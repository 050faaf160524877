"""The routes that store readings and entries. The guard has seen an operator's token."""

from typing import Any

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response

from calc.core.errors import BadInput
from gasledger.file_import import counts
from gasledger.queries import Row
from gasledger.web import shapes
from gasledger.web.asking import Turns
from gasledger.web.posted import readings_frame
from gasledger.web.running import Running
from ingest.limits import Refused
from ingest.mqtt.payloads import parse_payload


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

    def enter(body: bytes, holder: str) -> Row:
        if not isinstance(draft := _json(body), dict):
            raise BadInput('send one entry as a JSON object, such as {"kind": "note", …}')
        return daemon.ledger.enter(draft | {"author": holder})

    @routes.post("/api/readings", summary="Store readings, samples and tickets", **shapes.POST_READINGS)
    async def post_readings(request: Request) -> Response:
        """All or none, and on disk before the answer. A retry stores nothing twice, and two equal tickets in
        one request are two. A bare list, or one reading alone, will do as the body too."""
        body = await request.body()
        async with writes.taken():
            return JSONResponse(await run_in_threadpool(store, body, request.state.token.holder))

    @routes.post("/api/entries", summary="Make an entry in the journal", **shapes.POST_ENTRY)
    async def post_entry(request: Request) -> Response:
        """A correction, note, shutdown, calibration, closing or withdrawal. Its author is the token's holder.
        It is never changed or deleted: a later entry withdraws it."""
        body = await request.body()
        async with writes.taken():
            return JSONResponse(await run_in_threadpool(enter, body, request.state.token.holder))

    return routes
