"""Reads each node once, and lists the variables that the server offers."""

import asyncio
from collections import deque
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from calc.core.channel import Channel
from calc.core.errors import BadInput
from calc.core.instants import MICROSECONDS
from ingest.limits import excerpt
from ingest.opcua.credentials import Credentials, load_credentials
from ingest.opcua.session import NODES_AT_ONCE, explain, node_ids, open_session
from ingest.opcua.settings import NodePoint, OpcuaSource
from ingest.opcua.values import microseconds, reading_of, status_of, unknown_namespace
from ingest.source import Probe, ProbedChannel, Site
from ingest.stamps import CLOCK_TOLERANCE, now

MOST_LISTED = 500
_MOST_VISITED = 2000


def probe(name: str, source: OpcuaSource, site: Site, wait: float) -> Probe:
    try:
        return asyncio.run(_probe(source, load_credentials(source), site, wait))
    except BadInput as error:
        problem = str(error)
    except Exception as error:
        problem = f"no link to the server at {source.url}: {explain(error)}"
    return Probe([ProbedChannel(channel, None, problem=problem) for channel in source.read])


async def _probe(source: OpcuaSource, credentials: Credentials, site: Site, wait: float) -> Probe:
    async with open_session(source, credentials) as client:
        nodes = await node_ids(client, {channel: point.node for channel, point in source.read.items()})
        values = await _read(client, nodes)
        clock = await _clock_hints(client) if source.time == "source" else ()
        units: dict[str, str] = {}
        variables: dict[str, str] = {}
        with suppress(TimeoutError, UaError):  # a user may be allowed to read and not to browse
            async with asyncio.timeout(wait):
                await _find_units(client, nodes, units)
                await _find_variables(client, variables)
        namespaces = await client.get_namespace_array()
    results = []
    for channel, point in source.read.items():
        result = _result(channel, site.channels[channel], point, values.get(channel))
        hints = [*clock, *([f"the server gives its unit as {units[channel]}"] if channel in units else [])]
        if result.problem and point.node.written not in variables:
            hints += [
                f"the server has {near}" for near in get_close_matches(point.node.written, variables, 1, 0.8)
            ]
        results.append(replace(result, hints=tuple(hints)))
    seen = [f"ns={index} is {excerpt(uri)}" for index, uri in enumerate(namespaces) if index]
    seen += [f"{node}  ({path})" for node, path in variables.items()]
    return Probe(results, seen)


def _result(name: str, channel: Channel, point: NodePoint, data: ua.DataValue | None) -> ProbedChannel:
    if data is None:
        return ProbedChannel(name, None, problem=unknown_namespace(point).problem)
    value, _, problem = reading_of(data, point, channel)
    if value is not None and channel.range and not channel.range[0] <= value <= channel.range[1]:
        low, high = channel.range
        problem = (
            problem or f"it is outside the channel's range, {low:g} to {high:g}: check the unit and `scale`"
        )
    variant = data.Value or ua.Variant()
    raw = f"{variant.VariantType.name} {excerpt(repr(variant.Value), 40)}, {status_of(data).name}"
    if microseconds(data.SourceTimestamp) is not None:
        raw += f", {data.SourceTimestamp:%Y-%m-%d %H:%M:%S} UTC"
    return ProbedChannel(name, value, raw, problem)


async def _read(client: Client, nodes: dict[str, ua.NodeId]) -> dict[str, ua.DataValue]:
    wanted = [ua.ReadValueId(node, AttributeIds.Value) for node in nodes.values()]
    values = []
    for first in range(0, len(wanted), NODES_AT_ONCE):
        some = wanted[first : first + NODES_AT_ONCE]
        values += await client.uaclient.read(ua.ReadParameters(0, ua.TimestampsToReturn.Both, some))
    return dict(zip(nodes, values, strict=True))


async def _clock_hints(client: Client) -> tuple[str, ...]:
    with suppress(UaStatusCodeError):
        present = await client.get_node(ObjectIds.Server_ServerStatus_CurrentTime).read_value()
        if (stamp := microseconds(present)) is not None and abs(ahead := stamp - now()) > CLOCK_TOLERANCE:
            minutes = f"{abs(ahead) / 60 / MICROSECONDS:,.0f} minutes {'ahead' if ahead > 0 else 'behind'}"
            return (f"the server's clock is {minutes}, so values will be stamped on receipt",)
    return ()


async def _find_units(client: Client, nodes: dict[str, ua.NodeId], units: dict[str, str]) -> None:
    for channel, node in nodes.items():
        with suppress(UaStatusCodeError):
            unit = await (await client.get_node(node).get_child("0:EngineeringUnits")).read_value()
            if isinstance(unit, ua.EUInformation) and unit.DisplayName.Text:
                units[channel] = excerpt(unit.DisplayName.Text)


async def _find_variables(client: Client, variables: dict[str, str]) -> None:
    """Fills in paths by id, the shallowest first, so that a search cut short is still of use."""
    waiting = deque([(client.nodes.objects.nodeid, "")])
    visited = {client.nodes.server.nodeid.to_string()}
    while waiting and len(visited) < _MOST_VISITED:
        parent, folder = waiting.popleft()
        for child in await client.get_node(parent).get_children_descriptions():
            node, path = child.NodeId.to_string(), f"{folder}/{child.BrowseName.Name}"
            if node in visited or child.TypeDefinition.to_string() == f"i={ObjectIds.PropertyType}":
                continue
            visited.add(node)
            waiting.append((child.NodeId, path))
            if child.NodeClass == ua.NodeClass.Variable:
                variables[excerpt(node, 300)] = excerpt(path[1:], 300)
                if len(variables) == MOST_LISTED:
                    return
