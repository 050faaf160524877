"""Opens a session with a server, and says in plain words why one failed."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any
from uuid import UUID

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.uaerrors import UaStatusCodeError
from cryptography.hazmat.primitives.serialization import Encoding

from ingest.limits import excerpt
from ingest.opcua.credentials import Credentials
from ingest.opcua.nodes import NodeAddress
from ingest.opcua.settings import OpcuaSource
from ingest.source import Dropped

# It logs a traceback at every attempt. The collector tells each trouble once.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

SESSION_SECONDS = 60.0  # short, since a PLC has few sessions and keeps a lost one for this long
NODES_AT_ONCE = 100  # within the limits of small PLCs
_GOODBYE_SECONDS = 2.0

_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}
_CURES = {
    ("BadUser", "BadIdentityToken"): "Check `username` and `password`, or `user`, and that user's rights.",
    (
        "BadCertificate",
        "BadSecurityChecks",
    ): "Have the server trust `security.certificate`, and check both clocks.",
    ("BadTooManySessions",): "Close another client, or wait for a lost session to expire.",
}
_ID_TYPES = {
    int: ua.NodeIdType.Numeric,
    str: ua.NodeIdType.String,
    UUID: ua.NodeIdType.Guid,
    bytes: ua.NodeIdType.ByteString,
}


@asynccontextmanager
async def open_session(source: OpcuaSource, credentials: Credentials) -> AsyncIterator[Client]:
    scout = Client(source.url, source.timeout)
    try:
        _check_offer(source, credentials, await scout.connect_and_get_server_endpoints())
    finally:
        _hang_up(scout)
    client = _make_client(source, credentials)
    try:
        await client.connect()
        yield client
    finally:
        await asyncio.wait([asyncio.create_task(client.disconnect())], timeout=_GOODBYE_SECONDS)
        _hang_up(client)


def _hang_up(client: Client) -> None:
    """asyncua leaves the socket open once it has given a silent server up."""
    if (protocol := client.uaclient.protocol) and protocol.transport:
        protocol.transport.abort()


def _make_client(source: OpcuaSource, credentials: Credentials) -> Client:
    client = Client(source.url, source.timeout, watchdog_intervall=min(source.timeout, SESSION_SECONDS / 3))
    client.name = client.description = "gasledger"
    client.application_uri, client.product_uri = credentials.application_uri, "urn:gasledger"
    client.session_timeout = round(SESSION_SECONDS * 1000)
    if source.username:
        client.set_user(source.username)
        client.set_password(credentials.password or "")
    if credentials.user:
        client.user_certificate, client.user_private_key = credentials.user
    if source.security and credentials.application:
        policy, mode = _POLICIES[source.security.policy], ua.MessageSecurityMode[source.security.mode]
        secured: Any = policy(credentials.server, *credentials.application, mode)
        client.security_policy = secured
        client.uaclient.set_security(secured)
    return client


def _security_of(endpoint: ua.EndpointDescription) -> str:
    policy = str(endpoint.SecurityPolicyUri).rpartition("#")[2]
    return "no security" if policy == "None" else f"{excerpt(policy)} with {endpoint.SecurityMode.name}"


def _check_offer(
    source: OpcuaSource, credentials: Credentials, offered: list[ua.EndpointDescription]
) -> None:
    """Most servers answer a mismatch by hanging up, which explains nothing."""
    wanted = f"{source.security.policy} with {source.security.mode}" if source.security else "no security"
    matching = [endpoint for endpoint in offered if _security_of(endpoint) == wanted]
    if not matching:
        choices = ", ".join(dict.fromkeys(map(_security_of, offered))) or "nothing"
        raise Dropped(f"it does not accept {wanted}. Set `security` to one that it offers: {choices}.")
    if credentials.server:
        trusted = credentials.server.public_bytes(Encoding.DER)
        if not any((endpoint.ServerCertificate or b"").startswith(trusted) for endpoint in matching):
            raise Dropped(
                "its certificate is not the one in `security.server_certificate`. "
                "If it was renewed, export it from the server again."
            )


async def node_ids(client: Client, addresses: dict[str, NodeAddress]) -> dict[str, ua.NodeId]:
    """Leaves out those whose namespace the server lacks."""
    named = any(isinstance(address.namespace, str) for address in addresses.values())
    uris = await client.get_namespace_array() if named else []
    return {
        channel: _node_id(identifier, uris.index(space) if isinstance(space, str) else space)
        for channel, (_, space, identifier) in addresses.items()
        if isinstance(space, int) or space in uris
    }


def _node_id(identifier: Any, namespace: int) -> ua.NodeId:
    return ua.NodeId(identifier, ua.Int16(namespace), _ID_TYPES[type(identifier)])


def explain(error: BaseException) -> str:
    if isinstance(error, UaStatusCodeError):
        name = ua.StatusCode(error.code).name
        cure = next((cure for starts, cure in _CURES.items() if name.startswith(starts)), "See its log.")
        return f"it answered {name}. {cure}"
    if isinstance(error, TimeoutError):
        return "it does not answer. Check the network, `url` and `timeout`."
    if isinstance(error, OSError) and error.errno:
        cause = os.strerror(error.errno) if error.errno > 0 else error.strerror
        return f"{cause}. Check `url`, and that the server is running."
    if isinstance(error, ConnectionError):
        return "it closed the connection. If this goes on, check `url`, and that it trusts our certificate."
    return str(error) if isinstance(error, Dropped) else f"the exchange failed: {excerpt(repr(error))}"
