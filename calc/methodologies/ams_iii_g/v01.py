"""AMS-III.G v01 in the plant file, and how its tables feed the equations."""

from typing import Self

from pydantic import ValidationInfo, model_validator

from calc.core.errors import BadInput
from calc.core.periods import Calendar
from calc.core.settings import KeyProblem
from calc.engine.check import Check
from calc.engine.defaults import PLANT_FILE, WithDefaults
from calc.engine.terms import YEARS, Equation, Scheduled, Term, above, over_year, total
from calc.gas.stream import UPGRADED, streams_of
from calc.methodologies.ams_iii_g import conditions
from calc.methodologies.ams_iii_g import equations_v01 as eq
from calc.methodologies.ams_iii_g.base import LandfillGas
from calc.methodologies.base import Model
from calc.methodologies.conditions import Condition, YearlyLimit
from calc.methodologies.roles import with_roles
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.decay.first_order import Decay
from calc.tools.decay.tables import WithDeposits
from calc.tools.electricity_and_fuel import Electricity, Fuel, power_emissions
from calc.tools.gas_balance import destroyed_within_collected
from calc.tools.regulatory_methane import TonnesByYear


class LandfillSite(WithDeposits, WithDefaults):
    DEFAULTS = (eq.METHANE_SHARE, eq.DECOMPOSING_SHARE, eq.MCF, *eq.DOC.values(), *eq.K.values())

    @model_validator(mode="after")
    def _has_waste_of_the_table(self) -> Self:
        if not self.deposits:
            raise KeyProblem("deposits", 'give the waste of each year: { 2020 = "50000 t" }, say')
        for waste in self.deposits_by_type:
            if waste not in eq.DOC:
                key = "composition" if waste in self.composition else "deposits"
                raise KeyProblem(key, f"table III.G.1 has no {waste}: use one of {', '.join(eq.DOC)}")
        return self

    def potential(self, calendar: Calendar) -> Equation:
        decay = Decay(calendar)
        carbon = total(
            decay.of_deposits(waste, deposits, self.default(eq.K[waste])) * self.default(eq.DOC[waste])
            for waste, deposits in self.deposits_by_type.items()
        )
        factors = (self.default(each) for each in (eq.METHANE_SHARE, eq.DECOMPOSING_SHARE, eq.MCF))
        methane_share, doc_f, mcf = factors
        return eq.generation_potential(methane_share, doc_f, mcf, carbon)


class Version1(LandfillGas):
    GWP_CH4 = eq.GWP_CH4
    CONFIDENCE = 0.95
    FLARING = "time"

    site: LandfillSite | None = None
    potential: TonnesByYear | None = None  # of methane, as the design document prints it

    @model_validator(mode="after")
    def _has_a_cap(self) -> Self:
        if (self.site is None) == (self.potential is None):
            raise KeyProblem(
                "potential",
                "the design document's methane potential caps the claim: give either this, such as "
                '{ 2025 = "1200 t" }, or a [methodology.site] table to compute it from',
            )
        return self

    @model_validator(mode="after")
    def _gas_is_burnt_on_site(self, info: ValidationInfo) -> Self:
        for name, stream in streams_of(info).items():
            if stream.use in (*UPGRADED, "hydrogen") or stream.vent_gas:
                raise KeyProblem(
                    "version",
                    f"gas.{name} needs version 8: version 1 covers only gas that is flared or fuelled",
                )
        return self

    def model(self, data: PlantInputs) -> Model:
        if data.ex_ante and not data.uses:
            raise BadInput(
                "gas: an estimate needs the gas to be destroyed: add a [gas.NAME] table for each use"
            )
        gwp, potential = self.methane_gwp, self._potential(data)
        destroyed = data.total_destroyed([data.methane(name, gaps_release=False) for name in data.uses])
        destroyed, balance = destroyed_within_collected(data, destroyed)
        uses: list[Electricity | Fuel] = [*self.project.electricity, *self.project.fuel]
        power = power_emissions("PE_power", f"{eq.TEXT}, para 4(b)", uses, data)
        leakage = self.transfer_leakage(data, f"{eq.TEXT}, para 8")
        be = eq.baseline_emissions(self.beyond_regulation(data, destroyed), gwp)
        cap = eq.potential_emissions(potential, gwp)
        emitted = eq.project_emissions(potential, destroyed, gwp, power)
        return Model(
            BE=be,
            PE=power,
            LE=leakage,
            MD=eq.methane_destroyed(destroyed, gwp),
            ER=eq.capped_reduction(be, power, leakage, cap),
            terms=with_roles(baseline=[cap], project=[power, emitted], leakage=[leakage]),
            checks=[
                _size_check(emitted, data),
                _potential_check(potential, "site" if self.site else "potential"),
                *balance,
            ],
        )

    def conditions(self, data: PlantInputs) -> list[Condition | YearlyLimit]:
        return list(conditions.of_version_1(self, data))

    def _potential(self, data: PlantInputs) -> Term:
        if self.site:
            return self.site.potential(data.calendar)
        table = self.potential or {}
        yearly = Scheduled("potential", "t/yr", PLANT_FILE, lambda piece: table.get(piece.year, 0.0))
        return Equation("MB", "t", f"{eq.TEXT}, para 9", yearly * YEARS)


def _size_check(emitted: Term, data: PlantInputs) -> Check:
    amount, limit = over_year(emitted), eq.PROJECT_LIMIT * over_year(YEARS)
    return Check(
        "small-scale-limit",
        "PE_total",
        above(amount, limit),
        "The project emissions of {year}, with the methane that is not destroyed, pass the limit of 15,000 t "
        "a year: capture more of the gas, or move to a later version.",
        {"emissions": amount, "limit": limit},
        provisional=not data.ex_ante,
    )


def _potential_check(potential: Term, key: str) -> Check:
    message = f"The methane potential of {{year}} is zero, so it earns nothing: extend [methodology.{key}]."
    return Check("no-data", key, 1 - above(potential, 0), message, severity="error")
