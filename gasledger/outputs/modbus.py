"""Serves the snapshot as read-only Modbus registers.

SCADA tags rest on these addresses: add to them, and move none.
"""

import asyncio
import math
import socket
import struct
import threading
from collections.abc import Iterable, Sequence
from functools import partial

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from calc.core.instants import MICROSECONDS
from gasledger.installation.outputs_table import STREAM_BLOCKS, ModbusOutput
from gasledger.ledger.live_figures import PERIODS, Flow, Snapshot
from gasledger.outputs.snapshot_cache import SnapshotCache
from gasledger.runtime.services import listen_on
from ingest.source import ConnectionState

SIZE = STREAM_BLOCKS.stop
MAP_VERSION = 1
HEALTH_CODES = {"unknown": 0, "ok": 1, "degraded": 2, "failing": 3}
UNUSED = 0xFFFF  # two of these are NaN in any order, so a wrong address never reads as zero
_LARGEST_FLOAT32 = 3.4e38

_READ_HOLDING, _READ_INPUT = 3, 4
_ANY_UNIT = 0


def registers(snapshot: Snapshot, settings: ModbusOutput) -> list[int]:
    gas, reductions, order = snapshot.gas, snapshot.reductions, settings.order
    plant = gas.figures.plant
    figures = [plant.methane, plant.efficiency, *(reductions.figures[period] for period in PERIODS)]
    blocks = {
        0: [MAP_VERSION],
        1: [HEALTH_CODES[snapshot.health]],
        2: [_bits([gas.stale, reductions.stale])],
        3: [_missing(figures)],
        4: [_age(gas.age)],
        5: [_age(reductions.age)],
        6: _words(struct.pack(">I", snapshot.time // MICROSECONDS % 2**32), order),
        10: _floats(figures, order),
    }
    for name, address in settings.streams.items():
        stream = gas.figures.streams.get(name, Flow())
        own = [stream.methane, stream.efficiency]
        blocks[address] = [*_floats(own, order), _missing(own)]
    words = [UNUSED] * SIZE
    for address, block in blocks.items():
        words[address : address + len(block)] = block
    return words


def _bits(flags: Iterable[bool]) -> int:
    return sum(flag << place for place, flag in enumerate(flags))


def _missing(figures: Sequence[float | None]) -> int:
    """For a SCADA that shows NaN as zero."""
    return _bits(math.isnan(_float32(figure)) for figure in figures)


def _age(seconds: float | None) -> int:
    return UNUSED if seconds is None else min(int(seconds), UNUSED)


def _float32(figure: float | None) -> float:
    return figure if figure is not None and abs(figure) <= _LARGEST_FLOAT32 else math.nan


def _floats(figures: Sequence[float | None], order: str) -> list[int]:
    return [word for figure in figures for word in _words(struct.pack(">f", _float32(figure)), order)]


def _words(abcd: bytes, order: str) -> list[int]:
    return list(struct.unpack(">2H", bytes(abcd["ABCD".index(letter)] for letter in order)))


class RegisterServer:
    def __init__(self, settings: ModbusOutput, snapshots: SnapshotCache) -> None:
        self._settings, self._snapshots = settings, snapshots
        self._stopping = asyncio.Event()

    def start(self) -> None:
        # Our own socket, since pymodbus does not say why it cannot listen.
        listener = listen_on(self._settings.listen, "outputs.modbus.listen")
        self._snapshots.snapshot()  # so that figures are there by the first request
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(
            target=self._run, args=(listener,), name="outputs.modbus", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join(5)

    def connection_state(self) -> ConnectionState:
        return ConnectionState(self._thread.is_alive())

    def _run(self, listener: socket.socket) -> None:
        with listener, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        memory = SimData(0, count=SIZE, datatype=DataType.REGISTERS, readonly=True)
        server = ModbusTcpServer(SimDevice(_ANY_UNIT, memory, action=self._fill))
        # Left to itself, pymodbus also acknowledges file writes and diagnostic commands.
        server.decoder.pdu_table = {
            code: server.decoder.pdu_table[code] for code in (_READ_HOLDING, _READ_INPUT)
        }
        server.call_create = partial(self._loop.create_server, server.handle_new_connection, sock=listener)
        await server.serve_forever(background=True)
        await self._stopping.wait()
        await server.shutdown()  # type: ignore[no-untyped-call]

    async def _fill(
        self, function: int, start: int, address: int, count: int, memory: list[int], written: object
    ) -> None:
        """At each request, so that ages and the stale flags go on even if all else hangs."""
        memory[:SIZE] = registers(self._snapshots.snapshot(), self._settings)
