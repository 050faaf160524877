"""The electricity and heat that the biogas displaces, and those that the project uses."""

from collections.abc import Sequence

from calc.engine.defaults import SHARE, given
from calc.engine.inputs import Input
from calc.engine.terms import Equation, Number, Term, lower_of, remainder, total
from calc.methodologies.am0013 import equations as eq
from calc.methodologies.am0013.inputs import Reader
from calc.methodologies.am0013.tables import BURNERS, Electricity, HeatingFuel


class EnergyUse:
    def __init__(self, plant: Reader) -> None:
        self._plant, self._method = plant, plant.method
        self._baseline, self._project = plant.method.baseline, plant.method.project
        self._bought = [
            plant.costing(use.consumed, "project.electricity") for use in self._project.electricity
        ]
        export = self._baseline.export
        self.exported = plant.earning(export.exported, "baseline.export") if export else Number(0)
        self.generated = self._generated()
        # Whatever their meters say, the engines made no more from biogas than it held.
        engines = self._methane_energy("engine") / eq.MJ_PER_MWH
        self._available = lower_of(self.generated, engines) if self.generated else engines
        self._needed = [
            plant.earning(use.consumed, "baseline.electricity", must_be_measured=False)
            for use in self._baseline.electricity
        ]

    def _generated(self) -> Term | None:
        """The engines' electricity, if every engine has a meter for it."""
        engines = set(self._plant.streams("engine"))
        balances = [each for each in self._project.energy_balance if engines.issuperset(each.gas)]
        if not engines or engines != {name for each in balances for name in each.gas}:
            return None
        meters = dict.fromkeys(each.generated for each in balances)
        return total(self._plant.earning(meter, "project.energy_balance") for meter in meters)

    def _methane_energy(self, *uses: str) -> Term:
        return eq.methane_energy(
            self._plant.destroyed(self._plant.streams(*uses)), self._method.default(eq.NCV_CH4)
        )

    def _metered(self, meter: Input, amount: Term, uncertainty: float | None) -> Term:
        if not uncertainty or self._plant.data.ex_ante:
            return amount
        return eq.with_meter_uncertainty(amount, given("uncertainty", uncertainty, SHARE), str(meter))

    def _electricity(self, uses: Sequence[Electricity], amounts: Sequence[Term]) -> Term:
        diesel = self._method.default(eq.CEF_DIESEL)
        return total(
            eq.electricity_emissions(
                self._metered(use.consumed, amount, use.uncertainty),
                diesel if use.factor is None else given("CEF", use.factor, "t/MWh"),
            )
            for use, amount in zip(uses, amounts, strict=True)
        )

    def _heat(self, fuels: Sequence[HeatingFuel], amounts: Sequence[Term], *, baseline: bool) -> Term:
        return total(
            eq.heat_emissions(
                burnt * fuel.coefficient(baseline=baseline), given("oxidation", fuel.oxidation, SHARE)
            )
            for fuel, burnt in zip(fuels, amounts, strict=True)
        )

    def _displaced_electricity(self) -> Term:
        if not (uses := self._baseline.electricity):
            return Number(0)
        used = self._available - self.exported + total(self._bought)
        return self._electricity(uses, self._needed) * eq.displaced_share(used, total(self._needed))

    def _displaced_grid(self) -> Term:
        if not (export := self._baseline.export):
            return Number(0)
        sold = self._metered(export.exported, lower_of(self.exported, self._available), export.uncertainty)
        return eq.electricity_emissions(sold, given("CEF_grid", export.factor, "t/MWh"))

    def _displaced_heat(self) -> Term:
        if not (fuels := self._baseline.fuel):
            return Number(0)
        burnt = [
            self._plant.earning(fuel.consumed, "baseline.fuel", must_be_measured=False) for fuel in fuels
        ]
        needed = total(amount * fuel.heat(baseline=True) for fuel, amount in zip(fuels, burnt, strict=True))
        supplied = self._methane_energy(*BURNERS)
        if self._baseline.electricity or self._baseline.export:  # that energy has earned already
            electricity = lower_of(total([self.exported, *self._needed]), self._available)
            supplied = remainder(supplied, electricity * eq.MJ_PER_MWH)
        share = eq.displaced_share(supplied, needed * eq.MJ_PER_GJ)
        return self._heat(fuels, burnt, baseline=True) * share

    def baseline(self) -> tuple[Equation, Equation, Equation]:
        return (
            Equation("BE_electricity", "t", eq.ENERGY, self._displaced_electricity()),
            Equation("BE_export", "t", eq.ENERGY, self._displaced_grid()),
            Equation("BE_heat", "t", eq.ENERGY, self._displaced_heat()),
        )

    def project(self) -> Equation:
        fuels = self._project.fuel
        burnt = [self._plant.costing(fuel.consumed, "project.fuel") for fuel in fuels]
        return eq.project_energy_emissions(
            self._electricity(self._project.electricity, self._bought),
            self._heat(fuels, burnt, baseline=False),
        )
