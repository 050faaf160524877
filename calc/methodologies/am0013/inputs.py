"""A plant's inputs and gas streams, as AM0013's equations take them."""

from collections.abc import Sequence

from calc.engine.inputs import Input
from calc.engine.terms import Term, maximum, total
from calc.methodologies.am0013 import equations as eq
from calc.methodologies.am0013.base import LagoonProject
from calc.methodologies.am0013.tables import BURNERS
from calc.monitoring.plant_inputs import Methane, PlantInputs


class Reader:
    def __init__(self, method: LagoonProject, data: PlantInputs) -> None:
        self.method, self.data = method, data
        self.slipped: list[Term] = []  # through the stacks that have no analyser
        self.gas = {name: self._methane(name) for name in data.streams}
        self.channels: dict[str, Term] = {}  # the levels that were read, as they came

    def earning(self, source: Input, within: str, *, must_be_measured: bool = True) -> Term:
        """An input that raises the claim. Below zero, it counts as zero."""
        value = self._read(source, within, must_be_measured)
        return maximum(value, 0) if source.channel else value

    def costing(self, source: Input, within: str, *, must_be_measured: bool = True) -> Term:
        """An input that lowers the claim. Its size counts, so that a meter wired backwards hides nothing."""
        value = self._read(source, within, must_be_measured)
        return maximum(value, 0 - value) if source.channel else value

    def _read(self, source: Input, within: str, must_be_measured: bool) -> Term:
        value = self.data(source, must_be_measured=must_be_measured, within=within)
        if source.channel and not source.is_amount:  # calc.checks.anomalies speaks for amounts
            self.channels[source.channel] = value
        return value

    def _methane(self, name: str) -> Methane:
        stream, gas = self.data.streams[name], self.data.methane(name)
        if stream.use not in BURNERS or stream.exhaust_methane:
            return gas
        slip = eq.unmeasured_stack_methane(gas.destroyed, self.method.default(eq.SLIP))
        self.slipped.append(slip)
        return Methane(gas.sent, gas.destroyed * (1 - self.method.default(eq.SLIP)), gas.unburnt + slip)

    def streams(self, *uses: str) -> list[str]:
        return [name for name, stream in self.data.streams.items() if stream.use in uses]

    def sent(self, streams: Sequence[str]) -> Term:
        return total(self.gas[name].sent for name in streams)

    def destroyed(self, streams: Sequence[str]) -> Term:
        return total(self.gas[name].destroyed for name in streams)
