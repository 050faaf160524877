"""AMS-III.H's annex 1: how the gas streams and `[methodology.upgrading]` feed its equations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from calc.engine.check import Check
from calc.engine.defaults import given, given_or
from calc.engine.inputs import Input
from calc.engine.terms import HOURS, Equation, Number, Term, above, maximum, minimum, product, total
from calc.gas.efficiency import minimum_methane
from calc.gas.mass_flow import volume_factors
from calc.gas.stream import UPGRADED
from calc.methodologies.ams_iii_h.upgrading import equations as eq
from calc.methodologies.ams_iii_h.upgrading.conditions import annex_conditions
from calc.methodologies.ams_iii_h.upgrading.tables import BY_ROAD, Equipment, Upgrading
from calc.methodologies.conditions import Condition
from calc.monitoring.plant_inputs import Methane, PlantInputs
from calc.tools.electricity_and_fuel import power_emissions
from calc.tools.gas_balance import deduction_checks


@dataclass(frozen=True)
class Annex:
    """`baseline` adds to BE only. `project` and `leakage` come off both arms of a capped reduction."""

    baseline: list[Equation]
    project: list[Equation]
    leakage: list[Equation]
    checks: list[Check]
    conditions: list[Condition]


def annex_terms(upgrading: Upgrading | None, data: PlantInputs, gwp: Term) -> Annex:
    annex = Annex([], [], [], [], list(annex_conditions(upgrading, data)))
    collected = _methane(data, "collected")
    captured = eq.captured_methane(each.sent for each in collected.values()) if collected else None
    if upgrading:
        if injected := _methane(data, "grid"):
            annex.baseline.append(_injection(upgrading, data, injected, captured))
        annex.project.append(_process(upgrading, data, gwp))
        if piped := _methane(data, "pipeline"):
            methane = total(each.sent for each in piped.values())
            annex.project.append(eq.pipeline_emissions(methane, upgrading.default(eq.LR_PIPELINE), gwp))
        if bottled := _methane(data, *BY_ROAD):
            annex.leakage.append(_bottling(upgrading, data, bottled, gwp))
        annex.checks.extend([*_impossible_inputs(upgrading, data), *_sampled_analyses(data)])
    if captured:
        used = total(data.methane(name).sent for name in data.streams if name not in collected)
        # Without upgrading, an excess comes off the methane destroyed, as in every methodology.
        deducted = eq.balance_emissions(captured, used, gwp, both_ways=upgrading is not None)
        annex.project.append(deducted)
        annex.checks.extend(deduction_checks(data, captured, used, deducted, both_ways=upgrading is not None))
    elif any(stream.use in ("hydrogen", *UPGRADED) for stream in data.streams.values()):
        message = 'No gas balance is kept in {year}: meter all the gas, in a stream with use = "collected".'
        annex.checks.append(Check("gas-balance", "[gas]", Number(1), message))
    return annex


def _methane(data: PlantInputs, *uses: str) -> dict[str, Methane]:
    return {name: data.methane(name) for name, stream in data.streams.items() if stream.use in uses}


def _injection(
    upgrading: Upgrading, data: PlantInputs, injected: Mapping[str, Methane], captured: Term | None
) -> Equation:
    # Gas that counts is at the minimum or above, whatever the analyser read at other times.
    fractions = [
        minimum(maximum(data(stream.methane, within=name), minimum_methane(stream)), 1)
        for name, stream in data.streams.items()
        if name in injected
    ]
    methane = total(each.destroyed for each in injected.values())
    if captured:
        methane = eq.displacing_gas(methane, captured, minimum(*fractions))
    ncv: Term = upgrading.default(eq.NCV_CH4)
    if upgrading.ncv:
        ncv = eq.measured_ncv(data(upgrading.ncv, within="upgrading"), maximum(*fractions), ncv)
    return eq.injection_emissions(eq.injected_energy(methane, ncv), upgrading.default(eq.CEF_NG))


def _process(upgrading: Upgrading, data: PlantInputs, gwp: Term) -> Equation:
    power = power_emissions(
        "PE_power_upgrade", f"{eq.TEXT}, para 6", [*upgrading.electricity, *upgrading.fuel], data
    )
    water: Term = Number(0)
    if out := upgrading.discharge:
        flow, dissolved = (data(source, within="upgrading.discharge") for source in (out.flow, out.methane))
        water = eq.water_emissions(maximum(flow, 0), maximum(dissolved, 0), gwp)
    leaks = eq.equipment_emissions((_leak(each, upgrading, data) for each in upgrading.equipment), gwp)
    return eq.process_emissions(power, water, leaks, _vent_gas(upgrading, data, gwp))


def _leak(equipment: Equipment, upgrading: Upgrading, data: PlantInputs) -> tuple[Term, Term, Term]:
    """With nothing said, the equipment holds pure methane and is always in service."""

    def share(source: Input | None, *, measured: bool) -> Term:
        if source is None:
            return Number(1)
        return maximum(data(source, must_be_measured=measured, within="upgrading.equipment"), 0)

    if equipment.leak_rate is None:
        rate = upgrading.default(eq.LEAK_RATES[str(equipment.type)])
    else:
        rate = given("EF_equipment", equipment.leak_rate, "kg/h")
    rates = rate * given("count", equipment.count, "1")
    return share(equipment.methane, measured=False), rates, HOURS * share(equipment.running, measured=True)


def _vent_gas(upgrading: Upgrading, data: PlantInputs, gwp: Term) -> Equation:
    flared: list[Term] = []
    vented: list[Term] = []
    for name, stream in data.streams.items():
        if stream.vent_gas:
            (vented if stream.use == "vent" else flared).append(data.methane(name).unburnt)
    for vessel in upgrading.venting:
        sources = (vessel.pressure, vessel.temperature, vessel.events)
        state = (maximum(data(source, within="upgrading.venting"), 0) for source in sources)
        vented.append(eq.retained_methane(given("volume", vessel.volume, "m3"), *state))
    emissions = eq.flared_vent_gas(flared, gwp) + eq.vented_gas(vented, gwp)
    return Equation("PE_ventgas", "t", f"{eq.TEXT}, para 9", emissions)


def _bottling(upgrading: Upgrading, data: PlantInputs, bottled: Mapping[str, Methane], gwp: Term) -> Equation:
    trucks = upgrading.transport
    assert trucks is not None
    freight = total(
        maximum(product([data(stream.flow), *volume_factors(stream, data.inputs_of(name))]), 0)
        for name, stream in data.streams.items()
        if name in bottled
    )
    return eq.bottling_leakage(
        eq.bottle_leaks(total(each.sent for each in bottled.values()), upgrading.default(eq.LR_BOTTLES), gwp),
        eq.transport_emissions(
            freight,
            given("CT_bb", trucks.truck_capacity, "Nm3"),
            given_or(trucks.distance, eq.DISTANCE),
            given("EF_CO2", trucks.factor, "t/km"),
        ),
    )


def _impossible_inputs(upgrading: Upgrading, data: PlantInputs) -> Iterator[Check]:
    sources = [upgrading.discharge.methane] if upgrading.discharge else []
    sources += [source for each in upgrading.venting for source in (each.pressure, each.events)]
    sources += [source for each in upgrading.equipment for source in (each.methane, each.running) if source]
    for name, source in {x.channel: x for x in sources if x.channel and not x.is_amount}.items():
        message = f"{name} is below zero in {{year}}, and counts as zero: correct its readings."
        yield Check("impossible-input", name, above(0, data(source)), message, {"value": data(source)})


def _sampled_analyses(data: PlantInputs) -> Iterator[Check]:
    """Samples cannot show when the gas fell below its minimum."""
    for name, stream in data.streams.items():
        channel = stream.methane.channel
        if stream.use in UPGRADED and channel and data.channels[channel].kind == "sample":
            message = (
                f"The methane of gas.{name} is only sampled in {{year}}, and upgraded gas must be analysed "
                "continuously: give it an analyser's channel."
            )
            yield Check("not-continuous", channel, Number(1), message)
