"""The protocols, by their `type` in the plant file.

Each part is imported only when it is needed, so loading a plant imports no protocol's library.
"""

from collections.abc import Callable
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import NamedTuple

from calc.core.errors import Failure
from ingest.source import Collector, Probe, ProbedChannel, Sink, Site, Source


class Extra(NamedTuple):
    """A library that is installed only on request."""

    name: str  # in pyproject.toml
    library: str  # as it is imported
    title: str  # of the protocol


class Parts(NamedTuple):
    settings: str  # a `Source`
    collector: str  # called as `make_collector` is
    probe: str  # called as `probe_source` is
    extra: Extra | None = None

    def missing_extra(self) -> str:
        """The message, or empty if nothing is missing."""
        if self.extra is None or find_spec(self.extra.library):
            return ""
        name, library, title = self.extra
        return f"{title} needs the {library} library: install gasledger again, with the extra [{name}]"


PROTOCOLS = {
    "modbus": Parts(
        "ingest.modbus.settings:ModbusSource",
        "ingest.modbus.collector:ModbusCollector",
        "ingest.modbus.probe:probe",
    ),
    "mqtt": Parts(
        "ingest.mqtt.settings:MqttSource",
        "ingest.mqtt.collector:MqttCollector",
        "ingest.mqtt.probe:probe",
    ),
    "sparkplug": Parts(
        "ingest.sparkplug.settings:SparkplugSource",
        "ingest.sparkplug.collector:SparkplugCollector",
        "ingest.sparkplug.probe:probe",
    ),
    "opcua": Parts(
        "ingest.opcua.settings:OpcuaSource",
        "ingest.opcua.collector:OpcuaCollector",
        "ingest.opcua.probe:probe",
        Extra("opcua", "asyncua", "OPC UA"),
    ),
    "folder": Parts(
        "ingest.folder.settings:FolderSource",
        "ingest.folder.collector:FolderCollector",
        "ingest.folder.probe:probe",
    ),
}


def source_model(protocol: str) -> type[Source]:
    model: type[Source] = resolve_name(PROTOCOLS[protocol].settings)
    return model


def make_collector(name: str, source: Source, site: Site, sink: Sink) -> Collector:
    """Raises Failure for what retrying cannot cure, before a reload has disturbed anything."""
    parts = PROTOCOLS[source.type]
    if missing := parts.missing_extra():
        raise Failure(f"sources.{name}: {missing}")
    make: Callable[[str, Source, Site, Sink], Collector] = resolve_name(parts.collector)
    return make(name, source, site, sink)


def probe_source(name: str, source: Source, site: Site, wait: float) -> Probe:
    """Reads each channel once, waiting `wait` seconds at most for values that are pushed.

    It stores nothing, and takes nothing from a running daemon.
    """
    parts = PROTOCOLS[source.type]
    if missing := parts.missing_extra():
        return Probe([ProbedChannel(channel, None, problem=missing) for channel in source.live_channels()])
    probe: Callable[[str, Source, Site, float], Probe] = resolve_name(parts.probe)
    return probe(name, source, site, wait)
