"""Asks the nodes for their births, and lists the metrics in them. It publishes no STATE."""

from contextlib import suppress
from dataclasses import replace

from calc.core.readings import Batch
from ingest.limits import Refused, excerpt
from ingest.mqtt.broker_probe import MOST_LISTED, BrokerProbe
from ingest.mqtt.buffered_client import Message
from ingest.mqtt.connection import Connection
from ingest.source import Probe, ProbedChannel, Site
from ingest.sparkplug.births import Birth
from ingest.sparkplug.network import Network
from ingest.sparkplug.payloads import is_readable, parse_payload, value_of
from ingest.sparkplug.settings import SparkplugSource
from ingest.sparkplug.topics import NAMESPACE, parse_topic


def probe(name: str, source: SparkplugSource, site: Site, wait: float) -> Probe:
    return MetricProbe(name, source, site).run(wait)


class MetricProbe(BrokerProbe):
    def __init__(self, name: str, source: SparkplugSource, site: Site) -> None:
        # A birth gives a collector no sample or batch, but it does show that the metric is the right one.
        levels = {key: site.channels[key].model_copy(update={"kind": "continuous"}) for key in source.read}
        self._network = Network(source, replace(site, channels=levels))
        super().__init__(name, source, self._network.filters(), source.read, site)
        self._senders: dict[str, dict[str, str]] = {}
        self._previous: Message | None = None
        self._ready = False

    def subscribed(self, connection: Connection) -> None:
        connection.client.subscribe(f"{NAMESPACE}/#")  # to list other nodes, if the broker allows it
        self._ready = True

    def received(self, connection: Connection, messages: list[Message]) -> None:
        for message in messages:
            previous, self._previous = self._previous, message
            if previous and (previous.topic, previous.payload) == (message.topic, message.payload):
                continue  # a broker may send a copy for each filter that matches
            self._list(message)
            batch = Batch(self.name)
            self._network.receive(batch, message)
            self.keep(self.results_of(batch, excerpt(message.topic)))
        if self._ready:
            self._network.request_rebirths(connection.client)

    def silence(self, channel: str) -> ProbedChannel:
        return ProbedChannel(channel, None, problem=self._network.problems().get(channel, "no value came"))

    def seen(self) -> list[str]:
        return [
            f"{sender}: "
            + (", ".join(f"{name} = {value}" for name, value in metrics.items()) or "no birth seen")
            for sender, metrics in sorted(self._senders.items())
        ]

    def _list(self, message: Message) -> None:
        if not (topic := parse_topic(message.topic)) or len(self._senders) >= MOST_LISTED:
            return
        metrics = self._senders.setdefault(excerpt(topic.sender), {})
        if topic.kind.endswith("BIRTH"):
            with suppress(Refused):
                payload = parse_payload(message.payload)
                for name, metric in Birth(payload).identify(payload):
                    if name and is_readable(metric.datatype) and len(metrics) < MOST_LISTED:
                        value, quality = value_of(metric, metric.datatype, switch=True)
                        metrics[excerpt(name)] = quality.label if value is None else f"{value:.7g}"
