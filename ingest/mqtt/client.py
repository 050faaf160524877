"""Makes a paho client from a `Broker` table, and says in plain words why it cannot connect."""

import math
import socket
import ssl
from typing import Any, TypeVar

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from config.tls import client_context, load_certificate
from ingest.mqtt.broker import Broker, Tls

AnyClient = TypeVar("AnyClient", bound=Client)

_RECEIVE_MAXIMUM = 20_000  # unacknowledged messages: a slow commit must not cap the rate
_NEVER_EXPIRES = 0xFFFFFFFF
_CURES = {
    "Not authorized": "Check `username`, `password` and the broker's access rules.",
    "Bad user name or password": "Check `username` and `password`.",
    "Client identifier not valid": "Set `client_id` to one that the broker accepts.",
    "Unsupported protocol version": "Try the other `version`.",
    "Session taken over": "Another client uses the same id: give this one a `client_id` of its own.",
}


def make_client(
    kind: type[AnyClient], broker: Broker, client_id: str, *, persistent: bool = False
) -> AnyClient:
    """A client that is aimed at the broker: call `reconnect()` or `loop_start()` on it.

    Raises BadInput if a secret or a TLS file cannot be read.
    """
    five = broker.version == "5"
    client = kind(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if five else not persistent,
        protocol=MQTTProtocolVersion.MQTTv5 if five else MQTTProtocolVersion.MQTTv311,
    )
    if broker.username:
        client.username_pw_set(broker.username, broker.password.reveal() if broker.password else None)
    if broker.tls:
        client.tls_set_context(_tls_context(broker.tls))
    client.on_socket_open = _send_without_delay
    session: dict[str, Any] = {}
    if five:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _RECEIVE_MAXIMUM
        properties.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
        session = {"clean_start": not persistent, "properties": properties}
    client.connect_async(broker.host, broker.address.port, math.ceil(broker.keepalive), **session)
    return client


def explain_error(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message.rstrip('.')}). "
            "Set `tls.ca` to the authority that signed it, and `host` to a name that it holds."
        )
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}). Check that the port speaks TLS, and `tls.certificate`."
    return f"{error.strerror or error}. Check `host`, `port` and `tls`, and that the broker runs."


def explain_refusal(reason: ReasonCode) -> str:
    return f"it answered {str(reason)!r}. {_CURES.get(str(reason), 'See its log.')}"


def _send_without_delay(client: Client, userdata: object, sock: Any) -> None:
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _tls_context(tls: Tls) -> ssl.SSLContext:
    context = client_context(tls.ca, where="tls.ca")
    context.check_hostname = tls.check_hostname
    if tls.certificate:
        load_certificate(context, tls.certificate, tls.key, tls.key_password, where="tls.certificate")
    return context
