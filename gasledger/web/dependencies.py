"""What routes share: the daemon, the period that is asked for, a turn at heavy work, and scratch room."""

import asyncio
import shutil
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Protocol

from fastapi import Depends, HTTPException, Query, Request

from calc.core.errors import Failure
from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.results import Status
from gasledger.outputs.snapshot_cache import SnapshotCache

_PREFIX = "http-scratch-"


async def _dates(
    period: Annotated[
        str | None, Query(description="2025, 2025-03, 2025-03-09, today, this-month or this-year.")
    ] = None,
    first: Annotated[str | None, Query(alias="from", description="The first day, in plant time.")] = None,
    last: Annotated[str | None, Query(alias="to", description="The last day, included.")] = None,
) -> Dates:
    return {"period": period, "first": first, "last": last}


AskedDates = Annotated[Dates, Depends(_dates)]


class Turns:
    """Lets a few requests work at once. The others wait without a thread, and past `waiting` are refused."""

    def __init__(self, work: str, at_once: int, waiting: int) -> None:
        self._work, self._room = work, at_once + waiting
        self.working = asyncio.Semaphore(at_once)

    @asynccontextmanager
    async def taken(self) -> AsyncIterator[None]:
        if not self._room:
            raise HTTPException(
                503, f"the box is busy with {self._work}: try again soon", {"Retry-After": "5"}
            )
        self._room -= 1
        try:
            async with self.working:
                yield
        finally:
            self._room += 1


async def _query_turn(request: Request) -> AsyncIterator[None]:
    async with request.app.state.queries.taken():
        yield


# For a route's `dependencies`, if it reads hourly records or many readings.
HEAVY = Depends(_query_turn, scope="function")


class Running(Protocol):
    ledger: Ledger  # a reload replaces it: take it anew for each request
    snapshots: SnapshotCache

    def status(self) -> Status: ...

    def collection(self) -> Status: ...


@contextmanager
def scratch_folder(data_dir: Path) -> Iterator[Path]:
    try:
        with TemporaryDirectory(prefix=_PREFIX, dir=data_dir, ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise Failure(f"{data_dir} cannot be written ({error.strerror}): make room, and try again") from error


def clear_scratch(data_dir: Path) -> None:
    """What a crash left behind."""
    for folder in data_dir.glob(f"{_PREFIX}*"):
        shutil.rmtree(folder, ignore_errors=True)
