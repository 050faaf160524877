"""The edge nodes that a source reads, and which message is whose."""

import time
from collections import defaultdict

from paho.mqtt.client import Client

from calc.core.readings import Batch
from ingest.mqtt.buffered_client import Message
from ingest.source import Site
from ingest.sparkplug.node import EdgeNode
from ingest.sparkplug.payloads import rebirth_request
from ingest.sparkplug.settings import MetricPoint, SparkplugSource
from ingest.sparkplug.topics import NAMESPACE, Topic, parse_topic
from ingest.stamps import ReceiptClock, now


def _points_by_node(source: SparkplugSource) -> dict[tuple[str, str], dict[str, MetricPoint]]:
    points: dict[tuple[str, str], dict[str, MetricPoint]] = defaultdict(dict)
    for channel, point in source.read.items():
        points[point.group, point.node][channel] = point
    return points


class Network:
    def __init__(self, source: SparkplugSource, site: Site) -> None:
        points = _points_by_node(source)
        self.nodes = {
            key: EdgeNode(its, site.channels, source.reorder_timeout) for key, its in points.items()
        }
        self._clock = ReceiptClock()

    def reconfigure(self, batch: Batch, source: SparkplugSource, site: Site) -> None:
        points, timeout = _points_by_node(source), source.reorder_timeout
        for key, node in self.nodes.items():
            if key not in points:
                node.skip_gap(batch)
            node.reconfigure(batch, now(), points.get(key, {}), site.channels, timeout)
        self.nodes = {
            key: self.nodes.get(key) or EdgeNode(its, site.channels, timeout) for key, its in points.items()
        }

    def filters(self) -> list[str]:
        """All of a node's devices, read or not, since they share its sequence numbers."""
        return [f"{NAMESPACE}/{group}/+/{node}/#" for group, node in self.nodes]

    def receive(self, batch: Batch, message: Message) -> None:
        # Sparkplug retains nothing of a node's, so a retained message says nothing of the present.
        topic = None if message.retain else parse_topic(message.topic)
        if topic and (node := self.nodes.get((topic.group, topic.node))):
            node.receive(batch, topic, message.payload, self._clock.stamp())

    def request_rebirths(self, client: Client) -> None:
        for (group, name), node in self.nodes.items():
            if node.rebirth.is_due(time.monotonic()):
                client.publish(str(Topic(group, "NCMD", name)), rebirth_request(now()), qos=0, retain=False)

    def problems(self) -> dict[str, str]:
        return {channel: why for node in self.nodes.values() for channel, why in node.problems().items()}
