"""What a probe of plain MQTT and a probe of Sparkplug share: listen for a while, then check what came."""

import secrets
import threading
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime

from calc.core.errors import BadInput
from calc.core.instants import MICROSECONDS
from calc.core.readings import Batch, Quality
from ingest.mqtt.broker import Broker
from ingest.mqtt.subscriber import Subscriber
from ingest.source import Probe, ProbedChannel, Site
from ingest.stamps import CLOCK_TOLERANCE, now

MOST_LISTED = 500
_YEAR_1990 = 631_152_000 * MICROSECONDS


class BrokerProbe(Subscriber):
    """It has a clean session under an id of its own, so that it takes nothing from a running daemon."""

    def __init__(
        self, name: str, broker: Broker, filters: Iterable[str], channels: Iterable[str], site: Site
    ) -> None:
        super().__init__(name, broker, f"gasledgerprobe{secrets.token_hex(4)}", dict.fromkeys(filters, 0))
        self.site = site
        self.found: dict[str, ProbedChannel] = {}
        self._channels = list(channels)
        self._finished = threading.Event()

    @abstractmethod
    def silence(self, channel: str) -> ProbedChannel:
        """Why a channel gave no reading, although the broker was there."""

    @abstractmethod
    def seen(self) -> list[str]: ...

    def run(self, wait: float) -> Probe:
        try:
            self.check_credentials()
        except BadInput as error:
            return Probe([ProbedChannel(channel, None, problem=str(error)) for channel in self._channels])
        self.start()
        self._finished.wait(wait)
        state = self.connection_state()
        self.stop()
        results = []
        for channel in self._channels:
            if channel in self.found:
                results.append(self.found[channel])
            elif state.connected:
                silent = self.silence(channel)
                results.append(replace(silent, hints=(*silent.hints, *filter(None, [state.detail]))))
            else:
                results.append(ProbedChannel(channel, None, problem=state.detail))
        return Probe(results, self.seen())

    def lost(self, at: int) -> None:
        self._finished.set()

    def results_of(self, batch: Batch, raw: str) -> list[ProbedChannel]:
        rows = zip(batch.channels, batch.times, batch.values, batch.qualities, strict=True)
        return [
            ProbedChannel(channel, value, raw, self._problem(channel, time, value, Quality(quality)))
            for channel, time, value, quality in rows
        ]

    def keep(self, results: Iterable[ProbedChannel]) -> None:
        self.found.update((result.channel, result) for result in results)
        if len(self.found) == len(self._channels):
            self._finished.set()

    def _problem(self, channel: str, time: int, value: float | None, quality: Quality) -> str:
        if quality != Quality.GOOD or value is None:
            return f"the reading is bad: {quality.label}"
        if not _YEAR_1990 <= time <= now() + CLOCK_TOLERANCE:
            moment = datetime.fromtimestamp(time // MICROSECONDS, UTC)
            return f"it is stamped {moment:%Y-%m-%d %H:%M} UTC: check the sender's clock and time zone"
        limits = self.site.channels[channel].range
        if limits and not limits[0] <= value <= limits[1]:
            return f"it is outside the channel's range, {limits[0]:g} to {limits[1]:g}: check the unit"
        return ""
