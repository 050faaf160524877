"""Reaches a plant's data: directly, or through the daemon while it runs, since DuckDB allows one process."""

import socket
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from inspect import signature
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

from calc.core.errors import BadInput, Failure
from config.plant_file import PlantFile, read_plant_file
from gasledger.remote import framing
from gasledger.remote.operations import Answer, Arguments, Operation
from gasledger.runtime.locks import STORE_LOCK, try_lock

if TYPE_CHECKING:
    import polars as pl

    from gasledger.ledger.ledger import Ledger

PATIENCE = 600  # s, for another command to finish with the store


@contextmanager
def open_ledger(plant_path: Path) -> Iterator["Client"]:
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
                yield Direct(ledger)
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


class Client(Protocol):
    def ask(
        self, operation: Operation[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Answer: ...


class Direct:
    """A ledger that this process has open."""

    def __init__(self, ledger: "Ledger") -> None:
        self._ledger = ledger

    def ask(
        self, operation: Operation[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Answer:
        return operation.run(self._ledger, *args, **kwargs)


class Remote:
    """The running daemon. Each request has a connection of its own."""

    def __init__(self, file: PlantFile) -> None:
        self._file = file

    def ask(
        self, operation: Operation[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Answer:
        send = partial(self._send, operation)
        if operation.call:
            return cast(Answer, operation.call(send, *args, **kwargs))
        _, *named = signature(operation.run).bind(None, *args, **kwargs).arguments.items()
        answers = send(**dict(named))
        if operation.streams:
            return cast(Answer, answers)
        (answer,) = answers
        return cast(Answer, answer)

    def _send(
        self, operation: Operation[Any, Any], frames: Iterable["pl.DataFrame"] | None = None, **arguments: Any
    ) -> Iterator[Any]:
        try:
            with _connect(self._file.data_dir) as connection, connection.makefile("rwb") as stream:
                framing.send(stream, {"question": operation.name, "arguments": arguments})
                self._compare_plant_files(_next_message(stream)["digest"], writes=operation.writes)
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
