"""The daemon's side of the Unix socket, through which commands reach the store."""

import logging
import socketserver
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import Any

import polars as pl

from calc.core.errors import BadInput, Failure
from gasledger.ledger.interface import Row
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.results import Status
from gasledger.remote import framing
from gasledger.remote.operations import OPERATIONS

log = logging.getLogger(__name__)


class ControlSocket:
    def __init__(self, folder: Path, ledger: Callable[[], Ledger], status: Callable[[], Status]) -> None:
        self._ledger, self._status = ledger, status
        self._path = folder / framing.SOCKET_NAME
        serve = self._serve

        class Handler(socketserver.StreamRequestHandler):
            def handle(self) -> None:
                with suppress(ConnectionError):
                    serve(self.rfile, self.wfile)

        try:
            self._path.unlink(missing_ok=True)
            with framing.socket_address(folder) as address:
                self._server = socketserver.ThreadingUnixStreamServer(
                    address, Handler, bind_and_activate=False
                )
                self._server.request_queue_size = 128
                self._server.server_bind()
            self._path.chmod(0o660)
            self._server.server_activate()
        except OSError as error:
            raise Failure(f"the socket {self._path} cannot be made: {error}") from error
        self._server.daemon_threads = True
        threading.Thread(target=self._server.serve_forever, args=(0.2,), name="control", daemon=True).start()

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, incoming: BufferedIOBase, outgoing: BufferedIOBase) -> None:
        message, ledger = framing.receive(incoming), self._ledger()
        framing.send(outgoing, {"digest": ledger.plant.file.digest})
        try:
            with closing(_Request(ledger, self._status, incoming)) as request:
                for answer in request.answers(message["question"], message["arguments"]):
                    framing.send(outgoing, {"answer": answer})
        except ConnectionError:
            raise
        except Exception as error:
            if not isinstance(error, Failure):
                log.exception("cannot answer %s", message["question"])
            framing.send(outgoing, {"error": str(error), "bad_input": isinstance(error, BadInput)})
        else:
            framing.send(outgoing, {})


class _Request:
    def __init__(self, ledger: Ledger, status: Callable[[], Status], incoming: BufferedIOBase) -> None:
        self.ledger, self.status, self._incoming = ledger, status, incoming
        self._files = ExitStack()

    def close(self) -> None:
        self._files.close()

    def answers(self, name: str, arguments: Row) -> Iterable[Any]:
        if (operation := OPERATIONS.get(name)) is None:
            raise Failure(
                f"the running daemon does not know {name!r}: restart it, so that it is this release"
            )
        if operation.serve:
            return operation.serve(self, **arguments)
        answer = operation.run(self.ledger, **arguments)
        return answer if operation.streams else [answer]

    def frames(self) -> Iterator[pl.DataFrame]:
        """All are spooled first, so a slow or stopped sender never holds a transaction open."""
        contents, folder = iter(lambda: framing.receive_bytes(self._incoming), b""), self.ledger.store.folder
        try:
            spool = self._files.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
            for content in contents:
                framing.send_bytes(spool, content)
            framing.send_bytes(spool, b"")
        except ConnectionError:
            raise
        except OSError as error:
            with suppress(OSError):  # closing tries the write again
                self._files.close()
            for _ in contents:  # the sender listens only once it has sent all
                pass
            raise Failure(f"nothing was imported: {folder} cannot be written: {error}") from error
        spool.seek(0)
        return map(pl.read_ipc, iter(lambda: framing.receive_bytes(spool), b""))
