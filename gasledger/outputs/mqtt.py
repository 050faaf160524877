"""Publishes the snapshot as retained topics, with a last will."""

import json
import logging
import sys
import threading
from contextlib import suppress
from datetime import tzinfo
from typing import Any

from paho.mqtt.client import Client, MQTTMessageInfo
from paho.mqtt.reasoncodes import ReasonCode

from calc.core.errors import BadInput
from calc.core.instants import local
from gasledger.installation.outputs_table import MqttOutput
from gasledger.ledger.live_figures import Dated, Flow, Snapshot
from gasledger.outputs.snapshot_cache import SnapshotCache
from ingest.mqtt.client import explain_error, explain_refusal, make_client
from ingest.source import ConnectionState, Site

HEALTH = "health"
OFFLINE = json.dumps({"value": "offline", "time": None, "findings": []})

log = logging.getLogger(__name__)

_LOOK_EVERY = 0.25  # s
_LONGEST_RETRY = 30  # s
_GOODBYE_WAIT = 2.0  # s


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


class Publisher:
    def __init__(self, settings: MqttOutput, site: Site, snapshots: SnapshotCache) -> None:
        self._settings, self._zone, self._snapshots = settings, site.timezone, snapshots
        try:
            client = make_client(Client, settings, settings.fixed_client_id(site.name, "outputs.mqtt"))
        except BadInput as error:
            raise BadInput(f"outputs.mqtt: {error}") from error
        self._client = client
        client.will_set(f"{settings.topic}/{HEALTH}", OFFLINE, qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY)
        client.on_connect = self._answered
        client.on_connect_fail = self._not_reached
        client.on_disconnect = self._disconnected
        self._published: dict[str, str] = {}
        self._newly_connected, self._stopping = threading.Event(), threading.Event()
        self._trouble = ""
        self._thread = threading.Thread(target=self._run, name="outputs.mqtt", daemon=True)

    def start(self) -> None:
        self._client.loop_start()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_GOODBYE_WAIT + 1)

    def connection_state(self) -> ConnectionState:
        return ConnectionState(self._client.is_connected(), self._trouble)

    def _run(self) -> None:
        while not self._stopping.wait(_LOOK_EVERY):
            self._publish_changes(payloads(self._snapshots.snapshot(), self._zone))
        # A broker drops the will of a client that leaves in good order.
        if goodbye := self._publish_changes(payloads(self._snapshots.snapshot(), self._zone, leaving=True)):
            with suppress(RuntimeError):  # the connection broke meanwhile, so the will speaks
                goodbye[-1].wait_for_publish(_GOODBYE_WAIT)
        self._client.disconnect()
        self._client.loop_stop()

    def _publish_changes(self, messages: dict[str, str]) -> list[MQTTMessageInfo]:
        """Nothing is queued for an absent broker: only the latest figures matter."""
        if not self._client.is_connected():
            return []
        # An empty payload takes the topic of a removed stream off the broker.
        changes = dict.fromkeys(self._published.keys() - messages.keys(), "")
        if self._newly_connected.is_set():  # the broker may have lost what it retained
            self._newly_connected.clear()
            self._published = {}
        changes |= {topic: text for topic, text in messages.items() if self._published.get(topic) != text}
        self._published = messages
        return [
            self._client.publish(f"{self._settings.topic}/{topic}", text, qos=1, retain=True)
            for topic, text in changes.items()
        ]

    def _answered(
        self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Any
    ) -> None:
        if reason.is_failure:
            self._note(explain_refusal(reason))
            return
        log.info("outputs.mqtt: publishing to %s under %s/", self._settings.address, self._settings.topic)
        self._trouble = ""
        self._newly_connected.set()

    def _not_reached(self, client: Client, userdata: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, and does not pass it
        self._note(explain_error(error if isinstance(error, OSError) else OSError("no connection")))

    def _disconnected(self, *_: Any) -> None:
        if not self._trouble and not self._stopping.is_set():
            self._note("the connection was lost.")

    def _note(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("outputs.mqtt: cannot publish to %s: %s", self._settings.address, trouble)
        self._trouble = trouble
