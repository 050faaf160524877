"""The figures that the outputs show, worked out by the same code as the records and the totals.

None means that there is no figure, and is never shown as zero.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from calc.core.instants import MINUTE
from calc.gas.stream import stream_subject
from gasledger.ledger import status
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.records_and_readings import with_samples
from gasledger.ledger.results import Status

_KG_PER_TONNE = 1000
_COUNTER_WAIT = 15 * MINUTE  # a totaliser's last minute is shown for this long

Figures = TypeVar("Figures")

PERIODS = ("today", "this-month", "this-year")


@dataclass(frozen=True)
class Flow:
    methane: float | None = None  # kg/h
    efficiency: float | None = None  # from 0 to 1
    reason: str | None = None  # for a stream's efficiency


@dataclass(frozen=True)
class Gas:
    plant: Flow = Flow()
    streams: Mapping[str, Flow] = field(default_factory=dict)


@dataclass(frozen=True)
class Dated(Generic[Figures]):
    figures: Figures
    time: int | None = None  # when work on them began; None until they have been worked out once
    age: float | None = None  # s
    stale: bool = True


@dataclass(frozen=True)
class Snapshot:
    time: int
    collection: Dated[Status]
    gas: Dated[Gas]
    reductions: Dated[Mapping[str, float | None]]  # t CO2e, by period
    queued: int  # readings that wait for the writer

    @property
    def health(self) -> str:
        return "unknown" if self.collection.stale else status.health(self.collection.figures["findings"])


def reductions(ledger: Ledger) -> Mapping[str, float | None]:
    totals = {period: ledger.so_far(period) for period in PERIODS}
    return {period: each["total"]["ER"] if each else None for period, each in totals.items()}


def live_gas(ledger: Ledger) -> Gas:
    now = ledger.store.clock()
    streams = {name: _last_minute(ledger, name, now) for name in ledger.plant.streams}
    # Collected gas is metered again where it is used.
    used = [flow for name, flow in streams.items() if ledger.plant.streams[name].use != "collected"]
    return Gas(_together(used), streams)


def _last_minute(ledger: Ledger, name: str, now: int) -> Flow:
    """A record that is one minute long. It comes from readings, so it needs no stored hours."""
    meter, end = ledger.plant.streams[name].meter, now
    if ledger.plant.channels[meter].kind == "counter":  # its rate is known only up to its latest reading
        end = min(now, ledger.store.latest.get(meter, 0))
        if now - end > _COUNTER_WAIT:
            return Flow()
    minute = ledger.hourly.record_of(stream_subject(name), end - MINUTE, end)
    if minute.is_empty():
        return Flow()
    today = ledger.calculation.period({"period": "today"}, end)
    record = with_samples(ledger.calculation, name, minute, today, now).row(0, named=True)
    sent, destroyed = record["value"], record["destroyed"]
    if sent is None:  # a sampled input has no mean yet
        return Flow()
    efficiency = round(destroyed / sent, 12) if sent and destroyed is not None else record["efficiency"]
    return Flow(sent / record["covered"] * _KG_PER_TONNE, efficiency, record["reason"])


def _together(streams: Collection[Flow]) -> Flow:
    """A sum that left out a stream would pass for the whole, so it needs them all."""
    flows = [stream.methane for stream in streams if stream.methane is not None]
    if not flows or len(flows) < len(streams):
        return Flow()
    sent = sum(flows)
    destroyed = sum((stream.methane or 0) * (stream.efficiency or 0) for stream in streams)
    return Flow(sent, round(destroyed / sent, 12) if sent else None)
