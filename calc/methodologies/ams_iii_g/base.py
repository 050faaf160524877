"""The plant-file tables that both versions of AMS-III.G have."""

from calc.core.settings import Settings
from calc.engine.inputs import Mass
from calc.engine.terms import Equation, Number, Term, maximum
from calc.methodologies.base import Methodology
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.electricity_and_fuel import Electricity, Fuel
from calc.tools.regulatory_methane import Regulatory


class Project(Settings):
    electricity: tuple[Electricity, ...] = ()
    fuel: tuple[Fuel, ...] = ()


class LandfillGas(Methodology):
    project: Project = Project()
    regulatory: Regulatory | None = None
    leakage: Mass | None = None  # of CO2e, from equipment that was moved

    def required(self, data: PlantInputs, captured: Term) -> Term:
        return self.regulatory.required(data, captured) if self.regulatory else Number(0)

    def beyond_regulation(self, data: PlantInputs, captured: Term) -> Term:
        return self.regulatory.beyond(data, captured) if self.regulatory else captured

    def transfer_leakage(self, data: PlantInputs, citation: str) -> Equation:
        amount = maximum(data(self.leakage, must_be_measured=False), 0) if self.leakage else Number(0)
        return Equation("LE_equipment", "t", citation, amount)
