"""Reaches a plant's data: directly, or through the daemon while it runs, since DuckDB allows one process."""

import socket
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calc.core.errors import BadInput, Failure
from calc.core.readings import Outcome
from config.plant_file import PlantFile, read_plant_file
from gasledger.ledger.interface import Dates, Draft, ExportedFile, Queries, Row
from gasledger.remote import framing
from gasledger.runtime.locks import STORE_LOCK, try_lock

if TYPE_CHECKING:
    import polars as pl

PATIENCE = 600  # s, for another command to finish with the store


@contextmanager
def open_ledger(plant_path: Path) -> Iterator[Queries]:
    file = read_plant_file(plant_path)
    started, told = time.monotonic(), False
    installation = None
    while True:
        if _daemon_answers(file.data_dir):
            yield Remote(file)
            return
        from gasledger.installation.load import load
        from gasledger.ledger.ledger import Ledger

        installation = installation or load(plant_path)
        if lock := try_lock(file.data_dir, STORE_LOCK):
            with lock, closing(Ledger.open(installation)) as ledger:
                # On a full disk, or for a user who may not read the key, a later command does it.
                with suppress(Failure):
                    ledger.seal()
                yield ledger
            return
        waited = time.monotonic() - started
        if waited > PATIENCE:
            raise Failure(f"another gasledger process keeps {file.data_dir} and does not answer")
        if waited > 3 and not told:
            told = True
            print(f"waiting for another gasledger process to finish with {file.data_dir}", file=sys.stderr)
        time.sleep(0.05)


def _connect(folder: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    try:
        with framing.socket_address(folder) as address:
            connection.connect(address)
    except OSError:
        connection.close()
        raise
    return connection


def _daemon_answers(folder: Path) -> bool:
    try:
        _connect(folder).close()
    except PermissionError as error:
        raise Failure(
            f"you may not use {folder}: run this as the daemon's user, or join its group"
        ) from error
    except OSError:
        return False
    return True


class Remote:
    """The running daemon. Each question has a connection of its own."""

    def __init__(self, file: PlantFile) -> None:
        self._file = file

    def totals(self, dates: Dates, current: bool = False, corrected: bool = True) -> Row:
        (answer,) = self._ask("totals", dates=dates, current=current, corrected=corrected)
        return dict(answer)

    def enter(self, draft: Draft) -> Row:
        (answer,) = self._ask("enter", draft=draft)
        return dict(answer)

    def entries(self) -> list[Row]:
        return list(self._ask("entries"))

    def seal(self, check: bool = False) -> Row:
        (answer,) = self._ask("seal", check=check)
        return dict(answer)

    def backup(self, target: Path | None) -> Path:
        """With a target, the daemon leaves the backup in its data folder, for the caller to carry there."""
        (answer,) = self._ask("backup", to_carry=target is not None)
        return Path(answer)

    def write_package(self, dates: Dates, folder: Path) -> Row:
        from gasledger.exchange.format.folders import drafted_folder
        from gasledger.remote.file_transfer import received

        with drafted_folder(folder) as draft:
            answers = self._ask("package", dates=dates)
            totals = next(answers)
            list(received(answers, draft))
        return dict(totals)

    def export_name(self) -> str:
        (answer,) = self._ask("export_name")
        return str(answer)

    def consignment(self, held: Row | None, lacking: Sequence[str]) -> Iterator[ExportedFile]:
        from gasledger.exchange.format.folders import scratch
        from gasledger.remote.file_transfer import received

        with scratch() as folder:
            for name, path in received(self._ask("consignment", held=held, lacking=lacking), folder):
                yield name, path
                path.unlink()

    def explain(self, dates: Dates, term: str, depth: int | None) -> Row:
        (answer,) = self._ask("explain", dates=dates, term=term, depth=depth)
        return dict(answer)

    def status(self) -> Row:
        (answer,) = self._ask("status")
        return dict(answer)

    def records(self, dates: Dates, by: str, channels: Sequence[str]) -> Iterator[list[Row]]:
        return self._ask("records", dates=dates, by=by, channels=channels)

    def readings(self, dates: Dates, channels: Sequence[str], aside: bool) -> Iterator[list[Row]]:
        return self._ask("readings", dates=dates, channels=channels, aside=aside)

    def import_frames(self, origin: str, frames: Iterable["pl.DataFrame"]) -> Outcome:
        (answer,) = self._ask("import_frames", frames, origin=origin)
        return Outcome(**answer)

    def _ask(
        self, question: str, frames: Iterable["pl.DataFrame"] | None = None, **arguments: Any
    ) -> Iterator[Any]:
        try:
            with _connect(self._file.data_dir) as connection, connection.makefile("rwb") as stream:
                framing.send(stream, {"question": question, "arguments": arguments})
                self._compare_plant_files(
                    _next_message(stream)["digest"], writes=question in ("import_frames", "enter", "package")
                )
                if frames is not None:
                    for frame in frames:
                        framing.send_bytes(stream, frame.write_ipc(None, compression="lz4").getvalue())
                    framing.send_bytes(stream, b"")
                while "answer" in (message := _next_message(stream)):
                    yield message["answer"]
        except (ConnectionError, FileNotFoundError) as error:
            raise Failure("the daemon stopped before it had answered: run the command again") from error

    def _compare_plant_files(self, running: str, *, writes: bool) -> None:
        if running == self._file.digest:
            return
        from gasledger.installation.load import load

        load(self._file.path)
        change = (
            f"{self._file.path} differs from the plant file that the daemon runs: send it SIGHUP to reload"
        )
        if writes:
            raise BadInput(f"{change}, then run this again")
        print(f"warning: {change}. This answer follows the running one.", file=sys.stderr)


def _next_message(stream: BufferedIOBase) -> dict[str, Any]:
    message = framing.receive(stream)
    if "error" in message:
        raise (BadInput if message["bad_input"] else Failure)(message["error"])
    return message
