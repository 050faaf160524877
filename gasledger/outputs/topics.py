"""A snapshot as MQTT payloads, by the topic's levels after the prefix."""

import json
from datetime import tzinfo
from typing import Any

from calc.core.instants import local
from gasledger.outputs.snapshot import Dated, Flow, Snapshot

HEALTH = "health"
OFFLINE = json.dumps({"value": "offline", "time": None, "findings": []})


def payloads(snapshot: Snapshot, zone: tzinfo, *, leaving: bool = False) -> dict[str, str]:
    """Figures stay on the broker after the daemon has gone, so it marks them stale when `leaving`."""

    def stamp(part: Dated[Any]) -> str | None:
        return None if part.time is None else local(part.time, zone).isoformat(timespec="seconds")

    def figure(value: float | None, unit: str, part: Dated[Any], **more: object) -> str:
        stale = part.stale or leaving
        return json.dumps({"value": value, "unit": unit, "time": stamp(part), "stale": stale} | more)

    def flow(levels: str, of: Flow, **more: object) -> dict[str, str]:
        return {
            f"{levels}methane_flow": figure(of.methane, "kg/h", snapshot.gas),
            f"{levels}destruction_efficiency": figure(of.efficiency, "1", snapshot.gas, **more),
        }

    messages = flow("", snapshot.gas.figures.plant)
    for name, stream in snapshot.gas.figures.streams.items():
        messages |= flow(f"gas/{name}/", stream, reason=stream.reason)
    for period, tonnes in snapshot.reductions.figures.items():
        messages[f"er_{period.replace('-', '_')}"] = figure(tonnes, "t CO2e", snapshot.reductions)
    if head := snapshot.collection.figures.get("chain"):
        messages["chain_head"] = json.dumps(head)
    findings = [
        {"code": finding["code"], "subject": finding["subject"]}
        for finding in snapshot.collection.figures["findings"][:50]
    ]
    health = {"value": snapshot.health, "time": stamp(snapshot.collection), "findings": findings}
    return messages | {HEALTH: OFFLINE if leaving else json.dumps(health)}
