"""The daemon's side of the Unix socket, through which commands reach the store."""

import logging
import socketserver
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from io import BufferedIOBase
from pathlib import Path
from typing import Any

import polars as pl

from calc.core.errors import BadInput, Failure
from gasledger.ledger.backups import backup_to_carry, take_backup
from gasledger.ledger.interface import Row
from gasledger.ledger.ledger import Ledger
from gasledger.remote import framing
from gasledger.remote.file_transfer import as_messages, package_messages

log = logging.getLogger(__name__)


class ControlSocket:
    def __init__(self, folder: Path, ledger: Callable[[], Ledger], status: Callable[[], Row]) -> None:
        self._folder, self._ledger, self._status = folder, ledger, status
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
        request, ledger = framing.receive(incoming), self._ledger()
        framing.send(outgoing, {"digest": ledger.plant.file.digest})
        try:
            for answer in self._answers(ledger, request["question"], request["arguments"], incoming):
                framing.send(outgoing, {"answer": answer})
        except ConnectionError:
            raise
        except Exception as error:
            if not isinstance(error, Failure):
                log.exception("cannot answer %s", request["question"])
            framing.send(outgoing, {"error": str(error), "bad_input": isinstance(error, BadInput)})
        else:
            framing.send(outgoing, {})

    def _answers(
        self, ledger: Ledger, question: str, arguments: Row, incoming: BufferedIOBase
    ) -> Iterable[Any]:
        match question:
            case "status":
                return [self._status()]
            case "backup":
                take = backup_to_carry if arguments["to_carry"] else take_backup
                return [str(take(ledger.plant, ledger.store))]
            case "package":
                return package_messages(ledger, **arguments)
            case "export_name":
                return [ledger.export_name()]
            case "consignment":
                return as_messages(ledger.consignment(**arguments))
            case "enter":
                return [ledger.enter(**arguments)]
            case "entries":
                return ledger.entries()
            case "seal":
                return [ledger.seal(**arguments)]
            case "totals":
                return [ledger.totals(**arguments)]
            case "explain":
                return [ledger.explain(**arguments)]
            case "records":
                return ledger.records(**arguments)
            case "readings":
                return ledger.readings(**arguments)
            case "import_frames":
                return [self._import(ledger, arguments["origin"], incoming)]
        raise Failure(
            f"the running daemon does not know {question!r}: restart it, so that it is this release"
        )

    @contextmanager
    def _spooled(self, incoming: BufferedIOBase) -> Iterator[BufferedIOBase]:
        contents = iter(lambda: framing.receive_bytes(incoming), b"")
        with ExitStack() as stack:
            try:
                spool = stack.enter_context(tempfile.TemporaryFile(dir=self._folder))
                for content in contents:
                    framing.send_bytes(spool, content)
                framing.send_bytes(spool, b"")
            except ConnectionError:
                raise
            except OSError as error:
                with suppress(OSError):  # closing tries the write again
                    stack.close()
                for _ in contents:  # the sender listens only once it has sent all
                    pass
                raise Failure(f"nothing was imported: {self._folder} cannot be written: {error}") from error
            spool.seek(0)
            yield spool

    def _import(self, ledger: Ledger, origin: str, incoming: BufferedIOBase) -> Row:
        """The whole file is spooled first, so a slow or stopped sender never holds a transaction open."""
        with self._spooled(incoming) as spool:

            def frames() -> Iterator[pl.DataFrame]:
                while content := framing.receive_bytes(spool):
                    yield pl.read_ipc(content)

            return asdict(ledger.import_frames(origin, frames()))
