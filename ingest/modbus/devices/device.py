"""Reads all that is wanted from one device, and learns which requests it will not answer."""

import math
import time
from collections.abc import Sequence

from calc.core.backoff import Backoff
from ingest import stamps
from ingest.modbus.data_model import DataItem
from ingest.modbus.devices.blocks import BlockDecoder, BlockReply, Scan, group_items, request_for, split_group
from ingest.modbus.devices.channels import PolledChannel
from ingest.modbus.settings import ModbusSource
from ingest.modbus.transport.faults import Fault, Refusal, Silence
from ingest.modbus.transport.line import Line

_REJOIN_AFTER = 600.0  # s. A device may refuse everything while it boots, so a split is not for ever.
_FAILURES_WITHOUT_REST = 2
LONGEST_REST = 30.0  # s


def rest_after(failures: int, step: float, longest: float = LONGEST_REST) -> float:
    """How long to leave alone what has failed so many times running."""
    return Backoff(2 * step, longest, grace=_FAILURES_WITHOUT_REST).delay(failures)


class _Block:
    def __init__(self, device: int, items: Sequence[DataItem], selectors: set[DataItem]) -> None:
        self.items = items
        self.request = request_for(device, items)
        self.decoder = BlockDecoder(items)
        self.has_selector = not selectors.isdisjoint(items)
        self.silences = 0
        self.resting_until = 0.0

    def ignored(self) -> Silence:
        return Silence(
            f"it answers other requests but not {self.request}: check the address, or try "
            'pause = "50 ms", max_gap = 0 or a smaller max_registers'
        )


class Device:
    def __init__(self, number: int, channels: Sequence[PolledChannel], source: ModbusSource) -> None:
        self.number = number
        self.line_settings = source.line_settings
        self.lost: Fault | None = None  # why the last scan got no answer at all
        self._rest_step = max(source.poll, source.timeout)
        self._selectors = {channel.when.item for channel in channels if channel.when}
        items = (item for channel in channels for item in channel.needs)
        groups = group_items(items, source.max_registers, source.max_gap)
        self._planned = [_Block(number, group, self._selectors) for group in groups]
        self._blocks = list(self._planned)
        self._rejoin_at = math.inf

    def scan(self, line: Line) -> Scan:
        """Gives every item a reply or a fault, and waits out one timeout at most."""
        now = time.monotonic()
        if now >= self._rejoin_at:
            self._blocks, self._rejoin_at = list(self._planned), math.inf
        # A request that goes unanswered must not hide the rest. A sample point is read after its values,
        # so that a switch between the two is seen.
        waiting = sorted(self._blocks, key=lambda block: (block.silences, block.has_selector))[::-1]
        found: Scan = {}
        answered = False
        silence: Fault | None = None
        while waiting:
            block = waiting.pop()
            outcome: BlockReply | Fault
            if silence or now < block.resting_until:
                outcome = silence or block.ignored()
            elif isinstance(outcome := self._read(block, line), BlockReply | Refusal):
                answered, block.silences = True, 0
                if isinstance(outcome, Refusal) and outcome.may_be_partial and (parts := self._split(block)):
                    waiting += sorted(parts, key=lambda part: part.has_selector)[::-1]
                    continue
            else:
                block.silences += 1
                if answered and isinstance(outcome, Silence):
                    outcome = block.ignored()
                    block.resting_until = time.monotonic() + rest_after(block.silences, self._rest_step)
                silence = outcome
            found.update(dict.fromkeys(block.items, outcome))
        self.lost = None if answered else silence
        return found

    def _read(self, block: _Block, line: Line) -> BlockReply | Fault:
        try:
            data = line.read(block.request, self.line_settings)
        except Fault as fault:
            return fault.with_traceback(None)
        return BlockReply(stamps.now(), block.request, data, block.decoder.decode(data))

    def _split(self, block: _Block) -> list[_Block]:
        parts = [_Block(self.number, part, self._selectors) for part in split_group(block.items)]
        if parts:
            at = self._blocks.index(block)
            self._blocks[at : at + 1] = parts
            self._rejoin_at = time.monotonic() + _REJOIN_AFTER
        return parts
