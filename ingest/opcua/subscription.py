"""One subscription. It takes the server's messages raw, since asyncua's own class hides the keep-alives."""

import asyncio
import math
import time
from collections.abc import Callable

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from calc.core.instants import MICROSECONDS
from calc.core.readings import Batch, Quality
from ingest.last_values import repeat_timing
from ingest.opcua.recorder import Recorder
from ingest.opcua.session import NODES_AT_ONCE, SESSION_SECONDS, node_ids
from ingest.opcua.settings import OpcuaSource
from ingest.opcua.values import microseconds, refusal, status_of, unknown_namespace
from ingest.source import Dropped, Site
from ingest.stamps import now

RETRY_REFUSED = 30.0  # s: a node may come back with the PLC's next program
_KEEP_ALIVE = 2.0  # s
_QUEUE = 100  # changes of one node that wait on the server while the store is busy
_STATE = 0  # the handle of the server's own state; channels count from 1
_UINT32_MAX = 2**32 - 1


class Subscription:
    def __init__(
        self, name: str, client: Client, source: OpcuaSource, site: Site, recorder: Recorder
    ) -> None:
        self._name, self._client, self._source, self._recorder = name, client, source, recorder
        self._channels = dict(enumerate(source.read, 1))
        timings = filter(None, (repeat_timing(site.channels[channel]) for channel in source.read))
        self._keep_alive = min([_KEEP_ALIVE, *(timing.interval / MICROSECONDS for timing in timings)])
        self._inbox: asyncio.Queue[tuple[ua.NotificationMessage, int]] = asyncio.Queue()
        self._id = 0
        self._items: dict[int, int] = {}  # the server's ids, by handle
        self._refused = set(self._channels)
        self._expected: int | None = None

    async def follow(self, deliver: Callable[[Batch], None]) -> None:
        """Delivers a batch for every message, keep-alives included. It ends only by raising."""
        patience = await self._create()
        next_retry = 0.0
        while True:
            if self._refused and time.monotonic() >= next_retry:
                await self._watch_refused(deliver)
                next_retry = time.monotonic() + RETRY_REFUSED
            async with asyncio.timeout(patience):
                message, received = await self._inbox.get()
            batch = Batch(self._name)
            self._read(batch, message, received)
            deliver(batch)
            self._inbox.task_done()

    async def _published(self, result: ua.PublishResult) -> None:
        """The next message is asked for only after this one is stored, so that none grows stale here."""
        self._inbox.put_nowait((result.NotificationMessage, now()))
        await self._inbox.join()

    async def _create(self) -> float:
        """Returns the longest silence, in seconds, of a server that is alive."""
        interval = self._source.interval
        count = max(1, math.floor(self._keep_alive / interval))
        wanted = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=interval * 1000,
            RequestedLifetimeCount=min(max(3 * count, math.ceil(SESSION_SECONDS / interval)), _UINT32_MAX),
            RequestedMaxKeepAliveCount=min(count, _UINT32_MAX),
            PublishingEnabled=True,
        )
        granted = await self._client.uaclient.create_subscription(wanted, self._published)
        self._id = granted.SubscriptionId
        await self._monitor({_STATE: self._client.nodes.server_state.nodeid})
        return float(
            granted.RevisedPublishingInterval * granted.RevisedMaxKeepAliveCount / 1000 + self._source.timeout
        )

    async def _watch_refused(self, deliver: Callable[[Batch], None]) -> None:
        points = {handle: self._source.read[self._channels[handle]] for handle in sorted(self._refused)}
        if stale := [self._items.pop(handle) for handle in points if handle in self._items]:
            await self._client.uaclient.delete_monitored_items(
                ua.DeleteMonitoredItemsParameters(self._id, stale)
            )
        nodes = await node_ids(
            self._client, {self._channels[handle]: point.node for handle, point in points.items()}
        )
        asked = now()
        known = {
            handle: nodes[self._channels[handle]] for handle in points if self._channels[handle] in nodes
        }
        statuses = await self._monitor(known)
        batch = Batch(self._name)
        for handle, point in points.items():
            if handle in self._items:
                self._refused.discard(handle)
                self._recorder.watch(self._channels[handle], asked)
            else:
                why = refusal(point, statuses[handle]) if handle in statuses else unknown_namespace(point)
                self._recorder.refuse(batch, self._channels[handle], why, asked)
        if batch:
            deliver(batch)

    async def _monitor(self, nodes: dict[int, ua.NodeId]) -> dict[int, ua.StatusCode]:
        handles, statuses = list(nodes), {}
        for first in range(0, len(handles), NODES_AT_ONCE):
            some = handles[first : first + NODES_AT_ONCE]
            items = [self._request(handle, nodes[handle]) for handle in some]
            wanted = ua.CreateMonitoredItemsParameters(self._id, ua.TimestampsToReturn.Both, items)
            results = await self._client.uaclient.create_monitored_items(wanted)
            for handle, result in zip(some, results, strict=True):
                statuses[handle] = result.StatusCode
                if result.StatusCode.is_good():
                    self._items[handle] = result.MonitoredItemId
        return statuses

    def _request(self, handle: int, node: ua.NodeId) -> ua.MonitoredItemCreateRequest:
        sampling = ua.MonitoringParameters(
            ClientHandle=handle,
            SamplingInterval=self._source.interval * 1000,
            QueueSize=_QUEUE,
            DiscardOldest=True,
        )
        value = ua.ReadValueId(node, AttributeIds.Value)
        return ua.MonitoredItemCreateRequest(value, ua.MonitoringMode.Reporting, sampling)

    def _read(self, batch: Batch, message: ua.NotificationMessage, received: int) -> None:
        notifications = message.NotificationData or []
        for notification in notifications:
            if isinstance(notification, ua.StatusChangeNotification):
                if (
                    notification.Status.value == StatusCodes.BadShutdown
                ):  # also asyncua's word for a lost link
                    raise Dropped("the connection was lost. Check the network and the server.")
                raise Dropped(f"it ended the subscription ({notification.Status.name}).")
        if self._expected not in (None, message.SequenceNumber):
            raise Dropped("one of its messages was lost or unreadable.")
        if notifications:  # a keep-alive bears the number of the next message, and does not use it up
            self._expected = message.SequenceNumber % _UINT32_MAX + 1
        changes = [
            item
            for notification in notifications
            if isinstance(notification, ua.DataChangeNotification)
            for item in notification.MonitoredItems or []
        ]
        for item in changes:
            if item.ClientHandle == _STATE:
                _check_running(item.Value)
        self._recorder.hear(microseconds(message.PublishTime), received)
        for item in changes:
            if channel := self._channels.get(item.ClientHandle):
                if self._recorder.change(batch, channel, item.Value) == Quality.REFUSED:
                    self._refused.add(item.ClientHandle)
                else:
                    self._refused.discard(item.ClientHandle)
        self._recorder.repeat(batch)


def _check_running(data: ua.DataValue) -> None:
    """A suspended or failed server still answers, with values that are frozen."""
    state = data.Value.Value if data.Value and status_of(data).is_good() else None
    if isinstance(state, int) and state != ua.ServerState.Running:
        name = next((known.name for known in ua.ServerState if known == state), state)
        raise Dropped(f"its state is {name}, not Running.")
