"""Puts the routes together, behind the guard."""

from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.responses import JSONResponse, Response
from fastapi.security import HTTPBearer
from starlette.types import ASGIApp

from config.tables.http import Http
from gasledger.ledger.status import health
from gasledger.outputs.prometheus import CONTENT_TYPE, exposition
from gasledger.web import schemas
from gasledger.web.dependencies import Running, Turns
from gasledger.web.errors import answer_errors
from gasledger.web.routes import package, page_data, read, static_files, upload, write
from gasledger.web.security import Guard
from gasledger.web.tokens import Tokens

_DESCRIPTION = """A methane plant's readings, and the tonnes of CO2e that it may claim.

On loopback, reading needs no token. A write always needs an operator's, and from another machine every
request needs one. Make it on the box with `gasledger token create PLANT NAME --role operator`, and give it
under **Authorize**. Dates are the plant's own, and both ends of a period are included."""

# Only for the OpenAPI document: the guard has checked the token before a route is chosen.
_BEARER = Depends(HTTPBearer(scheme_name="token", description="From `gasledger token`.", auto_error=False))


def _monitoring(daemon: Running) -> APIRouter:
    """None of these waits for a heavy query."""
    routes = APIRouter(tags=["Monitor"])

    @routes.get("/api/health", summary="Whether readings are being stored")
    def health_check() -> Response:
        """`status` is ok, degraded (readings are lost or at risk) or failing (none can be stored: 503)."""
        report = daemon.collection()
        state = health(report["findings"])
        sources = {row["source"]: row["connected"] for row in report["sources"] if row["type"]}
        body = {"status": state, "sources": sources, "findings": report["findings"]}
        return JSONResponse(body, 503 if state == "failing" else 200)

    @routes.get("/api/whoami", summary="The token's holder and role")
    async def whoami(request: Request) -> Response:
        """Both are null on loopback with no token."""
        token = request.state.token
        return JSONResponse({"holder": token and token.holder, "role": token and token.role})

    @routes.get("/metrics", summary="Metrics for Prometheus", response_class=Response)
    def prometheus() -> Response:
        """Methane flow, efficiency, reductions so far and the health of collection, in the text format."""
        return Response(exposition(daemon.snapshots), media_type=CONTENT_TYPE)

    return routes


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Made at the first request for it, and not at each start."""
        if not self.openapi_schema:
            super().openapi()["components"].setdefault("schemas", {}).update(schemas.result_schemas())
        return super().openapi()


def make_app(daemon: Running, http: Http) -> ASGIApp:
    app = _App(
        title="gasledger",
        version=version("gasledger"),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
    )
    app.state.queries = Turns("other queries", at_once=2, waiting=32)
    answer_errors(app)
    for router in (
        read.router,
        package.router,
        write.router,
        upload.router,
        _monitoring,
        page_data.router,
    ):
        app.include_router(router(daemon), dependencies=[_BEARER], responses=schemas.ERRORS)
    app.include_router(static_files.router)
    return Guard(app, http, Tokens(daemon.ledger.plant.file.data_dir))
