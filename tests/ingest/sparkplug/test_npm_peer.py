"""Against an edge node that is not ours: npm's sparkplug-client."""

import json
import subprocess

import pytest

from calc.core.readings import Quality
from ingest.registry import probe_source
from tests.ingest.rig import site_and_sources
from tests.ingest.sparkplug.plant import hosting, plant
from tests.support.environment import wait_for
from tests.support.peers import NPM_FOLDER, needs, peer

BIRTHS = {
    "node": [
        {"name": "Flow", "alias": 1, "type": "Float", "value": 230.5},
        {"name": "Meter", "alias": 2, "type": "UInt32", "value": 4_000_000_000},
        {"name": "Load", "alias": 3, "type": "Double", "value": 11.5},
    ],
    "devices": {
        "Flare": [
            {"name": "Stack/Temperature", "alias": 4, "type": "Int16", "value": -12},
            {"name": "Flame", "alias": 5, "type": "Boolean", "value": True},
        ]
    },
}

pytestmark = needs("node", "sparkplug-client")


@pytest.fixture
def edge(broker):
    """Born before any host listens, so that its values come only by a rebirth."""
    births = broker.watch("spBv1.0/Plant/DBIRTH/Edge/Flare")
    command = [peer("node"), NPM_FOLDER / "edge-node.js", str(broker.port), json.dumps(BIRTHS)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as process:
        wait_for(lambda: births)
        yield process


def tell(edge, **order):
    print(json.dumps(order), file=edge.stdin, flush=True)


def test_a_node_s_whole_life_is_followed(broker, edge):
    with hosting(broker.port) as (sink, collector):
        wait_for(lambda: sink.good("flame") and not collector.connection_state().detail)
        first = {channel: sink.good(channel)[0] for channel in ("flow", "meter", "exhaust", "flame")}
        assert first == {"flow": 230.5, "meter": 4e9, "exhaust": -12, "flame": 1}

        flow = {"alias": 1, "type": "Float"}
        for value in range(300):  # past the wrap of the sequence
            tell(edge, metrics=[flow | {"value": value}])
        tell(edge, metrics=[flow | {"value": 1}], options={"compress": True, "algorithm": "GZIP"})
        tell(edge, metrics=[flow | {"value": None}])
        tell(edge, metrics=[flow | {"value": 2, "properties": {"Quality": {"type": "Int32", "value": 500}}}])
        tell(edge, metrics=[flow | {"value": 3, "isHistorical": True, "timestamp": 1_700_000_000_000}])
        tell(edge, metrics=[flow | {"value": 4}, {"alias": 3, "type": "Double", "value": 12.5}])
        tell(edge, device="Flare", dies=True)
        wait_for(lambda: sink.of("flame")[-1].quality == Quality.UNREACHABLE)
        assert sink.of("flow")[-1].value == 4

        edge.stdin.close()
        wait_for(lambda: sink.of("flow")[-1].quality == Quality.UNREACHABLE)
    assert set(sink.good("flow")) == {230.5, *range(300)}
    assert ("flow", 1_700_000_000_000_000, 3, Quality.GOOD) in sink.readings
    bad = {(reading.value, reading.quality) for reading in sink.of("flow") if reading.quality}
    assert bad == {(None, Quality.NO_VALUE), (2, Quality.DEVICE_FAULT), (None, Quality.UNREACHABLE)}
    assert (sink.good("load"), sink.rejects) == ([12.5], [])


def test_a_probe_reads_every_channel_lists_the_metrics_and_leaves_the_state_alone(broker, edge):
    state = broker.watch("spBv1.0/STATE/#")
    site, sources = site_and_sources(plant(broker.port))
    probe = probe_source("edge", sources["edge"], site, 30)
    values = {each.channel: each.value for each in probe.channels if not each.problem}
    assert values == {"flow": 230.5, "meter": 4e9, "load": 11.5, "exhaust": -12, "flame": 1}
    assert "Plant/Edge/Flare: Stack/Temperature = -12, Flame = 1" in probe.seen
    assert state == []
