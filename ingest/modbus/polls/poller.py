"""Turns the scans of one device into readings."""

import logging
import threading
import time

from calc.core.instants import MICROSECONDS
from calc.core.readings import Batch, Quality
from ingest import stamps
from ingest.modbus.devices.blocks import Scan
from ingest.modbus.devices.channels import PolledChannel, code_in, is_plausible, reading_of
from ingest.modbus.devices.device import LONGEST_REST, Device, rest_after
from ingest.modbus.devices.diagnosis import diagnosis
from ingest.modbus.points.point import SamplePoint
from ingest.modbus.polls.ticks import Ticks
from ingest.modbus.settings import ModbusSource
from ingest.modbus.transport.faults import Fault, LineDown
from ingest.modbus.transport.line import Line
from ingest.source import Sink

log = logging.getLogger(__name__)

_SHORT_REST = 5.0  # s, where a retry delays no other device
_PAST_THE_TICK = 0.001  # s
_GIVING_WAY = 10  # polls or timeouts for which a lost device lets the others go first
_HANDOVER_WAIT = 2.0  # s
_UNREAD = (Quality.UNREACHABLE, Quality.REFUSED)


class Poller:
    """Polled by its line's thread. Any thread may close it, or ask how it is."""

    def __init__(
        self, origin: str, source: ModbusSource, number: int, channels: list[PolledChannel], sink: Sink
    ) -> None:
        self.due = self.rank = time.monotonic()  # of those that are due, the lowest rank goes first
        self.connected = False
        self._origin, self._channels, self._sink = origin, channels, sink
        self._device = Device(number, channels, source)
        self._ticks = Ticks(source.poll, stamps.now())
        self._period, self._rest_step = source.poll, max(source.poll, source.timeout)
        self._failures = 0
        self._lost = f"connecting to {source.line_settings.address}"
        self._troubled: tuple[list[PolledChannel], Scan] = ([], {})
        self._unread: dict[str, Quality] = {}
        self._selected_since: dict[str, float] = {}
        self._logged: set[tuple[str, Quality]] = set()
        self._handover = threading.Lock()
        self._closed = False

    def poll(self, line: Line, line_is_shared: bool) -> None:
        try:
            self._poll(line)
        except Exception as error:  # the line's other devices must go on
            if self._note_loss(f"device {self._device.number}: polling failed: {error!r}"):
                log.exception("%s: %s", self._origin, self._lost)
            line.close()
        self._schedule(line_is_shared)

    def close(self) -> None:
        """Nothing is submitted after this returns: a poll that is still under way is dropped."""
        self._closed = True
        if self._handover.acquire(timeout=_HANDOVER_WAIT):
            self._handover.release()

    def troubles(self) -> list[str]:
        if not self.connected:
            return [self._lost]
        channels, scan = self._troubled
        return [f"{channel.name}: {diagnosis(channel, scan)}" for channel in channels]

    def _poll(self, line: Line) -> None:
        asked = stamps.now()
        scan = self._device.scan(line)
        batch = self._readings(scan, asked)
        with self._handover:
            if self._closed:
                return
            if batch:
                self._sink.submit(batch)
        device = f"device {self._device.number} at {self._device.line_settings.address}"
        if fault := self._device.lost:
            if self._note_loss(str(fault) if isinstance(fault, LineDown) else f"{device}: {fault}"):
                log.warning("%s: %s", self._origin, self._lost)
        elif not self.connected:
            log.info("%s: %s answers", self._origin, device)
            self.connected, self._failures = True, 0

    def _note_loss(self, reason: str) -> bool:
        """True if it is news."""
        self._lost, self.connected = reason, False
        self._failures += 1
        return self._failures == 1

    def _readings(self, scan: Scan, asked: int) -> Batch:
        batch, troubled = Batch(self._origin), []
        self._ticks.begin_poll()
        stamped, stamp = None, 0
        for channel in self._channels:
            value, quality = reading_of(channel, scan)
            if channel.when:
                selected = self._is_settled(channel.name, channel.when, scan)
                if isinstance(selected, Fault):
                    value, quality = None, selected.quality
                elif not selected and quality not in _UNREAD:
                    continue  # another gas line's value; this one's last reading stands for its `hold`
            if quality or not is_plausible(channel, value):
                troubled.append(channel)
                self._log_once(channel, quality, scan)
            if quality in _UNREAD:
                if self._unread.get(channel.name) != quality:
                    self._unread[channel.name] = quality
                    batch.add(channel.name, self._ticks.stamp(asked), None, quality)
                continue
            if self._unread:
                self._unread.pop(channel.name, None)
            reply = scan[channel.item]
            if reply is not stamped and not isinstance(reply, Fault):
                stamped, stamp = reply, self._ticks.stamp(reply.time)
            batch.add(channel.name, stamp, value, quality)
        self._troubled = troubled, scan
        return batch

    def _is_settled(self, channel: str, when: SamplePoint, scan: Scan) -> bool | Fault:
        code, now = code_in(when, scan), time.monotonic()
        if code in when.equals:
            return now - self._selected_since.setdefault(channel, now) >= when.settle
        self._selected_since.pop(channel, None)
        return code if isinstance(code, Fault) else False

    def _log_once(self, channel: PolledChannel, quality: Quality, scan: Scan) -> None:
        """Once a run, since a value on the edge of its range would otherwise fill the journal."""
        if not self._device.lost and (channel.name, quality) not in self._logged:
            self._logged.add((channel.name, quality))
            log.warning("%s: %s: %s", self._origin, channel.name, diagnosis(channel, scan))

    def _schedule(self, line_is_shared: bool) -> None:
        if isinstance(self._device.lost, LineDown):
            rest = rest_after(self._failures, self._period, _SHORT_REST)
        else:
            rest = rest_after(
                self._failures, self._rest_step, LONGEST_REST if line_is_shared else _SHORT_REST
            )
        rest += self._ticks.until_next(stamps.now() + round(rest * MICROSECONDS))
        self.due = self.rank = time.monotonic() + rest + _PAST_THE_TICK
        if self._failures:
            self.due += _PAST_THE_TICK
            self.rank += _GIVING_WAY * self._rest_step
