"""A plant, and seeded messages and files for it whose right outcome is known."""

import random
import threading
from contextlib import suppress

import polars as pl

from calc.core.errors import Failure
from config.plant_file import read_plant_file
from gasledger.remote import operations
from gasledger.remote.client import Remote

FIRST = 1_600_002_000  # s, on a whole hour
EVERY = 60  # s between stamps
FILE_ROWS = 3000
_SHUFFLED = 200  # messages, so that hours which were closed are touched again


def plant_file(broker, plc=None, more=""):
    polled = [f"level{n}" for n in range(20 if plc else 0)]
    points = "\n".join(f'read.{name} = {{ holding = {n}, type = "uint16" }}' for n, name in enumerate(polled))
    channels = "\n".join(f'{name} = {{ unit = "degC" }}' for name in polled)
    source = f'[sources.plc]\ntype = "modbus"\n{plc.keys}\npoll = "0.2 s"\n{points}' if plc else ""
    return f"""
    [plant]
    name = "Soak"
    timezone = "UTC"

    [channels]
    flow = {{ unit = "m3/h" }}
    meter = {{ unit = "kWh", kind = "counter", capacity = "1000 kW" }}
    logged = {{ unit = "m3/h" }}
    {channels}

    [sources.scada]
    type = "mqtt"
    host = "127.0.0.1"
    port = {broker.port}
    read.flow = {{ topic = "soak", value = "flow", time = "ts" }}
    read.meter = {{ topic = "soak", value = "meter", time = "ts" }}
    {source}
    {more}
    """


def flow(number):
    return number * 37 % 1009


def message(number):
    return {"ts": FIRST + number * EVERY, "flow": flow(number), "meter": 1000 + 3 * number}


class Sender:
    """Publishes at QoS 1 without a break, whether the daemon lives or not. The broker has all of `sent`."""

    def __init__(self, broker, seed, rate):
        self.sent = 0
        self._broker, self._chance, self._pause = broker, random.Random(seed), 1 / rate
        self._enough = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._enough.set()
        self._thread.join()

    def _send(self):
        while not self._enough.is_set():
            for number in self._chance.sample(range(self.sent, self.sent + _SHUFFLED), _SHUFFLED):
                self._broker.publish("soak", message(number))
                self._enough.wait(self._pause)
            self.sent += _SHUFFLED


class Importer:
    """Sends one file after another to the daemon. File n has FILE_ROWS readings of the value n."""

    def __init__(self, plant_path):
        self.begun, self.acknowledged = 0, set()
        self._daemon = Remote(read_plant_file(plant_path))
        self._thread = None

    def keep_one_going(self):
        if self._thread is None or not self._thread.is_alive():
            self._thread = threading.Thread(target=self._try_to_send, args=(self.begun,), daemon=True)
            self.begun += 1
            self._thread.start()

    def wait(self):
        if self._thread:
            self._thread.join()

    def _try_to_send(self, number):
        with suppress(Failure):
            self.send(number)

    def send(self, number):
        seconds = FIRST + pl.int_range(number * FILE_ROWS, (number + 1) * FILE_ROWS, eager=True)
        frame = pl.DataFrame({"time": (seconds * 10**6).cast(pl.Datetime("us", "UTC"))}).with_columns(
            channel=pl.lit("logged"), value=float(number), quality=0, place=0
        )
        self._daemon.ask(operations.import_frames, f"import:{number}.csv", frame.iter_slices(FILE_ROWS // 6))
        self.acknowledged.add(number)
