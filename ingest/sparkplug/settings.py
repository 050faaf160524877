"""A `[sources.NAME]` table with `type = "sparkplug"`."""

from typing import Annotated, Self

from pydantic import AfterValidator, StrictBool, model_validator

from calc.core.channel import ChannelName
from calc.core.settings import KeyProblem, Settings, in_unit
from ingest.mqtt.broker import Broker, MqttText
from ingest.source import Source


def _check_id(name: str) -> str:
    if set(name) & set("/+#"):
        raise ValueError(f"{name!r} is not a Sparkplug id: give one level of the topic, without /, + or #")
    return name


Id = Annotated[MqttText, AfterValidator(_check_id)]


class MetricPoint(Settings):
    group: Id
    node: Id
    device: Id | None = None
    metric: MqttText


class SparkplugSource(Source, Broker):
    host_id: Id = "gasledger"
    legacy_state: StrictBool = False
    reorder_timeout: Annotated[float, in_unit("s", at_most=60)] = 2.0
    read: dict[ChannelName, MetricPoint]

    @model_validator(mode="after")
    def _something_is_read(self) -> Self:
        if not self.read:
            example = 'flow = { group = "Plant", node = "Edge", metric = "Flow" }'
            raise KeyProblem("read", f"name at least one channel, such as {example}")
        return self

    def live_channels(self) -> list[str]:
        return list(self.read)
