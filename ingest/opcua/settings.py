"""A `[sources.NAME]` table with `type = "opcua"`."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictInt, model_validator

from calc.core.channel import ChannelName
from calc.core.settings import KeyProblem, Settings, in_unit, one_of
from config.fields import LocalPath, Secret
from ingest.opcua.nodes import NodeAddress, read_node
from ingest.source import Source

POLICIES = ("Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss")


def _check_url(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        if "@" not in parts.netloc and parts.scheme == "opc.tcp" and parts.hostname and url.isprintable():
            parts.hostname.encode("idna")
            if parts.port != 0 and " " not in parts.netloc:
                return (
                    url if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()
                )
    # Not quoted, since it may hold a password.
    raise ValueError(
        'give an address such as "opc.tcp://10.0.0.5:4840". `username` and `password` are separate keys'
    )


class KeyPair(Settings):
    certificate: LocalPath
    key: LocalPath
    key_password: Secret | None = None


class Security(KeyPair):
    server_certificate: LocalPath
    policy: Annotated[str, one_of(POLICIES)] = "Basic256Sha256"
    mode: Annotated[str, one_of(("SignAndEncrypt", "Sign"))] = "SignAndEncrypt"


class NodePoint(Settings):
    node: Annotated[NodeAddress, PlainValidator(read_node)]
    index: StrictInt | None = Field(None, ge=0)
    scale: float = 1.0
    offset: float = 0.0

    @model_validator(mode="after")
    def _the_scale_keeps_the_value(self) -> Self:
        if self.scale == 0:
            raise KeyProblem("scale", "a scale of 0 would give the same reading for every value")
        return self


def _node_alone(written: Any) -> Any:
    return written if isinstance(written, dict) else {"node": written}


class OpcuaSource(Source):
    url: Annotated[str, AfterValidator(_check_url)]
    username: str | None = Field(None, min_length=1)
    password: Secret | None = None
    user: KeyPair | None = None
    security: Security | None = None
    interval: Annotated[float, in_unit("s", positive=True, at_most=60)] = 1.0
    timeout: Annotated[float, in_unit("s", positive=True, at_most=600)] = 10.0
    time: Literal["source", "receipt"] = "source"
    read: dict[ChannelName, Annotated[NodePoint, BeforeValidator(_node_alone)]]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.read:
            raise KeyProblem("read", 'name at least one channel, such as flow = "ns=2;s=Flow"')
        if self.password and not self.username:
            raise KeyProblem("username", "a password needs a user name: add this key")
        if self.user and self.username:
            raise KeyProblem("user", "a user is known by a name or by a certificate: remove one of them")
        return self

    def live_channels(self) -> list[str]:
        return list(self.read)
