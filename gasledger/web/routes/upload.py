"""The route that imports a file."""

import shutil
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel, Field

from calc.core.errors import BadInput, Failure
from gasledger.ledger.file_import import import_file, one_ahead, read_options
from gasledger.ledger.interface import Row
from gasledger.runtime.safe_text import printable
from gasledger.web import schemas
from gasledger.web.dependencies import Running, Turns, scratch_folder
from ingest.files.options import FileOptions

ROOM_LEFT = 50_000_000  # bytes that an upload must leave on the disk, for live readings


class Upload(BaseModel, extra="allow"):  # `read_options` refuses the unknown, with a suggestion
    name: str = Field("upload", max_length=255, description="The file's name, for the audit trail.")
    dry_run: bool = Field(False, description="Show how the file would be read, and store nothing.")
    time_column: list[str] = Field([], description="The time's column. Repeat it for a date and a time.")
    tag_column: str = Field("", description="The column of tags, in a file with a row for each.")
    value_column: str = Field("", description="The column of values, in such a file.")
    good_quality: list[str] = Field([], description="A quality that means good. Repeatable.")
    date_order: str = Field("", description="How to read 01/02/03: dmy, mdy or ymd.")
    stamp: str = Field("", description="Which end of its interval a stamp marks: start or end.")
    interval: str = Field("", description="The length of that interval, such as 15min.")
    timezone: str = Field("", description="Of stamps with no zone, if not the plant's: UTC, +01:00.")
    sheet: str = Field("", description="The workbook's sheet.")
    decimal: str = Field("", description="The decimal mark: point or comma.")
    encoding: str = Field("", description="The text's encoding, such as cp1251.")
    censored: list[str] = Field(
        [], description="What a lab's <50 counts as: CHANNEL=limit, half, zero or bad. Repeatable."
    )


class _UploadOptions(FileOptions):
    def spell(self, key: str, value: str) -> str:
        return f"{key}={value}"


async def _spool(request: Request, path: Path) -> None:
    """Whole before it is read, so that a slow sender never holds a transaction open."""
    room = shutil.disk_usage(path.parent).free - ROOM_LEFT
    with path.open("wb") as file:
        async for piece in request.stream():
            if (room := room - len(piece)) < 0:
                raise Failure(
                    "nothing was imported: the box's disk has no room for the file. Make room on it"
                )
            file.write(piece)


def router(daemon: Running) -> APIRouter:
    routes = APIRouter(tags=["Write"])
    uploads = Turns("other uploads", at_once=1, waiting=4)

    def read(path: Path, upload: Upload, options: FileOptions, holder: str) -> Row:
        from ingest.files.reader import FileReader

        ledger, name = daemon.ledger, printable(upload.name)
        reader = FileReader(path, site := ledger.installation.site, options)
        frames, origin = one_ahead(reader.frames()), f"import:{name}, uploaded by {holder}"
        return {"file": name} | import_file(
            reader, frames, site, origin, None if upload.dry_run else ledger.import_frames
        )

    @routes.post("/api/import", summary="Import a file, or preview it", **schemas.POST_FILE)
    async def post_file(request: Request, upload: Annotated[Upload, Query()]) -> Response:
        """The body is the file itself, 200 MB at most: CSV, TSV, TOA5, xlsx or Parquet. It is read as
        `gasledger import` reads it, all or none, and a second upload adds nothing."""
        if request.headers.get("content-type", "").startswith("multipart/"):
            raise BadInput("send the file itself as the body, not a form: with curl, --data-binary @FILE")
        site = daemon.ledger.installation.site
        options = read_options(_UploadOptions, site, upload.model_dump(exclude={"name", "dry_run"}))
        async with uploads.taken():
            with scratch_folder(site.data_dir) as folder:
                await _spool(request, path := folder / "upload")
                report = await run_in_threadpool(read, path, upload, options, request.state.token.holder)
        return JSONResponse(report)

    return routes
