"""What a protocol gives the daemon, and what it may ask of it."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, Self, runtime_checkable

from calc.core.channel import Channel
from calc.core.readings import Batch, Outcome
from calc.core.settings import Settings

if TYPE_CHECKING:
    import polars as pl

SETTLED = 10.0  # s: a connection that lasts less is part of the same trouble


@dataclass(frozen=True)
class Site:
    """As much of the plant as a collector needs."""

    name: str
    timezone: tzinfo  # of stamps that have no zone
    channels: Mapping[str, Channel]
    data_dir: Path


class Sink(Protocol):
    """The store, as a collector sees it. Any thread may call it."""

    def submit(self, batch: Batch, committed: Callable[[], None] | None = None) -> None:
        """Queues a batch, and waits while the queue is full.

        `committed` runs on the writer's thread once the batch is on disk, in the order of submission. A
        failed write is tried again until it works, so it may run late; it must not block.
        """

    def flush(self, timeout: float) -> bool:
        """Waits until all that was submitted is committed. False if time ran out."""

    def import_frames(self, origin: str, frames: Iterable["pl.DataFrame"]) -> Outcome:
        """Stores all of the frames or, if anything raises, none. `origin` is "SOURCE:FILE".

        Columns: `channel` (text), `time` (Datetime us, UTC), `value` (Float64 in the channel's unit,
        finite or null), `quality` (UInt8) and `place` (Int32). `place` counts the earlier rows of the same
        file with that channel, time and value for a sample or a batch, and is 0 for other kinds.
        """


@dataclass(frozen=True)
class ConnectionState:
    """The state of a source's connection, for `status`."""

    connected: bool
    detail: str = ""  # why not, or what else is wrong, with the cure


class Dropped(Exception):
    """A connection is over, or is given up. The message says why."""


class Collector(Protocol):
    """Reads one source on threads of its own, so that a sick source stalls no other."""

    def start(self) -> None:
        """Returns at once, and keeps trying to connect."""

    def stop(self) -> None:
        """Hands over all that it has received and returns within a few seconds, whatever the peer does."""

    def connection_state(self) -> ConnectionState: ...


@runtime_checkable
class Adopter(Protocol):
    """A collector that can follow a changed plant file without reconnecting, and so misses nothing.

    The `successor` was made from the new file, and is never started.
    """

    def can_adopt(self, successor: object) -> bool: ...

    def adopting(self, successor: Self) -> AbstractContextManager[None]:
        """Submits nothing within the block. After it, it reads as `successor` would, unless it raised."""


@dataclass(frozen=True)
class ProbedChannel:
    channel: str
    value: float | None  # in the channel's unit
    raw: str = ""  # the words or the payload as they came
    problem: str = ""  # empty if the value is good and plausible
    hints: tuple[str, ...] = ()


@dataclass(frozen=True)
class Probe:
    channels: list[ProbedChannel]
    seen: list[str] = field(default_factory=list)  # what else the peer offers: topics, paths, files


class Source(Settings):
    """A `[sources.NAME]` table. Two that are equal collect alike, so a reload leaves such a one running."""

    type: str

    @abstractmethod
    def live_channels(self) -> list[str]:
        """The channels that it feeds. The daemon ends their readings when it stops, and after a crash."""
