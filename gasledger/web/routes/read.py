"""The routes that answer what the commands answer, in the same shapes."""

import json
from collections.abc import AsyncIterator, Iterator
from itertools import chain, islice
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response, StreamingResponse

from calc.core.errors import Failure
from gasledger.ledger.interface import Row
from gasledger.web import schemas
from gasledger.web.dependencies import HEAVY, AskedDates, Running, Turns

Channels = Annotated[list[str] | None, Query(description="Only this one. Repeatable.")]
_DATE = slice(len("2025-03-31"))


def _json_list(pages: Iterator[list[Row]], turns: Turns) -> Response:
    """Each page takes a turn of its own, so that a slow reader keeps nobody waiting."""

    def next_text() -> str:
        return json.dumps(next(filter(None, pages), []))[1:-1]

    first = next_text()  # here, so that bad input is refused before the status line is sent

    async def body() -> AsyncIterator[str]:
        text = f"[{first}"
        while text != ",":
            yield text
            async with turns.working:
                text = "," + await run_in_threadpool(next_text)
        yield "]"

    return StreamingResponse(body(), media_type="application/json")


def _next_page(request: Request, rows: list[Row], skip: int, last_day: object, aside: bool) -> str:
    """From the day of the first row that is left out, so that a late page costs no more than an early one."""
    day, url = rows[-1]["time"][_DATE], request.url
    if aside or rows[0]["time"][_DATE] == day:
        url = url.include_query_params(skip=skip + len(rows) - 1)
    else:
        given = sum(row["time"][_DATE] == day for row in rows) - 1
        dates = {"from": day} | ({"to": last_day} if last_day else {})
        url = url.remove_query_params("period").include_query_params(**dates, skip=given)
    return f'<{url.path}?{url.query}>; rel="next"'


def router(daemon: Running) -> APIRouter:
    routes = APIRouter(tags=["Read"], dependencies=[HEAVY])

    @routes.get("/api/totals", summary="BE, PE, LE, MD and ER", responses=schemas.TOTALS)
    def totals(
        dates: AskedDates,
        current: Annotated[bool, Query(description="For a closed period: what the data gives now.")] = False,
        uncorrected: Annotated[bool, Query(description="As if nothing had been corrected.")] = False,
    ) -> Response:
        """In t CO2e, by month and year, with findings. Without dates: everything so far."""
        return JSONResponse(daemon.ledger.totals(dates, current, corrected=not uncorrected))

    @routes.get("/api/explain", summary="A figure's derivation", responses=schemas.EXPLANATION)
    def explain(
        dates: AskedDates,
        term: Annotated[str, Query(description="ER, BE, PE, MD, credits, or any term below them.")] = "ER",
        depth: Annotated[int | None, Query(ge=0, description="Levels to show; without it, all.")] = None,
    ) -> Response:
        """A tree of equations, each with its citation, values and bounds, down to the records."""
        return JSONResponse(daemon.ledger.explain(dates, term, depth))

    @routes.get("/api/records", summary="Monitored values", responses=schemas.RECORDS)
    def records(
        request: Request,
        dates: AskedDates,
        by: Annotated[str, Query(description="hour, day, month or year.")] = "hour",
        channel: Channels = None,
    ) -> Response:
        """Amounts and means, with the share of time that they cover. A gas stream appears as NAME.methane
        and NAME.destroyed, in tonnes of methane."""
        return _json_list(daemon.ledger.records(dates, by, channel or []), request.app.state.queries)

    @routes.get("/api/readings", summary="Raw readings", responses=schemas.READINGS)
    def readings(
        request: Request,
        dates: AskedDates,
        channel: Channels = None,
        aside: Annotated[bool, Query(description="Those that were set aside, with the reason.")] = False,
        limit: Annotated[int, Query(ge=1, le=50_000, description="The most in one answer.")] = 10_000,
        skip: Annotated[int, Query(ge=0, le=10**9, description="How many to leave out at the start.")] = 0,
    ) -> Response:
        """In time order. If there are more than `limit`, the `Link` header gives the next page."""
        ledger = daemon.ledger
        every = chain.from_iterable(ledger.readings(dates, channel or [], aside))
        rows = list(islice(every, skip, skip + limit + 1))
        if len(rows) <= limit:
            return JSONResponse(rows)
        last_day = ledger.calculation.period(dates, ledger.store.clock()).last
        return JSONResponse(rows[:limit], headers={"Link": _next_page(request, rows, skip, last_day, aside)})

    @routes.get("/api/entries", summary="The journal", responses=schemas.ENTRIES)
    def entries() -> Response:
        """Every correction, note, shutdown, calibration, closing and withdrawal, the oldest first."""
        return JSONResponse(daemon.ledger.entries())

    @routes.get("/api/chain", summary="The head of the signed chain", responses=schemas.HEAD)
    def chain_head(
        check: Annotated[bool, Query(description="Work every digest out again, and list `faults`.")] = False,
    ) -> Response:
        """The newest link. Keep a copy elsewhere: it shows later that nothing before it was changed."""
        ledger = daemon.ledger
        if (head := ledger.chain.head()) is None:
            raise Failure("the chain has no link yet: ask again in a minute")
        return JSONResponse(ledger.chain.summary(head, check=check))

    @routes.get("/api/status", summary="Sources, latest values and findings", responses=schemas.STATUS)
    def status() -> Response:
        """The findings are those of this moment, such as a cold flare, and those of this year."""
        return JSONResponse(daemon.status())

    return routes
