"""The daemon's running parts, such as collectors and servers. A reload touches only those that changed."""

import socket
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from calc.core.errors import Failure
from calc.core.findings import Finding
from config.fields import HostAndPort
from ingest.source import Adopter, ConnectionState

Action = Callable[[], None]


class Service(Protocol):
    def start(self) -> None: ...

    def stop(self) -> None: ...

    def connection_state(self) -> ConnectionState: ...


@runtime_checkable
class HasFindings(Protocol):
    """A service that can be in trouble itself."""

    def findings(self) -> Iterable[Finding]: ...


@dataclass(frozen=True)
class Plan:
    settings: object  # equal for two plans that give the same service
    make: Callable[[], Service]
    port: int | None = None  # that it listens on


@dataclass(eq=False)
class _Made:
    name: str
    plan: Plan
    service: Service


class Services:
    def __init__(self) -> None:
        self._running: list[_Made] = []

    def change_to(
        self,
        plans: Mapping[str, Plan],
        switch: Callable[[Action], None] = lambda pause: pause(),
        switch_back: Action = lambda: None,
    ) -> None:
        """On Failure, all is put back. What is likeliest to fail comes first, and disturbs no collector.

        `switch` runs between stopping the old and starting the new. It must call its argument, which pauses
        the collectors that adopt their new plan in place.
        """
        old = {each.name: each for each in self._running}
        kept = {name for name in old if name in plans and plans[name].settings == old[name].plan.settings}
        made = [_Made(name, plan, plan.make()) for name, plan in plans.items() if name not in kept]
        adopters = {new: adopter for new in made if (adopter := _adopter(old.get(new.name), new))}
        kept |= {new.name for new in adopters}
        leaving = [each for each in self._running if each.name not in kept]
        arriving = [new for new in made if new not in adopters]
        ports = {new.plan.port for new in arriving if new.plan.port}

        with ExitStack() as undo:
            self._retire([each for each in leaving if each.plan.port in ports], undo)
            self._start([new for new in arriving if new.plan.port], undo)
            self._retire([each for each in leaving if each.plan.port not in ports], undo)
            with ExitStack() as paused, ExitStack() as undo_while_paused:

                def pause() -> None:
                    for new, adopter in adopters.items():
                        paused.enter_context(adopter.adopting(new.service))  # type: ignore[arg-type]

                switch(pause)
                undo_while_paused.callback(switch_back)
                self._start([new for new in arriving if not new.plan.port], undo_while_paused)
                undo_while_paused.pop_all()
            undo.pop_all()
        for new in adopters:
            old[new.name].plan = new.plan

    def stop(self) -> None:
        self._stop(self._running)

    def connection_states(self, prefix: str) -> Iterator[tuple[str, ConnectionState]]:
        return (
            (each.name, each.service.connection_state())
            for each in self._running
            if each.name.startswith(prefix)
        )

    def findings(self) -> Iterator[Finding]:
        for each in self._running:
            if isinstance(each.service, HasFindings):
                yield from each.service.findings()

    def _start(self, arriving: Iterable[_Made], undo: ExitStack) -> None:
        for new in arriving:
            self._launch(new)
            undo.callback(self._stop, [new])

    def _retire(self, leaving: list[_Made], undo: ExitStack) -> None:
        self._stop(leaving)
        for each in leaving:
            undo.callback(self._revive, each)

    def _revive(self, stopped: _Made) -> None:
        self._launch(_Made(stopped.name, stopped.plan, stopped.plan.make()))

    def _launch(self, new: _Made) -> None:
        new.service.start()
        self._running = [*self._running, new]  # a new list, since other threads read it

    def _stop(self, leaving: list[_Made]) -> None:
        """All at once, so that sick peers' timeouts do not add up."""
        self._running = [each for each in self._running if each not in leaving]
        with ThreadPoolExecutor(max(len(leaving), 1)) as pool:
            list(pool.map(lambda each: each.service.stop(), leaving))


def _adopter(running: _Made | None, new: _Made) -> Adopter | None:
    service = running.service if running else None
    return service if isinstance(service, Adopter) and service.can_adopt(new.service) else None


def listen_on(address: HostAndPort, key: str) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        return socket.create_server((address.host, address.port), family=family)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise Failure(
            f"{key}: cannot listen on {address}: {reason}. Choose another address or port"
        ) from error
