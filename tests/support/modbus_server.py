"""A real pymodbus server, whose registers a test sets by hand.

with ModbusServer() as plc:
    plc.set(holding=0, words="4366 0000")
    ...  # it listens on 127.0.0.1, at plc.port
    plc.stop()
    plc.start()
"""

import asyncio
import os
import select
import threading
import time
import tty
from typing import NamedTuple

from pymodbus import FramerType
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from tests.support.environment import free_port

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


class Asked(NamedTuple):
    device: int
    table: str
    start: int
    count: int


class ModbusServer:
    """An address that was never set is refused, unless `unset` gives its value.

    A device with no register set is silent, as is one in `silent`.
    """

    def __init__(self, port=None, *, rtu=False, unset=None):
        self.port = port or free_port()
        self.rtu = rtu
        self.unset = unset
        self.silent = set()
        self.ignored = set()  # start addresses of requests that it never answers
        self.asked = []  # every read, answered or not
        self.functions = set()  # the code of every request, writes included
        self.late = set()  # start addresses whose next reply waits until another request has come
        self.deaf_for = 0  # seconds after a request in which it ignores the next
        self.exception = lambda asked: None  # may return a code to answer with
        self._memory = {}
        self._last_asked = 0
        self._thread = None

    def set(self, *, words, device=1, **place):
        """`holding=0, words="4366 0000"`, or `coil=3, words="1 0 1"`. A list of numbers will do too."""
        ((table, start),) = place.items()
        numbers = [int(word, 16) for word in words.split()] if isinstance(words, str) else words
        written = {(table, start + step): number for step, number in enumerate(numbers)}
        self._memory[device] = self._memory.get(device, {}) | written  # at once, so no read sees half

    @property
    def keys(self):
        """The lines of a `[sources.NAME]` table that reach it."""
        return f'host = "127.0.0.1"\nport = {self.port}\nframing = "{"rtu" if self.rtu else "tcp"}"'

    def start(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._listen(), self._loop).result(30)

    def stop(self):
        if self._thread:
            asyncio.run_coroutine_threadsafe(self._shut_down(), self._loop).result(30)
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            self._thread = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()

    def _build(self, devices, **options):
        framer = FramerType.RTU if self.rtu else FramerType.SOCKET
        return ModbusTcpServer(devices, address=("127.0.0.1", self.port), framer=framer, **options)

    async def _listen(self):
        self._one_at_a_time = {}
        self._server = self._build(
            SimDevice(0, SimData(0)), ignore_missing_devices=True, trace_pdu=self._trace
        )
        self._server.context = self  # pymodbus's own memory is laid out once, and a test's keeps changing
        await self._server.serve_forever(background=True)

    async def _shut_down(self):
        await self._server.shutdown()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.sleep(0.01)  # lets the connections close

    def _trace(self, sending, pdu):
        if not sending:
            self.functions.add(pdu.function_code)
        return pdu

    async def async_getValues(self, device, function, start, count=1):
        asked = Asked(device, TABLES[function], start, count)
        self.asked.append(asked)
        too_soon = time.monotonic() - self._last_asked < self.deaf_for
        self._last_asked = time.monotonic()
        if too_soon or start in self.ignored or device in self.silent or device not in self._memory:
            raise NoSuchIdException(str(device))
        async with self._one_at_a_time.setdefault(device, asyncio.Lock()):
            memory = self._memory[device]
            if start in self.late:
                self.late.remove(start)
                while self.asked[-1] is asked:
                    await asyncio.sleep(0.005)
            if code := self.exception(asked):
                return ExcCodes(code)
            numbers = [memory.get((asked.table, start + step), self.unset) for step in range(count)]
            if None in numbers:
                return ExcCodes.ILLEGAL_ADDRESS
            return numbers if function > 2 else [bool(number) for number in numbers]


class SerialModbusServer(ModbusServer):
    """The same on a serial line: two ptys joined back to back. A client opens `path`."""

    def __init__(self, *, unset=None):
        super().__init__(rtu=True, unset=unset)
        self.echo = False  # as a two-wire adapter that hears itself

    @property
    def keys(self):
        return f'serial = "{self.path}"\nbaud = 115200'

    def __enter__(self):
        self._near, self._far = os.openpty(), os.openpty()
        for _, port in (self._near, self._far):
            tty.setraw(port)
        self.path = os.ttyname(self._near[1])
        self._joined = True
        self._cable = threading.Thread(target=self._carry, daemon=True)
        self._cable.start()
        return super().__enter__()

    def __exit__(self, *error):
        self.stop()
        self._joined = False
        self._cable.join()
        for descriptor in (*self._near, *self._far):
            os.close(descriptor)

    def _build(self, devices, **options):
        return ModbusSerialServer(devices, port=os.ttyname(self._far[1]), baudrate=115200, **options)

    def _carry(self):
        near, far = self._near[0], self._far[0]
        while self._joined:
            for end in select.select([near, far], [], [], 0.02)[0]:
                data = os.read(end, 4096)
                if end == near and self.echo:
                    os.write(near, data)
                os.write(far if end == near else near, data)
