"""The mill's PLC and SCADA: a pymodbus server and an MQTT broker on loopback, with values that move."""

import asyncio
import json
import signal
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from iotcore import Broker
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from calc.core.errors import Failure
from gasledger.demo.simulation import process_values

LOOPBACK = "127.0.0.1"
_WRITE_REGISTERS = 16
_UPDATE_EVERY = 0.5  # s


def _registers(values: dict[str, float]) -> list[int]:
    content = struct.pack(
        ">ffhhHI",
        values["engine_flow"],
        values["flare_flow"],
        round(values["gas_temperature"] * 10),
        round(values["gas_pressure"] * 10),
        round(values["flare_temperature"]),
        round(values["grid_import"]),
    )
    return list(struct.unpack(">9H", content))


async def _serve(modbus_port: int, scada: Client, ready: threading.Event, stop: threading.Event) -> None:
    noise = np.random.default_rng()

    def now() -> dict[str, float]:
        columns = process_values(np.array([time.time_ns() // 1000]), noise)
        return {name: float(column[0]) for name, column in columns.items()}

    device = SimDevice(1, SimData(0, values=_registers(now()), datatype=DataType.REGISTERS))
    plc = ModbusTcpServer(device, address=(LOOPBACK, modbus_port))
    await plc.serve_forever(background=True)
    ready.set()
    while not stop.is_set():
        values = now()
        await plc.async_setValues(1, _WRITE_REGISTERS, 0, _registers(values))
        analysis = {"ts": time.time_ns() // 1_000_000, "gas": {"ch4": values["methane"]}}
        scada.publish("mill/analyser", json.dumps(analysis), qos=1)
        scada.publish("mill/inlet/flow", str(values["wastewater"]))
        await asyncio.sleep(_UPDATE_EVERY)
    await plc.shutdown()  # type: ignore[no-untyped-call]


def _start_broker(port: int) -> Broker:
    # Its process inherits this, and so outlives Ctrl-C until the daemon has stopped.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        return Broker(port, listen=LOOPBACK).start(timeout=30)
    except (OSError, RuntimeError) as error:
        raise Failure(f"the demo's MQTT broker did not start: {error}") from error
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def running_instruments(modbus_port: int, mqtt_port: int) -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(_start_broker(mqtt_port).stop)
        scada = Client(CallbackAPIVersion.VERSION2, "demo-scada")
        scada.connect(LOOPBACK, mqtt_port)
        scada.loop_start()
        stack.callback(scada.loop_stop)
        stack.callback(scada.disconnect)
        ready, stop = threading.Event(), threading.Event()
        thread = threading.Thread(
            target=lambda: asyncio.run(_serve(modbus_port, scada, ready, stop)), daemon=True
        )
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        if not ready.wait(30):
            raise Failure(f"the demo's Modbus server did not start on port {modbus_port}")
        yield
