"""The keys that say how to reach a broker. Every table that speaks MQTT has them."""

import re
from hashlib import sha256
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, model_validator

from calc.core.settings import KeyProblem, Settings, in_unit
from config.fields import HostAndPort, LocalPath, Secret


class Tls(Settings):
    ca: LocalPath | None = None  # without it, the system's authorities are trusted
    certificate: LocalPath | None = None
    key: LocalPath | None = None
    key_password: Secret | None = None
    check_hostname: StrictBool = True

    @model_validator(mode="after")
    def _a_key_has_a_certificate(self) -> Self:
        if self.certificate is None and (self.key or self.key_password):
            raise KeyProblem("certificate", "a key needs its certificate: add this path")
        return self


def _switch_or_table(written: Any) -> Any:
    if isinstance(written, bool):
        return {} if written else None
    return written


def _read_version(written: Any) -> Any:
    versions = {"3.1.1": "3.1.1", "5": "5", "5.0": "5"}
    if str(written) not in versions:
        raise ValueError(f'{written!r} is not a version of MQTT that is spoken here: write "3.1.1" or 5')
    return versions[str(written)]


def _check_host(host: str) -> str:
    if not re.fullmatch(
        r"(?:[\w-]{1,63}\.?)(?:(?<=\.)[\w-]{1,63}\.?)*|[0-9a-fA-F.]*:[0-9a-fA-F.]*:[\w:.%]*", host
    ):
        raise ValueError(
            f'{host!r} is not a name or an address, such as "10.0.0.5". `port` and `tls` are separate keys'
        )
    return host


def _check_text(text: str) -> str:
    if not text or not text.isprintable() or len(text.encode()) > 60_000:
        raise ValueError("this should be a line of printable text, neither empty nor above 60,000 bytes")
    return text


MqttText = Annotated[str, AfterValidator(_check_text)]


class Broker(Settings):
    host: Annotated[str, AfterValidator(_check_host)]
    port: StrictInt | None = Field(None, gt=0, lt=65536)
    version: Annotated[Literal["3.1.1", "5"], BeforeValidator(_read_version)] = "3.1.1"
    username: MqttText | None = None
    password: Secret | None = None
    tls: Annotated[Tls | None, BeforeValidator(_switch_or_table)] = None
    client_id: MqttText | None = None
    keepalive: Annotated[float, in_unit("s", positive=True, at_most=3600)] = 20.0

    @model_validator(mode="after")
    def _a_password_has_a_user(self) -> Self:
        if self.password and not self.username:
            raise KeyProblem("username", "a password needs a user name: add this key")
        return self

    @property
    def address(self) -> HostAndPort:
        return HostAndPort(self.host, self.port or (8883 if self.tls else 1883))

    def connects_like(self, other: "Broker") -> bool:
        return all(getattr(self, key) == getattr(other, key) for key in Broker.model_fields)

    def fixed_client_id(self, plant: str, table: str) -> str:
        """The same in every run, and within the 23 letters and digits that every broker must accept."""
        return self.client_id or "gasledger" + sha256(f"{plant}\0{table}".encode()).hexdigest()[:10]
