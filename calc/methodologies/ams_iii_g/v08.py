"""AMS-III.G v08 in the plant file, and how its tables feed the equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import ValidationInfo, model_validator

from calc.core.errors import BadInput
from calc.core.settings import KeyProblem
from calc.engine.check import Check
from calc.engine.terms import Equation, Number, Term, first_known, total
from calc.gas.efficiency import design_efficiency
from calc.gas.stream import UPGRADED, streams_of
from calc.methodologies.ams_iii_g import conditions
from calc.methodologies.ams_iii_g import equations_v08 as eq
from calc.methodologies.ams_iii_g.base import LandfillGas
from calc.methodologies.ams_iii_g.generators import Generator, check_efficiency, check_generators
from calc.methodologies.ams_iii_h.upgrading.model import Annex, annex_terms
from calc.methodologies.ams_iii_h.upgrading.tables import Upgrading
from calc.methodologies.base import Model, small_scale_limit
from calc.methodologies.conditions import Condition
from calc.methodologies.roles import with_roles
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.decay.equations import disposal_methane
from calc.tools.decay.tables import Landfill
from calc.tools.electricity_and_fuel import power_emissions
from calc.tools.gas_balance import destroyed_within_collected, main_meters, within_collected


@dataclass(frozen=True)
class Recovery:
    """What differs between the estimate and the monitored figure. Methane is in tonnes."""

    baseline: Equation
    captured: Term
    destroyed: Term
    unburnt: Term
    terms: list[Equation]
    checks: list[Check]


class Version8(LandfillGas):
    GWP_CH4 = eq.GWP_CH4
    DEFAULTS = eq.DEFAULTS
    FLARING = "minute"

    site: Landfill | None = None
    generators: tuple[Generator, ...] = ()
    upgrading: Upgrading | None = None

    @model_validator(mode="after")
    def _tables_fit(self, info: ValidationInfo) -> Self:
        streams = streams_of(info)
        for name, stream in streams.items():
            if (stream.use in (*UPGRADED, "hydrogen") or stream.vent_gas) and self.upgrading is None:
                raise KeyProblem("upgrading", f"gas.{name} falls under annex 1 of AMS-III.H: add this table")
        if self.generators and self.upgrading:
            cure = "give the engine a [gas.NAME] table instead"
            raise KeyProblem(
                "generators", f"with `upgrading`, the gas balance needs every use metered: {cure}"
            )
        check_generators(self.generators, streams)
        if self.site and not self.site.deposits:
            raise KeyProblem(("site", "deposits"), 'give the waste of each year: { 2020 = "50000 t" }, say')
        if self.site and "OX" in self.site.defaults:
            raise KeyProblem(
                ("site", "defaults", "OX"), "eq. 4 uses it too: move it to the `defaults` of [methodology]"
            )
        return self

    @model_validator(mode="after")
    def _divisors_are_possible(self) -> Self:
        if self.default(eq.NCV_CH4).value <= 0:
            raise KeyProblem(("defaults", "NCV_CH4"), 'give a value above zero, such as "35.9 MJ/Nm3"')
        if self.default(eq.OX).value >= 1:
            raise KeyProblem(
                ("defaults", "OX"), "a cover that oxidises all leaves no baseline: give less than 1"
            )
        try:
            check_efficiency(self.default(eq.CONVERSION_EFFICIENCY).value)
        except ValueError as error:
            raise KeyProblem(("defaults", "EE"), str(error)) from error
        return self

    def model(self, data: PlantInputs) -> Model:
        gwp = self.methane_gwp
        generation = [each.generation(data, self) for each in self.generators]
        recover = self._estimated if data.ex_ante else self._monitored
        recovery = recover(data, [each.methane for each in generation], gwp)
        annex = self._annex(data)
        power = self._power(data)
        flaring = eq.flaring_emissions(recovery.unburnt, gwp)
        process = Equation("PE_process", "t", f"{eq.TEXT}, para 8(c)", total(annex.project))
        leakage = [self.transfer_leakage(data, f"{eq.TEXT}, para 11"), *annex.leakage]
        be, pe, le = recovery.baseline, eq.project_emissions(power, flaring, process), total(leakage)
        required = Equation("F_CH4_BL", "t", f"{eq.TEXT}, para 7", self.required(data, recovery.captured))
        # The annex has a PE_process of its own, which is one part of eq. 2's.
        parts = [each.named("PE_upgrading") if each.name == process.name else each for each in annex.project]
        return Model(
            BE=be,
            PE=pe,
            LE=le,
            MD=eq.methane_destroyed(recovery.destroyed, gwp),
            ER=(eq.estimated_reduction if data.ex_ante else eq.monitored_reduction)(be, pe, le),
            terms=with_roles(
                baseline=[*recovery.terms, required],
                project=[power, flaring, process, *parts],
                leakage=leakage,
            ),
            checks=[
                *recovery.checks,
                *(check for each in generation for check in each.checks),
                *annex.checks,
            ],
            limit=small_scale_limit("para 3"),
        )

    def conditions(self, data: PlantInputs) -> list[Condition]:
        return [*conditions.of_version_8(self, data, self.generators), *self._annex(data).conditions]

    def _annex(self, data: PlantInputs) -> Annex:
        """Its BE_injection is left out, since neither eq. 1 nor eq. 4 has a place for it."""
        if self.upgrading is None:
            return Annex(baseline=[], project=[], leakage=[], checks=[], conditions=[])
        return annex_terms(self.upgrading, data, self.methane_gwp)

    def _power(self, data: PlantInputs) -> Equation:
        listed = {fuel.consumed.channel for fuel in self.project.fuel} - {None}
        start_up = [fuel for each in self.generators for fuel in each.start_up_fuel]
        fuels = [*self.project.fuel, *(fuel for fuel in start_up if fuel.consumed.channel not in listed)]
        return power_emissions("PE_power", f"{eq.TEXT}, para 9", [*self.project.electricity, *fuels], data)

    def _monitored(self, data: PlantInputs, generated: Sequence[Term], gwp: Term) -> Recovery:
        # Gas that went unmeasured was never credited, so it is no project emission either.
        gas = {name: data.methane(name, gaps_release=False) for name in data.uses}
        metered = [data.total_destroyed(list(gas.values()))] if gas or not generated else []
        sent = [each.sent for name, each in gas.items() if data.streams[name].use != "vent"]
        captured = eq.captured_methane([*(sent if gas else metered), *generated])
        destroyed, checks = total([*metered, *generated]), list[Check]()
        if self.upgrading is None and main_meters(data):  # gas that is lost after them was never credited
            within, checks = within_collected(captured.name, captured, data)
            assert isinstance(within, Equation)
            captured, destroyed = within, destroyed_within_collected(data, destroyed).methane
        from_power = [Equation("F_CH4_EG", "t", f"{eq.TEXT}, para 13", total(generated))] if generated else []
        return Recovery(
            baseline=eq.monitored_baseline(self.default(eq.OX), self.beyond_regulation(data, captured), gwp),
            captured=captured,
            destroyed=destroyed,
            unburnt=total(each.unburnt for each in gas.values()),
            terms=[captured, *from_power],
            checks=checks,
        )

    def _estimated(self, data: PlantInputs, generated: Sequence[Term], gwp: Term) -> Recovery:
        if self.site is None:
            raise BadInput(
                "methodology.site: an estimate rests on the waste: add this table, with `type`, `climate`, "
                "`composition` and `deposits`"
            )
        site, ox, share = self.site, self.default(eq.OX), self.default(eq.CAPTURE_EFFICIENCY)
        if "OX" in self.defaults:
            site = site.model_copy(update={"defaults": {**site.defaults, "OX": ox.value}})
        potential = disposal_methane(
            site, {}, data.calendar, gwp, edition="new", use="capture", deposits=site.deposits_by_type
        )
        captured = eq.estimated_capture(share, potential, ox, gwp)
        lost = Equation("share_unburnt", "1", "the design", _share_unburnt(data, generated))
        return Recovery(
            baseline=eq.estimated_baseline(share, potential, ox, self.required(data, captured), gwp),
            captured=captured,
            destroyed=captured * (1 - lost),
            unburnt=captured * lost,
            terms=[potential, captured],
            checks=[],
        )


def _share_unburnt(data: PlantInputs, generated: Sequence[Term]) -> Term:
    """The waste says how much gas there is, and the design flows only how it is shared among its uses."""
    streams = [data.streams[name] for name in data.uses]
    if not streams:
        return Number(0)
    if len(streams) == 1 and not generated and data.channels[streams[0].meter].expected is None:
        return 1 - design_efficiency(streams[0], data)
    gas = [data.methane(name) for name in data.uses]
    sent = total([*(each.sent for each in gas), *generated])
    return first_known(total(each.unburnt for each in gas) / sent, 1)
