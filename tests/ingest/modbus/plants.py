"""Small plant files for the Modbus tests."""

import tomllib

from ingest.registry import probe_source
from tests.ingest.rig import site_and_sources
from tests.support.modbus_server import ModbusServer, SerialModbusServer

LOOPBACK = 'host = "127.0.0.1"'
LINES = {"tcp": ModbusServer, "rtu-over-tcp": lambda: ModbusServer(rtu=True), "serial": SerialModbusServer}


def plant(line, read, *, poll="20 ms", timeout="5 s", keys="", channels=None):
    """One source, `plc`. A channel that is not described is a plain number with no range."""
    described = dict.fromkeys(tomllib.loads(read), '{ unit = "1" }') | (channels or {})
    return "\n".join(
        [
            "[channels]",
            *(f"{name} = {table}" for name, table in described.items()),
            f'[sources.plc]\ntype = "modbus"\npoll = "{poll}"\ntimeout = "{timeout}"',
            line,
            keys,
            "[sources.plc.read]",
            read,
        ]
    )


def probed(toml):
    site, sources = site_and_sources(toml)
    return {channel.channel: channel for channel in probe_source("plc", sources["plc"], site, 1).channels}


def qualities(sink, channel):
    return [reading.quality for reading in sink.of(channel)]
