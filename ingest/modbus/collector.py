"""A Modbus source, as the daemon sees it."""

from ingest.modbus.devices.channels import channels_by_device
from ingest.modbus.polls.poller import Poller
from ingest.modbus.polls.scheduler import LineScheduler
from ingest.modbus.settings import ModbusSource
from ingest.source import ConnectionState, Sink, Site

_MOST_SHOWN = 5


class ModbusCollector:
    def __init__(self, name: str, source: ModbusSource, site: Site, sink: Sink) -> None:
        self._name, self._source, self._sink = name, source, sink
        self._devices = channels_by_device(source, site)
        self._pollers: list[Poller] = []
        self._scheduler: LineScheduler | None = None

    def start(self) -> None:
        self._pollers = [
            Poller(self._name, self._source, number, channels, self._sink)
            for number, channels in self._devices.items()
        ]
        self._scheduler = LineScheduler.join(self._source.line_settings, self._pollers)

    def stop(self) -> None:
        pollers, self._pollers = self._pollers, []
        scheduler, self._scheduler = self._scheduler, None
        if scheduler:
            scheduler.leave(pollers)
        for poller in pollers:
            poller.close()

    def connection_state(self) -> ConnectionState:
        """Connected while any of its devices answers."""
        pollers = sorted(self._pollers, key=lambda poller: poller.connected)
        if not pollers:
            return ConnectionState(False, "not running")
        troubles = list(dict.fromkeys(trouble for poller in pollers for trouble in poller.troubles()))
        if len(troubles) > _MOST_SHOWN:
            troubles[_MOST_SHOWN:] = [f"and {len(troubles) - _MOST_SHOWN} more"]
        return ConnectionState(pollers[-1].connected, "; ".join(troubles))
