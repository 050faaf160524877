"""Turns the scans of one device into readings."""

import logging
import threading
import time

from calc.core.instants import MICROSECONDS
from calc.core.readings import Batch, Quality
from ingest.modbus.device import LONGEST_REST, Device, Scan, rest_after
from ingest.modbus.faults import Fault, LineDown
from ingest.modbus.judging import code_in, diagnosis, is_plausible, judge
from ingest.modbus.line import Line
from ingest.modbus.meters import Meter
from ingest.modbus.points import SamplePoint
from ingest.modbus.settings import ModbusSource
from ingest.modbus.ticks import Ticks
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
        self, origin: str, source: ModbusSource, number: int, meters: list[Meter], sink: Sink
    ) -> None:
        self.due = self.rank = time.monotonic()  # of those that are due, the lowest rank goes first
        self.connected = False
        self._origin, self._meters, self._sink = origin, meters, sink
        self._device = Device(number, meters, source)
        self._ticks = Ticks(source.poll, time.time_ns() // 1000)
        self._period, self._rest_step = source.poll, max(source.poll, source.timeout)
        self._failures = 0
        self._lost = f"connecting to {source.route.address}"
        self._troubled: tuple[list[Meter], Scan] = ([], {})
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
        meters, scan = self._troubled
        return [f"{meter.channel}: {diagnosis(meter, scan)}" for meter in meters]

    def _poll(self, line: Line) -> None:
        asked = time.time_ns() // 1000
        scan = self._device.scan(line)
        batch = self._readings(scan, asked)
        with self._handover:
            if self._closed:
                return
            if batch:
                self._sink.submit(batch)
        device = f"device {self._device.number} at {self._device.route.address}"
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
        for meter in self._meters:
            value, quality = judge(meter, scan)
            if meter.when:
                selected = self._is_settled(meter.channel, meter.when, scan)
                if isinstance(selected, Fault):
                    value, quality = None, selected.quality
                elif not selected and quality not in _UNREAD:
                    continue  # another gas line's value; this one's last reading stands for its `hold`
            if quality or not is_plausible(meter, value):
                troubled.append(meter)
                self._log_once(meter, quality, scan)
            if quality in _UNREAD:
                if self._unread.get(meter.channel) != quality:
                    self._unread[meter.channel] = quality
                    batch.add(meter.channel, self._ticks.stamp(asked), None, quality)
                continue
            if self._unread:
                self._unread.pop(meter.channel, None)
            answer = scan[meter.register]
            if answer is not stamped and not isinstance(answer, Fault):
                stamped, stamp = answer, self._ticks.stamp(answer.time)
            batch.add(meter.channel, stamp, value, quality)
        self._troubled = troubled, scan
        return batch

    def _is_settled(self, channel: str, when: SamplePoint, scan: Scan) -> bool | Fault:
        code, now = code_in(when, scan), time.monotonic()
        if code in when.equals:
            return now - self._selected_since.setdefault(channel, now) >= when.settle
        self._selected_since.pop(channel, None)
        return code if isinstance(code, Fault) else False

    def _log_once(self, meter: Meter, quality: Quality, scan: Scan) -> None:
        """Once a run, since a value on the edge of its range would otherwise fill the journal."""
        if not self._device.lost and (meter.channel, quality) not in self._logged:
            self._logged.add((meter.channel, quality))
            log.warning("%s: %s: %s", self._origin, meter.channel, diagnosis(meter, scan))

    def _schedule(self, line_is_shared: bool) -> None:
        if isinstance(self._device.lost, LineDown):
            rest = rest_after(self._failures, self._period, _SHORT_REST)
        else:
            rest = rest_after(
                self._failures, self._rest_step, LONGEST_REST if line_is_shared else _SHORT_REST
            )
        rest += self._ticks.until_next(time.time_ns() // 1000 + round(rest * MICROSECONDS))
        self.due = self.rank = time.monotonic() + rest + _PAST_THE_TICK
        if self._failures:
            self.due += _PAST_THE_TICK
            self.rank += _GIVING_WAY * self._rest_step
