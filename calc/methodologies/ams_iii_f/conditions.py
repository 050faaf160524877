"""The conditions that both versions of AMS-III.F have, by the paragraphs of v09."""

from collections.abc import Iterator

from calc.methodologies.ams_iii_d.equations import COLDEST
from calc.methodologies.ams_iii_d.tables import Manure
from calc.methodologies.ams_iii_f.base import CompostingProject
from calc.methodologies.ams_iii_h.conditions import evidence, lagoons
from calc.methodologies.conditions import Condition, condition, measured
from calc.monitoring.plant_inputs import PlantInputs

TABLE = "table III.F.1"
WIDEST_REGION = 200  # km


def applicability(plant: CompostingProject, data: PlantInputs) -> Iterator[Condition]:
    baseline = plant.baseline
    yield condition("para 2", "The project recovers no gas: it has no [gas.NAME] table", not data.streams)
    yield condition("paras 2, 4", "Municipal or farm waste is composted, and none is burnt untreated")
    if plant.existing_throughput is None:
        yield condition("paras 5, 23", "The facility is new or enlarged: if not, give `existing_throughput`")
    else:
        yield condition(
            "para 5", "The facility is lawful, is in no other project, and strives to compost more"
        )
        yield condition("para 25", "`existing_throughput` is the highest of five years, as invoices bear out")
    if baseline.wastewater:
        anaerobic = any(
            x.system.startswith(("anaerobic", "septic")) and not x.recovery for x in baseline.wastewater
        )
        yield condition(
            "para 6", "The wastewater would be treated without air, and without recovery", anaerobic
        )
        yield from lagoons(baseline.wastewater, baseline.warmest_month, "AMS-III.H ")
        yield from evidence(baseline, "AMS-III.H ")
    yield condition("para 7", "All that has a baseline would have decayed; all else is in `substrates`")
    yield condition("para 8", "The biomass has no competing use")
    yield condition("para 9", "The place where each substrate would have decayed is known and described")
    if plant.site:
        yield condition(
            "para 9", "The site has room for the crediting period, or disposal is common practice"
        )
        if plant.site.type == "stockpile":
            yield condition("para 9", "The stockpile meets AMS-III.E, paras 4, 6 and 7")
        radius = plant.region_radius
        text = f"The region's radius is {WIDEST_REGION} km at most" + (f": {radius:g} km" if radius else "")
        yield condition("para 10", text, None if radius is None else round(radius, 6) <= WIDEST_REGION)
    for manure in baseline.manure:
        text = f"The manure's baseline site is above {COLDEST} °C on average: {manure.celsius:g} °C"
        yield condition("para 9", text, manure.celsius > COLDEST)
        yield condition("para 9", "The manure meets AMS-III.D, paras 1, 2(a) and 2(c), and had no bedding")


def _manure_parameters(manure: Manure, data: PlantInputs) -> Iterator[Condition]:
    herd = manure.herd
    sources = {"The manure's volatile solids": manure.volatile_solids, "Its dry matter": manure.dry_matter}
    if herd:
        sources |= {
            "The herd": herd.head or herd.produced,
            "Its weight": herd.weight,
            "Its feed": herd.gross_energy,
        }
    for what, source in sources.items():
        if source:
            yield measured(f"{TABLE}, row 10", what, source, data)


def monitoring(plant: CompostingProject, data: PlantInputs) -> Iterator[Condition]:
    baseline, project = plant.baseline, plant.project
    for each in (*baseline.waste, *baseline.manure, *project.substrates):
        yield measured(f"{TABLE}, row 1", "What is composted", each.amount, data, samples=False)
        if each.density and each in plant.solids:
            yield measured("footnote 7", "Its density", each.density, data)
    yield condition(f"{TABLE}, row 1", "The weighbridge is calibrated, and agrees with sales of compost")
    for waste in baseline.waste:
        for name, share in waste.composition.items():
            yield measured("para 24", f"The share of {name} in {waste.amount}", share, data)
        if waste.type:
            yield condition("para 24", f"All of {waste.amount} is {waste.type}")
    for use in project.energy_uses:
        if use.consumed:
            yield measured(f"{TABLE}, row 8", "The project's energy use", use.consumed, data)
        else:
            yield condition(f"{TABLE}, row 8", "The rated capacity covers all of the electrical equipment")
    for heap in project.residual:
        yield measured(f"{TABLE}, row 9", "What is stored or landfilled", heap.amount, data, samples=False)
    for manure in baseline.manure:
        yield from _manure_parameters(manure, data)
    for system in baseline.wastewater:
        yield measured(f"{TABLE}, row 11", "The wastewater's flow", system.flow, data)
        if system.cod_in:
            yield measured(f"{TABLE}, row 11", f"Its {baseline.oxygen_demand}", system.cod_in, data)


def duties(plant: CompostingProject) -> Iterator[Condition]:
    yield condition(
        "paras 11, 27", "Deliveries of compost are recorded, and visits show aerobic soil application"
    )
    yield condition("para 12", "Compost that is treated thermally or mechanically follows AMS-III.E")
    if not plant.project.residual:
        yield condition("paras 13, 21", "No compost or biomass is landfilled, or stored without air")
    lawful = (
        "`regulatory` is what the law demands" if plant.regulatory else "No law demands that methane is burnt"
    )
    yield condition("paras 15, 24", lawful)
    yield condition(
        "para 22", "`leakage` is justified" if plant.leakage else "No equipment is moved in or out"
    )
    yield condition("para 26", "A quality programme documents that the process stays aerobic")
    yield condition(
        "para 28", "In a programme of activities, the scrapping of replaced equipment is verified"
    )
