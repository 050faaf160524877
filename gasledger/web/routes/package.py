"""The route that gives the verifier's package as a zip file."""

import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response, StreamingResponse

from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger
from gasledger.web import schemas
from gasledger.web.dependencies import AskedDates, Running, Turns, scratch_folder

_PIECE = 1 << 18  # bytes
_PACKED_ALREADY = (".parquet", ".xlsx")


def _zipped(ledger: Ledger, dates: Dates) -> tuple[IO[bytes], str]:
    """The file has no name on the disk, so a download that is broken off leaves nothing behind."""
    from gasledger.exchange.package.write import write_package

    data_dir = ledger.plant.file.data_dir
    with scratch_folder(data_dir) as scratch, ExitStack() as unless_done:
        totals = write_package(ledger, dates, folder := scratch / "package")
        name = f"gasledger-{totals['from']}-to-{totals['to']}"
        file = unless_done.enter_context(tempfile.TemporaryFile(dir=data_dir))
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for path in sorted(each for each in folder.rglob("*") if each.is_file()):
                method = zipfile.ZIP_STORED if path.suffix in _PACKED_ALREADY else None
                archive.write(path, f"{name}/{path.relative_to(folder)}", method)
                path.unlink()
        file.seek(0)
        unless_done.pop_all()
    return file, f"{name}.zip"


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from iter(lambda: file.read(_PIECE), b"")


def router(daemon: Running) -> APIRouter:
    routes = APIRouter(tags=["Read"])
    builds = Turns("another package", at_once=1, waiting=1)

    @routes.get(
        "/api/package", summary="The verifier's package", response_class=Response, responses=schemas.ZIP
    )
    async def package(dates: AskedDates) -> Response:
        """The folder that `gasledger report` writes, as a zip file: unpack it, and run `gasledger verify` on
        it. One is built at a time, and a long period takes minutes."""
        async with builds.taken():
            file, name = await run_in_threadpool(_zipped, daemon.ledger, dates)
        headers = {
            "Content-Disposition": f'attachment; filename="{name}"',
            "Content-Length": str(os.fstat(file.fileno()).st_size),
        }
        return StreamingResponse(_pieces(file), media_type="application/zip", headers=headers)

    return routes
