"""Keeps a subscription to one server alive, on a thread of its own."""

import asyncio
import logging
import threading
import time

from calc.core.backoff import Backoff
from calc.core.errors import BadInput
from calc.core.readings import Batch, Quality
from ingest.opcua.credentials import load_credentials
from ingest.opcua.recorder import Recorder
from ingest.opcua.session import explain, open_session
from ingest.opcua.settings import OpcuaSource
from ingest.opcua.subscription import Subscription
from ingest.source import SETTLED, ConnectionState, Sink, Site

log = logging.getLogger(__name__)

RECONNECT = Backoff(0.5, 30.0)
_STOP_WAIT = 4.0  # s
_RETELL = 3600.0  # s: before the log repeats itself
_MOST_PROBLEMS_SHOWN = 5


class OpcuaCollector:
    def __init__(self, name: str, source: OpcuaSource, site: Site, sink: Sink) -> None:
        self._name, self._source, self._site, self._sink = name, source, site, sink
        try:
            self._credentials = load_credentials(source)
        except BadInput as error:
            raise BadInput(f"sources.{name}: {error}") from error
        self._recorder = Recorder(source, site)
        self._connection_state = ConnectionState(False, f"connecting to the server at {source.url}")
        self._told: dict[ConnectionState, float] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name=f"opcua-{name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_WAIT)

    def connection_state(self) -> ConnectionState:
        return self._connection_state

    def _keep_connected(self) -> None:
        failures = 0
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                # A loop for each connection, so that none of asyncua's tasks outlives it.
                asyncio.run(self._collect_until_stopped())
            except (Exception, asyncio.CancelledError) as error:
                if self._stopping.is_set():
                    break
                if self._connection_state.connected and time.monotonic() - began > SETTLED:
                    failures = 0
                    self._told.clear()
                self._report(
                    ConnectionState(False, f"no link to the server at {self._source.url}: {explain(error)}")
                )
            failures += 1
            self._stopping.wait(RECONNECT.delay(failures))
        self._connection_state = ConnectionState(False, "stopped")

    async def _collect_until_stopped(self) -> None:
        work = asyncio.create_task(self._collect())
        while not (work.done() or self._stopping.is_set()):
            await asyncio.wait([work], timeout=0.1)
        while not work.done():  # asyncua swallows a cancellation that comes while it tidies up
            work.cancel()
            await asyncio.wait([work], timeout=1)
        work.result()

    async def _collect(self) -> None:
        async with open_session(self._source, self._credentials) as client:
            subscription = Subscription(self._name, client, self._source, self._site, self._recorder)
            try:
                await subscription.follow(self._deliver)
            finally:  # before the goodbye, which a lost server makes slow
                batch = Batch(self._name)
                self._recorder.end(batch, Quality.STOPPED if self._stopping.is_set() else Quality.UNREACHABLE)
                self._submit(batch)

    def _deliver(self, batch: Batch) -> None:
        self._report(ConnectionState(True, "; ".join(self._recorder.problems()[:_MOST_PROBLEMS_SHOWN])))
        self._submit(batch)

    def _submit(self, batch: Batch) -> None:
        if batch or batch.rejects:
            self._sink.submit(batch)

    def _report(self, state: ConnectionState) -> None:
        if state == self._connection_state:
            return
        self._connection_state, present = state, time.monotonic()
        self._told = {told: when for told, when in self._told.items() if present - when < _RETELL}
        if state not in self._told:
            self._told[state] = present
            message = state.detail or f"reading every node from the server at {self._source.url}"
            log.log(logging.WARNING if state.detail else logging.INFO, "%s: %s", self._name, message)
