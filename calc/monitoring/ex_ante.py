"""Inputs for an ex ante estimate: each channel's `expected` value, with no doubt about it."""

from calc.engine.inputs import Input, fixed_term
from calc.engine.terms import Equation, Number, Term, maximum, product
from calc.gas.efficiency import design_efficiency, gates, stack_methane
from calc.gas.mass_flow import as_emitted, methane_factors
from calc.monitoring.plant_inputs import Methane, PlantInputs


class ExAnteInputs(PlantInputs):
    ex_ante = True

    @property
    def missing(self) -> list[str]:
        """The channels that were asked for and have no `expected`."""
        return sorted({name for name, _ in self._terms if self.channels[name].expected is None})

    def _channel(self, name: str, source: Input) -> Term:
        expected = self.channels[name].design_value
        return Number(0) if expected is None else fixed_term(name, expected, source)

    def methane(self, stream: str, *, gaps_release: bool = True) -> Methane:
        gas = self.streams[stream]
        factors = [self(gas.flow), *methane_factors(gas, self)]
        sent = Equation(f"{stream}.methane", "t", "the design", product(factors))
        efficiency = product([design_efficiency(gas, self), *gates(gas, self, self).values()])
        destroyed, unburnt = sent * efficiency, as_emitted(sent * (1 - efficiency), gas, self)
        if gas.exhaust_flow:
            stack = stack_methane(gas, self)
            destroyed, unburnt = maximum(destroyed - stack, 0), unburnt + stack
        return Methane(sent, destroyed, unburnt)
