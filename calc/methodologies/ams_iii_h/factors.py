"""What the baseline and the project share: their factors, as the plant file sets them, and COD removal."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from calc.engine.inputs import Input
from calc.engine.terms import Equation, Parameter, Term, above
from calc.methodologies.ams_iii_h import equations as eq
from calc.methodologies.ams_iii_h.tables import COMPOSTING, SITE_MCF, FinalSludge
from calc.tools.screened_inputs import Screened

OxygenDemand = Literal["COD", "BOD"]
SludgeOrigin = Literal["domestic", "industrial"]


@dataclass(frozen=True)
class Factors:
    default: Callable[[Parameter], Parameter]
    gwp: Term
    oxygen_demand: OxygenDemand
    sludge_origin: SludgeOrigin | None = None

    @property
    def b_o(self) -> Term:
        return self.default(eq.B_O if self.oxygen_demand == "COD" else eq.B_O_BOD)

    def mcf(self, system: str) -> Term:
        return self.default((eq.MCF_V19 | SITE_MCF)[system])

    def of_sludge(self, uf: Parameter) -> tuple[Term, Term, Term, Term]:
        """DOC_s, UF, DOC_F and F, in the order in which eq. 3, 7 and 13 take them."""
        assert self.sludge_origin is not None
        doc = self.default(eq.DOC_S[self.sludge_origin])
        return doc, self.default(uf), self.default(eq.DOC_F), self.default(eq.F)

    def sludge_treatment(self, side: str, systems: Sequence[tuple[str, Term]], uf: Parameter) -> Equation:
        """Eq. 3 and 4, for systems with their dry matter. `side`, "BE" or "PE", only starts the names."""
        decaying = [(dry, self.mcf(system)) for system, dry in systems if system != COMPOSTING]
        composted = [dry for system, dry in systems if system == COMPOSTING]
        decay = eq.sludge_emissions(decaying, *self.of_sludge(uf), self.gwp)
        if not composted:
            return decay.named(f"{side}_s_treatment")
        compost = eq.sludge_composting_emissions(composted, self.default(eq.EF_COMPOSTING), self.gwp)
        both = decay.named(f"{side}_s_decay") + compost.named(f"{side}_s_composting")
        return Equation(f"{side}_s_treatment", "t", f"{eq.TEXT}, para 22", both)

    def final_sludge(self, sites: Iterable[tuple[FinalSludge, Term]], uf: Parameter) -> Equation:
        received = [(dry, self.mcf(each.disposal)) for each, dry in sites]
        return eq.final_sludge_emissions(received, *self.of_sludge(uf), self.gwp)


def removed(inlet: Input, outlet: Input, read: Screened) -> Term:
    """The COD that a system takes from a cubic metre. An outlet above the inlet makes a finding."""
    inflow, outflow = read(inlet), read(outlet)
    message = (
        f"In {{year}} the outlet COD ({outlet}) is above the inlet COD ({inlet}): "
        "check that the sampling points are not swapped."
    )
    read.flag(str(outlet), above(outflow, inflow), message, inlet_t_per_m3=inflow, outlet_t_per_m3=outflow)
    return eq.cod_removed(inflow, outflow)
