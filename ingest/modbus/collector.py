"""A Modbus source, as the daemon sees it."""

from ingest.modbus.meters import meters_by_device
from ingest.modbus.polling import Poller
from ingest.modbus.rota import Rota
from ingest.modbus.settings import ModbusSource
from ingest.source import ConnectionState, Sink, Site

_MOST_SHOWN = 5


class ModbusCollector:
    def __init__(self, name: str, source: ModbusSource, site: Site, sink: Sink) -> None:
        self._name, self._source, self._sink = name, source, sink
        self._devices = meters_by_device(source, site)
        self._pollers: list[Poller] = []
        self._rota: Rota | None = None

    def start(self) -> None:
        self._pollers = [
            Poller(self._name, self._source, number, meters, self._sink)
            for number, meters in self._devices.items()
        ]
        self._rota = Rota.join(self._source.route, self._pollers)

    def stop(self) -> None:
        pollers, self._pollers = self._pollers, []
        rota, self._rota = self._rota, None
        if rota:
            rota.leave(pollers)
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
