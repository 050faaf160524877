"""Reads the Modbus output as a SCADA would, to list the registers that hold what the manual says."""

import socket
import struct
from datetime import datetime

# By the MQTT topic that has the same figure. The flare's block starts at 100.
FIGURES = {
    "methane_flow": 10,
    "destruction_efficiency": 12,
    "er_today": 14,
    "er_this_month": 16,
    "er_this_year": 18,
    "gas/flare/methane_flow": 100,
    "gas/flare/destruction_efficiency": 102,
}
_FORMATS = {"uint16": ">H", "bits": ">H", "uint32": ">I", "float32": ">f"}


def holding(port, figures, now):
    """For a degraded plant whose figures are all known and fresh. An unused register reads 0xFFFF."""
    assert len(set(figures.values())) == len(figures), "equal figures could change places unseen"
    expected = {
        0: ("uint16", "version of the map", 1, 1),
        1: ("uint16", "health", 2, 2),
        2: ("bits", "stale", 0, 0),
        3: ("bits", "not known", 0, 0),
        4: ("uint16", "age of flow and efficiency", 0, 60),
        5: ("uint16", "age of ER", 0, 300),
        6: ("uint32", "the daemon's clock", *[datetime.fromisoformat(now).timestamp()] * 2),
        104: ("bits", "gas/flare: not known", 0, 0),
    }
    for topic, address in FIGURES.items():
        margin = abs(figures[topic]) * 1e-6
        expected[address] = "float32", topic, figures[topic] - margin, figures[topic] + margin
    found = {}
    for table, function in (("holding", 3), ("input", 4)):
        words = _read(port, function, 110)
        for address, (kind, meaning, low, high) in expected.items():
            if low <= struct.unpack_from(_FORMATS[kind], words, 2 * address)[0] <= high:
                found[f"{table} {address:03}"] = {f"{kind}, {meaning}"}
    return found


def _read(port, function, count):
    with socket.create_connection(("127.0.0.1", port), 30) as link, link.makefile("rb") as replies:
        link.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, function, 0, count))
        return replies.read(9 + 2 * count)[9:]
