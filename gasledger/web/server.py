"""Runs the app on a thread of the daemon."""

import asyncio
import threading

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from config.tables.http import Http
from gasledger.runtime.services import listen_on
from gasledger.web.app import make_app
from gasledger.web.dependencies import Running, clear_scratch
from ingest.source import ConnectionState

MOST_CONNECTIONS = 200


class _Connection(H11Protocol):
    """Idle connections must not use up the descriptors that collectors need, or keep others out."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > MOST_CONNECTIONS:
            others = (each for each in self.connections if isinstance(each, _Connection) and each is not self)
            dropped = next((each for each in others if not each.cycle or each.cycle.response_complete), self)
            self.connections.discard(dropped)
            dropped.transport.abort()


class WebServer:
    def __init__(self, http: Http, daemon: Running) -> None:
        self._address, self._data_dir = http.listen, daemon.ledger.plant.file.data_dir
        tls = http.tls.context() if http.tls else None
        settings = uvicorn.Config(
            make_app(daemon, http),
            http=_Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=2,
            ssl_context_factory=(lambda *_: tls) if tls else None,
        )
        self._server = uvicorn.Server(settings)

    def start(self) -> None:
        listener = listen_on(self._address, "http.listen")
        clear_scratch(self._data_dir)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="http", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.join(5)

    def connection_state(self) -> ConnectionState:
        return ConnectionState(self._thread.is_alive())
