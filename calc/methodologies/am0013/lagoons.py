"""The methane of the baseline's lagoon, and of those that the project still feeds."""

from collections.abc import Iterator
from functools import reduce
from operator import mul

from calc.engine.defaults import PLANT_FILE, given
from calc.engine.inputs import Input
from calc.engine.terms import Equation, Number, Scheduled, Term, above, first_known, maximum, total
from calc.methodologies.am0013 import equations as eq
from calc.methodologies.am0013.inputs import Reader

_BASELINE = "baseline.lagoon"


def _by_month(name: str, source: Input, level: Term) -> Term:
    return eq.monthly_mean(name, source.unit, level) if source.channel else level


class Lagoons:
    def __init__(self, plant: Reader) -> None:
        self._plant, self._method = plant, plant.method
        self._lagoon = lagoon = plant.method.baseline.lagoon
        self.temperature = self._temperature()
        self.depth = _by_month("D_lag", lagoon.depth, plant.earning(lagoon.depth, _BASELINE))
        self._f_t = eq.temperature_factor(self.temperature, self._method.default(eq.ACTIVATION_ENERGY))
        self._mcf = self._conversion_factor(self.depth)
        self._load = eq.cod_load(plant.earning(lagoon.flow, _BASELINE), plant.earning(lagoon.cod, _BASELINE))
        self._removed: Term = Number(0)
        if lagoon.cod_removed:
            self._removed = plant.costing(lagoon.cod_removed, _BASELINE, must_be_measured=False)
        self._project = dict(self._project_lagoons())
        needed = [self._load, self._mcf, self._removed, *(x for pair in self._project.values() for x in pair)]
        # All lagoons forget a slice together, so that the baseline never carries more history.
        self.has_data = Equation(
            "has_data", "1", eq.LAGOON, first_known(reduce(mul, map(eq.known, needed)), 0)
        )

    @property
    def digested(self) -> Term:
        """Tonnes of COD that came in and did not go on to a lagoon."""
        return self._load - total(load for load, _ in self._project.values())

    def _temperature(self) -> Term:
        ambient, climate = self._lagoon.temperature, self._lagoon.climate
        if climate and (self._plant.data.ex_ante or ambient is None):
            return Scheduled("T_2", "K", PLANT_FILE, lambda piece: climate[piece.first_day.month - 1])
        assert ambient is not None
        return _by_month("T_2", ambient, self._plant.earning(ambient, _BASELINE))

    def _conversion_factor(self, depth: Term) -> Term:
        default = self._method.default
        f_d = eq.depth_factor(depth, default(eq.F_D_MEDIUM), default(eq.F_D_DEEP))
        return eq.conversion_factor(f_d, self._f_t, default(eq.UF))

    def _project_lagoons(self) -> Iterator[tuple[str, tuple[Term, Term]]]:
        """Each one's load and MCF. The text wants the baseline's MCF, at least, for the effluent."""
        read, project = self._plant.costing, self._method.project
        for key, table in (("lagoon", project.lagoon), ("dewatering", project.dewatering)):
            if table is None:
                continue
            within, mcf = f"project.{key}", self._mcf
            if table.depth:
                depth = read(table.depth, within, must_be_measured=False)
                own = self._conversion_factor(_by_month(f"D_{key}", table.depth, depth))
                mcf = maximum(mcf, own) if key == "lagoon" else own
            yield f"PE_{key}", (eq.cod_load(read(table.flow, within), read(table.cod, within)), mcf)

    def _methane(self, inflow: Term, mcf: Term, removed: Term) -> Term:
        emptied = self._lagoon.emptied
        stays = Scheduled(
            "stays", "1", PLANT_FILE, lambda x: float(not emptied.restarts_later_this_month(x.first_day))
        )
        inherits = Scheduled(
            "inherits", "1", PLANT_FILE, lambda x: float(not emptied.restarted_this_month(x.first_day))
        )
        available = eq.available_cod(
            inflow, mcf, self._lagoon.whole_months, stays * self.has_data, removed, inherits
        )
        return eq.methane_from(available, self._method.default(eq.B_O), mcf)

    def _in_co2e(self, name: str, methane: Term) -> Equation:
        return eq.carbon_dioxide_equivalent(methane, self._method.methane_gwp).named(name)

    def baseline(self) -> Equation:
        lagoon = self._lagoon
        inflow: Term = self._load
        if history := lagoon.history:
            inflow = inflow * eq.effluent_adjustment(
                given("COD_a_out", history.cod_out, "t/yr"), given("COD_a_in", history.cod_in, "t/yr")
            )
        counts = (1 - above(self.temperature, eq.HOTTEST)) * float(lagoon.whole_months > 0)
        if lagoon.cod_removed:  # they only reach the next month, but a slice that lacks them has no figure
            counts = counts * eq.known(self._removed)
        methane = self._methane(inflow, self._mcf, self._removed)
        return self._in_co2e("BE_lagoon", methane * Equation("applies", "1", eq.APPLICABILITY, counts))

    def project(self) -> list[Equation]:
        return [
            self._in_co2e(name, self._methane(load, mcf, Number(0)))
            for name, (load, mcf) in self._project.items()
        ]
