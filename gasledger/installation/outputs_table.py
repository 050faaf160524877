"""The `[outputs]` section."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, StrictInt, ValidationInfo, model_validator

from calc.core.errors import suggest
from calc.core.settings import KeyProblem, Settings
from calc.gas.stream import streams_of
from config.fields import Address
from ingest.mqtt.broker import Broker, MqttText
from ingest.mqtt.topics import has_wildcard

STREAM_BLOCKS = range(100, 1000, 10)  # the addresses at which a stream's registers may start


def _check_prefix(topic: str) -> str:
    if has_wildcard(topic) or topic.startswith("$") or topic.endswith("/"):
        raise ValueError(
            f'{topic!r} cannot start a topic. Give one such as "plant/gasledger": '
            "without + or #, a $ in front or a / at the end"
        )
    return topic


class MqttOutput(Broker):
    topic: Annotated[MqttText, AfterValidator(_check_prefix)] = "gasledger"


class ModbusOutput(Settings):
    listen: Address
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    # Named, not counted in file order, so that a new stream never moves another under the SCADA's tags.
    streams: dict[str, StrictInt] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _each_stream_has_its_own_block(self, info: ValidationInfo) -> Self:
        known, owners = streams_of(info), dict[int, str]()
        for name, address in self.streams.items():
            key = ("streams", name)
            if name not in known:
                raise KeyProblem(key, f"there is no stream {name!r} in [gas]. {suggest(name, known)}")
            if address not in STREAM_BLOCKS:
                raise KeyProblem(key, "a stream's registers start at 100, 110, 120 and so on, up to 990")
            if (first := owners.setdefault(address, name)) != name:
                raise KeyProblem(key, f"{first} starts at {address} too: give each stream its own address")
        return self


class Outputs(Settings):
    mqtt: MqttOutput | None = None
    modbus: ModbusOutput | None = None
