"""Serves the plant's page and Swagger UI. Their files hold nothing about the plant, so they need no token."""

import hashlib
import json
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Response
from fastapi.responses import FileResponse

from calc.core.finding_codes import CAUSES, CODES

_FOLDER = Path(__file__).parent.with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _TYPES}
_CATALOGUE = "finding_codes.js"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_SWAGGER = _FOLDER.with_name("swagger")
_BUNDLED = ("swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png")

router = APIRouter(include_in_schema=False)

Known = Annotated[str | None, Header(alias="If-None-Match")]


@router.get("/")
def page_index(known: Known = None) -> Response:
    return page_file("index.html", known)


def _catalogue() -> bytes:
    """The page's module of finding codes. It is made here, so that it never falls behind them."""
    tables = {
        "CODES": {code: {"title": each.title, "form": each.form} for code, each in CODES.items()},
        "CAUSES": {cause: {"title": each.title} for cause, each in CAUSES.items()},
    }
    return "".join(f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items()).encode()


@router.get("/page/{name:path}")
def page_file(name: str, known: Known = None) -> Response:
    if name != _CATALOGUE and name not in _FILES:
        raise HTTPException(404, "the page has no such file")
    content = _catalogue() if name == _CATALOGUE else _FILES[name].read_bytes()
    # Browsers ask each time, so that an upgrade never leaves one with a mix of old and new files.
    tag = f'"{hashlib.sha256(content).hexdigest()[:20]}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache", "Content-Security-Policy": _POLICY}
    if known == tag:
        return Response(status_code=304, headers=headers)
    return Response(content, media_type=_TYPES[Path(name).suffix], headers=headers)


@router.get("/docs")
def swagger_index() -> Response:
    """FastAPI's own page would load Swagger UI from the internet, and by an inline script."""
    return FileResponse(_SWAGGER / "index.html")


@router.get("/docs/{name}")
def swagger_file(name: str) -> Response:
    if name == "start.js":
        return FileResponse(_SWAGGER / name)
    if name in _BUNDLED:
        return FileResponse(str(files("fastapi_swagger.resources") / name))
    raise HTTPException(404)
