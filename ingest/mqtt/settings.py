"""A `[sources.NAME]` table with `type = "mqtt"`."""

from typing import Self

from pydantic import ValidationInfo, model_validator

from calc.core.channel import ChannelName, channel_named
from calc.core.settings import KeyProblem
from ingest.mqtt.broker import Broker
from ingest.mqtt.points import TopicPoint
from ingest.source import Source


class MqttSource(Source, Broker):
    read: dict[ChannelName, TopicPoint]

    @model_validator(mode="after")
    def _points_fit_their_channels(self, info: ValidationInfo) -> Self:
        if not self.read:
            raise KeyProblem("read", 'name at least one channel, such as flow = { topic = "plant/flow" }')
        for name, point in self.read.items():
            channel = channel_named(name, info)
            if channel.is_discrete and point.time_path is None:
                raise KeyProblem(
                    ("read", name, "time"),
                    f"a {channel.kind} needs its own time, or a repeated message would count twice: "
                    'add its path in the payload, such as time = "ts"',
                )
        return self

    def live_channels(self) -> list[str]:
        return list(self.read)
