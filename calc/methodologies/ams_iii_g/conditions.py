"""The applicability conditions, monitored parameters and duties of AMS-III.G."""

from collections.abc import Iterator, Sequence

from calc.methodologies.ams_iii_g.base import LandfillGas
from calc.methodologies.ams_iii_g.equations_v01 import PROJECT_LIMIT
from calc.methodologies.ams_iii_g.generators import Generator
from calc.methodologies.conditions import Condition, YearlyLimit, condition, measured, measured_gas
from calc.monitoring.plant_inputs import PlantInputs


def of_version_8(
    plant: LandfillGas, data: PlantInputs, generators: Sequence[Generator]
) -> Iterator[Condition]:
    yield _recovery("para 1", data, generates=bool(generators))
    yield condition("para 4", "No less organic waste is recycled than without the project")
    yield condition("para 5", "The site is not run differently in order to make more methane")
    yield condition("para 7", "Waste that arrives during crediting is sampled for its composition")
    yield _regulation("para 7", plant)
    yield _transfer("para 11", plant)
    if generators:
        yield condition("para 14", "The generators burn only this gas, and start-up fuel up to 1 % by energy")
    yield condition("para 15", "The design document says how readings are taken and added up")
    if generators or any(
        each.shared_with or each.use in ("engine", "boiler") for each in data.streams.values()
    ):
        yield condition("para 16", "The energy is a Type I component, or inside the boundary and metered")
    yield condition("para 17", "Flow meters, samplers and analysers are maintained, tested and calibrated")
    yield from _power("table I, row 1", plant, data)
    if data.streams or not generators:
        yield from measured_gas("table I, rows 2 and 4 to 7", data)
        yield condition("table I, row 5", "Methane is measured directly, near the flow meter")
    for generator in generators:
        yield measured("table I, row 8", "Electricity generated", generator.generated, data, samples=False)
        if generator.efficiency is not None:
            text = f"The efficiency of {generator.generated} is the maker's highest figure for biogas"
            yield condition("table I, row 9", text)


def of_version_1(plant: LandfillGas, data: PlantInputs) -> Iterator[Condition | YearlyLimit]:
    yield _recovery("para 1", data)
    what = "Project emissions, with methane not destroyed,"
    yield YearlyLimit("para 4", what, "PE_total", PROJECT_LIMIT.value)
    yield from _power("para 4(b)", plant, data)
    yield condition("para 6", "The amount and composition of waste that still arrives are monitored")
    yield _regulation("para 7", plant)
    yield _transfer("para 8", plant)
    yield condition("para 9", "The methane potential is that of the registered design document")
    yield from measured_gas("paras 10 and 11", data)
    yield condition("para 11", "Flares are maintained regularly")
    yield condition("para 13", "The design document says how readings are taken and added up")
    yield condition("para 14", "Flow meters, samplers and analysers are maintained, tested and calibrated")


def _recovery(paragraph: str, data: PlantInputs, *, generates: bool = False) -> Condition:
    burns = generates or any(data.streams[name].use != "vent" for name in data.uses)
    return condition(paragraph, "Landfill gas is captured, and burnt or used", burns)


def _regulation(paragraph: str, plant: LandfillGas) -> Condition:
    if plant.regulatory:
        return condition(
            paragraph, "`regulatory` holds all the methane that law or safety would have removed"
        )
    return condition(paragraph, "No law or safety rule requires methane to be removed")


def _transfer(paragraph: str, plant: LandfillGas) -> Condition:
    if plant.leakage:
        return condition(paragraph, "`leakage` covers the effects of moving equipment between activities")
    return condition(paragraph, "No equipment was moved between this activity and another")


def _power(paragraph: str, plant: LandfillGas, data: PlantInputs) -> Iterator[Condition]:
    project = plant.project
    if not (project.electricity or project.fuel):
        yield condition(paragraph, "The project uses no fossil fuel, and no electricity but from its own gas")
    for use in project.electricity:
        if use.consumed is None:
            yield condition(paragraph, "`rated_capacity` covers all the electrical equipment")
        else:
            yield measured(paragraph, "Electricity consumed", use.consumed, data, samples=False)
    for fuel in project.fuel:
        yield measured(paragraph, "Fuel consumed", fuel.consumed, data, samples=False)
