"""The conditions of AMS-III.H: applicability, monitored parameters, and duties that no sensor meets."""

from collections.abc import Iterator, Sequence

from calc.engine.inputs import Input
from calc.methodologies.ams_iii_h.base import WastewaterProject
from calc.methodologies.ams_iii_h.equations import DEEP_LAGOON
from calc.methodologies.ams_iii_h.tables import COMPOSTING, BaselineWastewater, SludgeAmount, Treatment, rows
from calc.methodologies.conditions import Condition, condition, measured, measured_gas
from calc.monitoring.plant_inputs import PlantInputs

TABLE = "table III.H.2"
DAY = 86_400  # s
COLDEST = 288.15  # K: 15 °C


def lagoons(systems: Sequence[Treatment], warmest_month: float | None, text: str = "") -> Iterator[Condition]:
    """`text` goes before the paragraph, where another methodology borrows these."""
    ponds = [each for each in systems if each.system.endswith("lagoon") and not each.recovery]
    for number, pond in enumerate(ponds, 1):
        name = "The baseline lagoon" if len(ponds) == 1 else f"Baseline lagoon {number}"
        depth, interval = pond.mean_depth, pond.desludging_interval
        deep = False if "shallow" in pond.system else None if depth is None else depth > DEEP_LAGOON
        yield condition(
            f"{text}para 2(a)", f"{name} is more than 2 m deep" + (f": {depth:.3g} m" if depth else ""), deep
        )
        yield condition(
            f"{text}para 2(a)", f"{name} is not aerated", None if pond.aerated is None else not pond.aerated
        )
        yield condition(
            f"{text}para 2(c)",
            f"{name} keeps its sludge for 30 days at least",
            None if interval is None else round(interval) >= 30 * DAY,
        )
    if ponds:
        warm = None if warmest_month is None else round(warmest_month, 6) > COLDEST
        yield condition(f"{text}para 2(b)", "The air is above 15 °C in some month, on average", warm)


def evidence(baseline: BaselineWastewater, text: str = "") -> Iterator[Condition]:
    def lasted(days: int) -> bool | None:
        return None if baseline.measured_for is None else round(baseline.measured_for) >= days * DAY

    match baseline.parameters_from:
        case "history":
            yield condition(
                f"{text}para 26", "The baseline's parameters rest on a year of records", lasted(365)
            )
        case "manufacturer":
            yield condition(f"{text}para 28(2)(b)", "The designer's values for the baseline are conservative")
        case source:
            yield condition(
                f"{text}para 27(b)", "The measurement campaign lasted 10 days at least", lasted(10)
            )
            yield condition(f"{text}para 27(b)", "The campaign ran in typical operation and weather")
            if source == "comparable_plant":
                yield condition(
                    f"{text}para 28(2)(a)",
                    "The comparable plant has like wastewater and technology, and retention within 20 %",
                )


def _case(plant: WastewaterProject) -> Iterator[Condition]:
    baseline, project = plant.baseline, plant.project
    before = [each.system for each in (*baseline.wastewater, *baseline.sludge)]
    aerobic = any(system.startswith(("aerobic", COMPOSTING)) for system in before)
    anaerobic = any(each.system.startswith(("anaerobic", "septic")) for each in baseline.wastewater)
    wastewater, sludge = (
        any(each.recovery for each in side) for side in (project.wastewater, project.sludge)
    )
    if project.fugitive == "leak_rate" and not (wastewater or sludge):
        wastewater = sludge = True  # with this option, the systems that recover gas need no tables
    text, holds = {
        "a": ("Recovery takes the place of aerobic treatment", aerobic and (wastewater or sludge)),
        "b": ("Sludge that went untreated is digested, with recovery", sludge and not baseline.sludge),
        "c": ("Recovery is added to sludge treatment", sludge and bool(baseline.sludge)),
        "d": ("Recovery is added to anaerobic treatment", anaerobic and wastewater),
        "e": (
            "Wastewater that went untreated is digested, with recovery",
            wastewater and not baseline.wastewater,
        ),
        "f": ("A stage with recovery is added to anaerobic treatment", anaerobic and wastewater),
    }[plant.case]
    cure = "" if holds else ": the tables show otherwise, so check `case`, `system` and `recovery`"
    yield condition(f"para 1({plant.case})", text + cure, holds)
    if any(each.recovery for each in (*baseline.wastewater, *baseline.sludge)):
        yield condition("para 17", "Systems that already recovered biogas add nothing to the baseline", True)
    if plant.case == "b":
        yield condition("para 18", "The baseline's discharge counts as zero in case (b)", True)
    for key in plant.equivalent:
        yield condition("para 36", f"The {key.replace('_', ' ')} is the same with and without the project")


def _monitoring(plant: WastewaterProject, data: PlantInputs) -> Iterator[Condition]:
    names = {"flow": "The wastewater's flow", "wet_amount": "The sludge", "dry_amount": "The sludge"}
    names |= dict.fromkeys(("cod", "cod_in", "cod_out"), plant.oxygen_demand)
    names |= {
        "moisture": "The sludge's moisture",
        "solids": "The sludge's dry matter",
        "amount": "Stored biomass",
    }
    for side in plant.counted_sides():
        for _, table in rows(side):
            for key, source in table:
                if isinstance(source, Input) and key in names:
                    # All of the sludge must be weighed or metered: only its moisture may be sampled.
                    whole = isinstance(table, SludgeAmount) and source.is_amount
                    yield measured(TABLE, names[key], source, data, samples=not whole)
    yield from measured_gas(TABLE, data)
    uses = plant.project.energy_uses
    for use in uses:
        if use.consumed:
            yield measured(TABLE, "The project's energy use", use.consumed, data)
        else:
            yield condition(TABLE, "The rated capacity covers all of the project's electrical equipment")
    if not uses:
        yield condition(TABLE, "The project uses no electricity or fuel but its own biogas")


def _duties(plant: WastewaterProject) -> Iterator[Condition]:
    baseline, project = plant.baseline, plant.project
    if plant.oxygen_demand == "BOD":
        yield condition("footnote 5", "BOD is measured directly, and not worked out from COD")
    yield condition(
        "para 12", "A new or enlarged plant, or one that replaces equipment, meets the general guidelines"
    )
    yield condition("para 13", "The design document locates the plant and the source of its wastewater")
    yield condition("para 16", "Each system that has no table here is unaffected by the project")
    if not project.discharge and "discharge" not in plant.equivalent:
        yield condition(
            "para 29(iv)", "The project discharges no wastewater, or leaves the discharge unaffected"
        )
    if not project.final_sludge or not all(each.needs_an_amount for each in project.final_sludge):
        yield condition(
            TABLE, "Sludge that is not counted is burnt, spread on soil or landfilled with recovery"
        )
    if any(each.needs_an_amount for each in baseline.final_sludge):
        yield condition(TABLE, "The site that took the baseline's final sludge is identified")
    if not project.biomass:
        yield condition("para 29(viii)", "The project causes no biomass to be stored without air")
    yield condition(TABLE, "Methane is measured directly, near the gas meter, and flares are maintained")
    estimated = (
        "No equipment comes from another activity" if plant.leakage is None else "`leakage` is justified"
    )
    yield condition("para 31", estimated)
    yield condition(
        "para 38", "In a programme of activities, the scrapping of replaced equipment is verified"
    )


def applicability(plant: WastewaterProject) -> Iterator[Condition]:
    baseline = plant.baseline
    yield from _case(plant)
    yield from lagoons([*baseline.wastewater, *baseline.sludge], baseline.warmest_month)
    yield from evidence(baseline)


def all_conditions(plant: WastewaterProject, data: PlantInputs) -> list[Condition]:
    found = [*applicability(plant), *_monitoring(plant, data), *_duties(plant)]
    return list(dict.fromkeys(found))
