"""Where a methodology gets its inputs: from the plant's records, or from its design."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from calc.core.channel import Channel
from calc.core.periods import Calendar
from calc.engine.inputs import Input, fixed_term
from calc.engine.terms import Observation, Term, total
from calc.gas.stream import Stream

NO_GAS = "[gas]"


@dataclass(frozen=True)
class Methane:
    """A stream's methane, in tonnes."""

    sent: Term
    destroyed: Term
    unburnt: Term


class PlantInputs(ABC):
    ex_ante: bool

    def __init__(
        self, channels: Mapping[str, Channel], streams: Mapping[str, Stream], calendar: Calendar
    ) -> None:
        self.channels, self.streams, self.calendar = channels, streams, calendar
        self.unmeasured: dict[str, Input] = {}  # fixed values in places where a measurement is demanded
        self._terms: dict[tuple[str, str], Term] = {}

    def __call__(self, source: Input, *, must_be_measured: bool = True, within: str = "") -> Term:
        """The input's amount in each slice, or its level, in the input's unit."""
        if source.fixed is not None:
            if must_be_measured:
                self.unmeasured[f"{within}.{source.key}".lstrip(".")] = source
            return fixed_term(source.key, source.fixed, source)
        assert source.channel is not None
        key = (source.channel, source.unit)
        if key not in self._terms:
            self._terms[key] = self._channel(source.channel, source)
        return self._terms[key]

    def inputs_of(self, stream: str) -> Callable[[Input], Term]:
        """Reads a stream's inputs, so that a finding on a fixed one names the stream."""
        return lambda source: self(source, within=stream)

    @abstractmethod
    def _channel(self, name: str, source: Input) -> Term: ...

    @abstractmethod
    def methane(self, stream: str, *, gaps_release: bool = True) -> Methane:
        """Without `gaps_release`, low and high hold only what was measured."""

    @property
    def uses(self) -> list[str]:
        """The streams that are where recovered gas ends up, so that their methane adds up."""
        return [name for name, stream in self.streams.items() if stream.is_end_use]

    def total_destroyed(self, streams: Sequence[Methane]) -> Term:
        """With no stream metered this is unknown, which is not the same as zero."""
        if streams or self.ex_ante:
            return total(each.destroyed for each in streams)
        return Observation(NO_GAS, "destroyed", "t")
