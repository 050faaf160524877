"""A snapshot in Prometheus's text format."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gasledger.ledger.live_figures import Dated, Snapshot
from gasledger.outputs.snapshot_cache import SnapshotCache

CONTENT_TYPE = CONTENT_TYPE_PLAIN_0_0_4
_FIRST_SCRAPE_WAIT = 2.0  # s

Sample = tuple[Sequence[str], float | None]  # the labels' values, and the figure
_COUNTS: dict[Literal["received", "stored", "repeated"], str] = {
    "received": "Stored, repeated and set aside together.",
    "stored": "Readings in the store, good or bad.",
    "repeated": "Readings that were in the store already.",
}
_COUNTS_BY_REASON: dict[Literal["set_aside", "bad"], str] = {
    "set_aside": "Input that was not stored.",
    "bad": "Stored readings that are not good.",
}


def exposition(snapshots: SnapshotCache) -> bytes:
    return generate_latest(_Scrape(snapshots.snapshot(patience=_FIRST_SCRAPE_WAIT)))


class _Scrape(Collector):
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterator[Metric]:
        for families in (_results, _freshness, _collection):
            yield from families(self._snapshot)


def _family(name: str, text: str, labels: Sequence[str], samples: Iterable[Sample]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"gasledger_{name}", text, labels=labels)
    for values, figure in samples:
        family.add_metric(values, math.nan if figure is None else figure)
    return family


def _results(snapshot: Snapshot) -> Iterator[Metric]:
    plant, streams = snapshot.gas.figures.plant, snapshot.gas.figures.streams.items()
    yield _family("methane_flow_kg_per_hour", "Methane in all streams.", [], [([], plant.methane)])
    yield _family(
        "destruction_efficiency_ratio", "The share that is destroyed.", [], [([], plant.efficiency)]
    )
    flows = (([name], stream.methane) for name, stream in streams)
    yield _family("stream_methane_flow_kg_per_hour", "Methane in a stream.", ["stream"], flows)
    shares = (([name], stream.efficiency) for name, stream in streams)
    yield _family("stream_destruction_efficiency_ratio", "The share that is destroyed.", ["stream"], shares)
    tonnes = (([period], figure) for period, figure in snapshot.reductions.figures.items())
    yield _family("emission_reductions_tonnes", "ER so far, in t CO2e.", ["period"], tonnes)


def _freshness(snapshot: Snapshot) -> Iterator[Metric]:
    states = (([state], state == snapshot.health) for state in ("ok", "degraded", "failing", "unknown"))
    yield _family("health", "1 for the present state.", ["state"], states)
    parts: list[tuple[str, Dated[Any]]] = [
        ("health", snapshot.collection),
        ("gas", snapshot.gas),
        ("reductions", snapshot.reductions),
    ]
    ages = (([name], _age(part.age)) for name, part in parts)
    yield _family("figures_age_seconds", "Time since they were worked out.", ["figures"], ages)
    flags = (([name], part.stale) for name, part in parts)
    yield _family("figures_stale", "1 if they are overdue.", ["figures"], flags)


def _collection(snapshot: Snapshot) -> Iterator[Metric]:
    report = snapshot.collection.figures
    sources = [(row["source"], row) for row in report["sources"]]
    connected = (([name], row["connected"]) for name, row in sources if row["connected"] is not None)
    yield _family("source_connected", "1 while a source can be read.", ["source"], connected)
    for key, text in _COUNTS.items():
        yield _family(
            f"readings_{key}_total", text, ["source"], (([name], row[key]) for name, row in sources)
        )
    for kind, text in _COUNTS_BY_REASON.items():
        counts = (([name, reason], count) for name, row in sources for reason, count in row[kind].items())
        yield _family(f"readings_{kind}_total", text, ["source", "reason"], counts)
    yield _family("writer_queue_readings", "Readings that wait to be stored.", [], [([], snapshot.queued)])
    since = snapshot.collection.age or 0
    ages = (([row["channel"]], _age(row["seconds_since_good"]) + since) for row in report["channels"])
    yield _family("channel_last_good_age_seconds", "Time since the last good reading.", ["channel"], ages)


def _age(seconds: float | None) -> float:
    """What has never happened is older than any alert's limit."""
    return math.inf if seconds is None else seconds
