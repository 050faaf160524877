"""What annex 1 demands of a plant that upgrades its gas, or meters all that it collects."""

from collections.abc import Iterator

from calc.gas.efficiency import minimum_methane
from calc.gas.stream import UPGRADED
from calc.methodologies.ams_iii_h.upgrading.tables import Upgrading
from calc.methodologies.conditions import Condition, condition, measured
from calc.monitoring.plant_inputs import PlantInputs

_DUTIES = {
    "bottling": ("para 5", "A contract ensures the end use of bottles that are sold"),
    "grid": ("para 6", "The gas grid lies within the host country, and has no significant constraints"),
    "pipeline": ("para 7", "Fuel that the piped gas displaces is claimed under a Type I methodology only"),
    "hydrogen": ("para 10", "The hydrogen production follows AMS-III.O"),
    "vehicle_fuel": ("para 11", "The use as vehicle fuel follows AMS-III.AQ"),
}


def annex_conditions(upgrading: Upgrading | None, data: PlantInputs) -> Iterator[Condition]:
    uses = {stream.use for stream in data.streams.values()}
    for use, (paragraph, duty) in _DUTIES.items():
        if use in uses:
            yield condition(f"AMS-III.H, {paragraph}", duty)
    if uses.intersection(("collected", "hydrogen", *UPGRADED)):
        text = 'A gas balance is kept, from a stream with use = "collected"'
        yield condition("annex 1, para 14", text, "collected" in uses)
    for name, stream in data.streams.items():
        if stream.use in UPGRADED:
            what = f"The methane of gas.{name}, which counts from {minimum_methane(stream).value * 100:g} %,"
            yield measured("annex 1, para 15", what, stream.methane, data, samples=False)
            if stream.minimum_methane is not None:
                yield condition("annex 1, para 15", f"A national rule sets gas.{name}'s `minimum_methane`")
    if upgrading:
        yield from _plant_conditions(upgrading, data)


def _plant_conditions(upgrading: Upgrading, data: PlantInputs) -> Iterator[Condition]:
    yield condition("annex 1, footnote 12", "The gas is upgraded by pressure swing adsorption or absorption")
    yield condition(
        "annex 1, para 6",
        "The upgrading plant's power is counted, under `upgrading` or with the project's",
        bool(upgrading.electricity or upgrading.fuel) or None,
    )
    yield condition("annex 1, para 8", "Leaks are estimated from `equipment`", bool(upgrading.equipment))
    if upgrading.venting or any(stream.vent_gas for stream in data.streams.values()):
        yield condition("annex 1, para 9", "Vent gas is counted", True)
    else:
        yield condition("annex 1, para 9", "Vent gas goes to storage bags, since none is counted")
    if water := upgrading.discharge:
        yield measured("annex 1, para 16(a)", "The water discharged", water.flow, data, samples=False)
        yield measured("annex 1, para 16(b)", "The methane in that water", water.methane, data)
    else:
        yield condition("annex 1, para 7", "The upgrading plant discharges no water")
    has_flare = any(stream.is_flare and not stream.vent_gas for stream in data.streams.values())
    yield condition("annex 1, para 16(f)", "A monitored flare takes the gas during shutdowns", has_flare)
    if upgrading.transport:
        yield condition("annex 1, para 16(g)", "Bottles, truck capacity and distances are recorded")
