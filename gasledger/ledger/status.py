"""How collection is going: sources, latest values, and findings about them and the box."""

import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, get_args

from aggregate.chain.chain import Chain
from aggregate.store.backups import store_size
from aggregate.store.clock import MOST_AHEAD
from aggregate.store.latest import latest_readings, stranded_units, tallies
from aggregate.store.store import Store, despite_failed_writes
from calc.checks.calibration import coming_due, overdue_now
from calc.core.finding_codes import Code, Health, description_of
from calc.core.findings import Finding, FindingResult
from calc.core.instants import local
from calc.core.readings import Quality
from config.plant import Plant
from gasledger.installation.load import Installation
from gasledger.ledger.results import (
    ChannelStatus,
    SourceStatus,
    Status,
)
from ingest.source import ConnectionState

Connections = Mapping[str, ConnectionState]  # by source

_LEAST_ROOM, _AMPLE_ROOM = 500e6, 5e9  # bytes

_ASIDE: dict[Code, str] = {
    "conflict": "differ from a good reading at the same instant, which stands",
    "clock-fault": "are stamped before 1990, over 10 minutes ahead, or by a clock that was behind",
}


def write_findings(failure: str | None) -> Iterator[Finding]:
    if failure:
        message = f"Readings cannot be stored ({failure}): make room on the disk, or replace it."
        yield Finding("write-failed", "store", "error", message)


def box_findings(plant: Plant, store: Store) -> Iterator[Finding]:
    with suppress(OSError):
        disk, size = shutil.disk_usage(store.folder), store_size(store)
        # A migration needs room for two copies of the store.
        if disk.free < (wanted := max(_LEAST_ROOM, min(disk.total / 10, _AMPLE_ROOM), 2 * size)):
            message = (
                f"The store's disk has {disk.free / 1e6:,.0f} MB free, and should have "
                f"{wanted / 1e6:,.0f} MB: make room before it fills."
            )
            yield Finding("disk-low", "store", "warning", message, {"free": disk.free, "wanted": wanted})
    if (shown := store.clock.wrong_time) is not None:
        behind, zone = store.clock() - shown, plant.calendar.zone
        message = (
            f"The box's clock shows {local(shown, zone):%Y-%m-%d %H:%M:%S}, which is before "
            f"{local(store.clock(), zone):%Y-%m-%d %H:%M:%S}, so the readings that it stamps are set aside: "
            "set the clock or, if it is right, start `gasledger run` once with --trust-clock."
        )
        yield Finding("clock-behind", "clock", "error", message, {"seconds": behind / 1e6})
    elif (latest := max([0, *store.latest.values()])) > (now := store.clock()) + 2 * MOST_AHEAD:
        message = (
            f"Readings are stamped up to {local(latest, plant.calendar.zone):%Y-%m-%d %H:%M:%S}, by a clock "
            "that was ahead and has been set back: they count once that time comes, so tell the verifier."
        )
        yield Finding("clock-was-ahead", "clock", "warning", message, {"seconds": (latest - now) / 1e6})


def collection(
    installation: Installation,
    store: Store,
    chain: Chain,
    connections: Connections | None,
    troubles: Sequence[Finding],
) -> Status:
    """`connections` is None when no daemon runs."""
    return despite_failed_writes(lambda: _collection(installation, store, chain, connections, troubles))


def _collection(
    installation: Installation,
    store: Store,
    chain: Chain,
    connections: Connections | None,
    troubles: Sequence[Finding],
) -> Status:
    now, zone = store.clock(), installation.plant.calendar.zone
    channels = _channels(installation, store, now)
    sources = _sources(installation, store, connections)
    findings = [*troubles, *box_findings(installation.plant, store)]
    findings += [*_unit_findings(installation, store), *_source_findings(sources)]
    schedule = installation.plant.schedule(chain.entries)
    findings += [*overdue_now(schedule, now), *coming_due(schedule, now)]
    if connections is not None:
        findings += _silences(installation, channels, sources)
    return {
        "plant": installation.plant.name,
        "time": local(now, zone).isoformat(timespec="seconds"),
        "running": connections is not None,
        "sources": sources,
        "channels": channels,
        "chain": head.summary if (head := chain.head()) else None,
        "findings": [finding.as_json() for finding in findings],
    }


def health(findings: Iterable[FindingResult]) -> Health:
    """It is "failing" while nothing can be stored, and "degraded" while readings are lost or at risk."""
    states = (description_of(finding["code"]).health for finding in findings)
    return max(states, key=get_args(Health).index, default="ok")


def _channels(installation: Installation, store: Store, now: int) -> list[ChannelStatus]:
    plant, sources = installation.plant, installation.live_channels
    latest = latest_readings(store, list(plant.channels))

    def row(name: str, reading: Mapping[str, Any]) -> ChannelStatus:
        good_at = reading.get("latest_good")
        return {
            "channel": name,
            "value": reading.get("value"),
            "unit": plant.channels[name].unit.text,
            "quality": reading["quality"].label if reading else None,
            "time": local(reading["time"], plant.calendar.zone).isoformat() if reading else None,
            "seconds_since_good": None if good_at is None else round(max(now - good_at, 0) / 1e6, 1),
            "source": sources.get(name),
        }

    return [row(name, latest.get(name, {})) for name in plant.channels]


def _sources(installation: Installation, store: Store, connections: Connections | None) -> list[SourceStatus]:
    def blank(name: str) -> SourceStatus:
        source, state = installation.sources.get(name), (connections or {}).get(name)
        return {
            "source": name,
            "type": source.type if source else None,
            "connected": state.connected if state else None,
            "detail": state.detail if state else "",
            "received": 0,
            "stored": 0,
            "repeated": 0,
            "set_aside": {},
            "bad": {},
            "rejected": {},
        }

    rows = {name: blank(name) for name in installation.sources}
    for name, outcome, reason, count, detail, time in tallies(store):
        row = rows.setdefault(name, blank(name))
        if outcome == "bad":
            row["bad"][reason] = count
            continue
        row["received"] += count
        if outcome == "stored":
            row["stored"] = count
        elif outcome == "repeated":
            row["repeated"] = count
        else:
            row["set_aside"][reason] = row["set_aside"].get(reason, 0) + count
        if outcome == "rejected":
            when = local(time, installation.plant.calendar.zone).isoformat(timespec="seconds")
            row["rejected"][reason] = {"count": count, "latest": detail, "time": when}
    return list(rows.values())


def _unit_findings(installation: Installation, store: Store) -> Iterator[Finding]:
    channels = installation.plant.channels
    for name, unit in stranded_units(store, list(channels)):
        yield Finding(
            "unit-changed",
            name,
            "warning",
            f"{name} has readings in {unit}, which do not convert to {channels[name].unit} and count as bad: "
            f'if only the label was wrong, add mislabelled = ["{unit}"] to the channel.',
        )


def _source_findings(sources: list[SourceStatus]) -> Iterator[Finding]:
    for source in sources:
        name = source["source"]
        if source["connected"] is False:
            message = f"{name} cannot be read ({source['detail'] or 'not connected'}): check it and its link."
            yield Finding("source-down", name, "error", message)
        for reason, rejected in source["rejected"].items():
            message = (
                f"{name} sent {rejected['count']:,} input(s) that gave no reading ({reason}), the latest at "
                f"{rejected['time']}: {rejected['latest']}"
            )
            yield Finding("bad-payload", name, "warning", message, {"count": rejected["count"]})
        for reason, why in _ASIDE.items():
            if count := source["set_aside"].get(reason):
                message = f"{count:,} reading(s) from {name} {why}: `readings --aside` lists them."
                yield Finding(reason, name, "warning", message, {"count": count})


def _silences(
    installation: Installation, channels: list[ChannelStatus], sources: list[SourceStatus]
) -> Iterator[Finding]:
    """By the age of the last good reading, since a link can be up with nothing coming."""
    down = {source["source"] for source in sources if source["connected"] is False}
    for row in channels:
        name, age = row["channel"], row["seconds_since_good"]
        channel = installation.plant.channels[name]
        if row["source"] is None or row["source"] in down or channel.is_discrete:
            continue
        if row["quality"] not in (None, Quality.GOOD.label):
            state = f"has no good reading now ({row['quality']})"
        elif age is None or age > channel.hold:
            state = "has never been read" if age is None else f"has been silent for {age / 3600:.1f} h"
        else:
            continue
        message = f"{name} {state}: check the instrument, and try `gasledger check --probe`."
        yield Finding("channel-silent", name, "warning", message, {"seconds_since_good": age})
