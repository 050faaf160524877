"""The `[alerts]` section."""

import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StrictInt,
    ValidationInfo,
    model_validator,
)

from calc.core.settings import KeyProblem, Settings, context, in_unit
from config.fields import LocalPath, Secret, SecretReference, is_loopback
from ingest.mqtt.broker import Broker, MqttText
from ingest.mqtt.topics import has_wildcard

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_MAILBOX = re.compile(r"[\w.!#$%&'*+/^`{|}~-]+@[\w-]+(\.[\w-]+)*", re.ASCII)


def check_url(url: str) -> str:
    """The message does not repeat the URL, which may be a secret."""
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound or not re.fullmatch(r"[!-~]+", url):
        raise ValueError('this is not a URL such as "https://chat.example/hook", in ASCII with no spaces')
    if "@" in parts.netloc:
        raise ValueError("a login does not go in the URL: give it in `authorization`")
    return url


def _read_url(written: object, info: ValidationInfo) -> str | SecretReference:
    if isinstance(written, str) and written.startswith(("env:", "file:")):
        return SecretReference(written, context(info).folder)
    return check_url(str(written))


def _check_mailbox(address: str) -> str:
    if not _MAILBOX.fullmatch(address):
        raise ValueError(f'{address!r} is not a bare address such as "shift@mill.example"')
    return address


def _check_host(host: str) -> str:
    if not re.fullmatch(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9a-fA-F.]*:[0-9a-fA-F.]*:[0-9a-fA-F:.]*", host):
        raise ValueError(f'{host!r} is not a name such as "mail.mill.example". `port` is a separate key')
    return host


def _check_topic(topic: str) -> str:
    if has_wildcard(topic) or topic.startswith("$"):
        raise ValueError(
            f'{topic!r} cannot be published to. Give a topic with no +, # or $, such as "mill/alerts"'
        )
    return topic


def _one_or_many(written: Any) -> Any:
    return [written] if isinstance(written, str) else written


Mailbox = Annotated[str, AfterValidator(_check_mailbox)]
Wait = Annotated[float, in_unit("s", at_most=7 * 86400)]


class Webhook(Settings):
    url: Annotated[str | SecretReference, PlainValidator(_read_url)]
    authorization: Secret | None = None  # the header's whole value
    ca: LocalPath | None = None


class Email(Settings):
    host: Annotated[str, AfterValidator(_check_host)]
    port: StrictInt | None = Field(None, gt=0, lt=65536)
    security: Literal["starttls", "tls", "none"] = "starttls"
    ca: LocalPath | None = None
    username: MqttText | None = None
    password: Secret | None = None
    sender: Mailbox = Field(alias="from")
    to: Annotated[list[Mailbox], BeforeValidator(_one_or_many), Field(min_length=1)]

    @model_validator(mode="after")
    def _a_login_is_whole_and_private(self) -> Self:
        if bool(self.username) != bool(self.password):
            raise KeyProblem(
                "password" if self.username else "username", "a login needs this key too: add it"
            )
        if self.password and self.security == "none" and not is_loopback(self.host):
            raise KeyProblem(
                "security", 'the password would cross the network in clear: use "starttls" or "tls"'
            )
        return self

    @property
    def port_in_use(self) -> int:
        return self.port or _PORTS[self.security]


class Mqtt(Broker):
    topic: Annotated[MqttText, AfterValidator(_check_topic)] = "gasledger/alerts"


class Alerts(Settings):
    webhook: Webhook | None = None
    email: Email | None = None
    mqtt: Mqtt | None = None
    after: Wait = 60.0
    clear_after: Wait = 300.0
    # These two sum up the year's past, of which a silent channel or a cold flare told at the time.
    ignore: Annotated[tuple[str, ...], BeforeValidator(_one_or_many)] = ("gap", "flare-out-of-limits")

    @model_validator(mode="after")
    def _has_a_destination(self) -> Self:
        if not (self.webhook or self.email or self.mqtt):
            raise ValueError(
                "alerts have nowhere to go: add [alerts.webhook], [alerts.email] or [alerts.mqtt]"
            )
        return self
