"""AM0013's applicability conditions, its monitored parameters, and the duties that need a document."""

from collections.abc import Iterator
from typing import NamedTuple

from calc.methodologies.am0013 import equations as eq
from calc.methodologies.am0013.base import LagoonProject
from calc.methodologies.am0013.tables import BURNERS, SHORTEST_STAY
from calc.methodologies.conditions import Condition, condition, measured, measured_gas
from calc.monitoring.plant_inputs import PlantInputs

_APPLIES = "applicability"


def conditions(method: LagoonProject, data: PlantInputs) -> Iterator[Condition]:
    yield from _applicability(method, data)
    yield from _baseline_parameters(method, data)
    yield from _project_parameters(method, data)
    if method.treatment == "digester":
        yield from _gas_parameters(method, data)
    yield from _duties(method)


def _applicability(method: LagoonProject, data: PlantInputs) -> Iterator[Condition]:
    lagoon = method.baseline.lagoon
    yield condition(_APPLIES, "The existing treatment is an open anaerobic lagoon")
    depth = data.channels[lagoon.depth.channel].design_value if lagoon.depth.channel else lagoon.depth.fixed
    deep = round(depth.to("m"), 9) >= eq.SHALLOWEST.value if depth else None
    yield condition(_APPLIES, f"The lagoon is at least 1 m deep: {depth or lagoon.depth}", deep)
    if lagoon.climate:
        warm = sum(round(mean, 9) > eq.COLDEST.value for mean in lagoon.climate)
        yield condition(_APPLIES, f"The lagoon is above 10 °C: in {warm} of 12 months", warm > 0)
    else:
        fixed = lagoon.temperature.fixed if lagoon.temperature else None
        holds = round(fixed.to("K"), 9) > eq.COLDEST.value if fixed else None
        yield condition(_APPLIES, "The lagoon is above 10 °C; a colder month makes no methane", holds)
    text = f"Organic matter stays at least {SHORTEST_STAY} days: {lagoon.residence_time:g} d"
    yield condition(_APPLIES, text, lagoon.whole_months > 0)
    yield condition(_APPLIES, "No sludge is stored on the site before it goes to land")


def _baseline_parameters(method: LagoonProject, data: PlantInputs) -> Iterator[Condition]:
    baseline, lagoon = method.baseline, method.baseline.lagoon
    yield measured("parameter 1", "The wastewater's flow", lagoon.flow, data, samples=False)
    yield measured("parameter 2", "Its COD, at least monthly,", lagoon.cod, data)
    text = "`history` is a year of the lagoon's records" if lagoon.history else "The lagoon had no effluent"
    yield condition("parameters 3, 4", text)
    if lagoon.temperature:
        yield measured("parameter 5", "The ambient temperature, daily,", lagoon.temperature, data)
    else:
        yield condition(
            "parameter 5", "The ambient temperature is measured: `climate` stands in for it", False
        )
    yield measured("parameter 6", "The lagoon's depth, daily,", lagoon.depth, data)
    for number, uses in ((7, baseline.electricity), (9, baseline.fuel)):
        for use in uses:
            yield condition(
                f"parameter {number}", f"{use.consumed} agrees with the mean of three earlier years"
            )
    if baseline.export:
        yield measured("parameter 8", "Exported electricity", baseline.export.exported, data, samples=False)


def _project_parameters(method: LagoonProject, data: PlantInputs) -> Iterator[Condition]:
    project = method.project
    for number, what, table in (
        (10, "digester's effluent", project.lagoon),
        (14, "sludge", project.sludge),
        (16, "water from dewatering", project.dewatering),
    ):
        if table:
            if table.flow:
                yield measured(
                    f"parameter {number}", f"The flow of the {what}", table.flow, data, samples=False
                )
            yield measured(
                f"parameter {number + 1}", f"The COD of the {what}, at least monthly,", table.cod, data
            )
    for use in project.electricity:
        yield measured("parameter 12", "The project's electricity", use.consumed, data, samples=False)
    for fuel in project.fuel:
        yield measured("parameter 13", "The project's fuel", fuel.consumed, data, samples=False)
    if not project.electricity:
        yield condition("parameter 12", "The project uses no electricity other than from its biogas")
    if not project.fuel:
        yield condition("parameter 13", "The project burns no fossil fuel")
    if sludge := project.sludge:
        if not project.dewatering:
            yield condition("parameters 16, 17", "Dewatering leaves no wastewater of its own")
        yield measured("parameter 32", "The sludge applied to land", sludge.applied, data)
        yield measured("parameter 33", "Its nitrogen, monthly,", sludge.nitrogen, data)


class Demand(NamedTuple):
    """Something that the gas's monitoring must have. `check` lists it, and `totals` misses it."""

    paragraph: str
    subject: str
    what: str
    holds: bool
    cure: str


def gas_demands(method: LagoonProject, data: PlantInputs) -> Iterator[Demand]:
    if len(data.uses) > 1:  # the meter of an only use is also the outlet's
        collected = any(stream.use == "collected" for stream in data.streams.values())
        yield Demand(
            "parameter 18",
            "[gas]",
            "a meter at the digester's outlet",
            collected,
            'add a stream with use = "collected"',
        )
    balanced = {name for balance in method.project.energy_balance for name in balance.gas}
    for name, stream in data.streams.items():
        subject, wet = f"gas.{name}", stream.bases[1] == "wet"
        yield Demand(
            "footnote 4", subject, "methane on a wet basis", wet, "analyse the gas before it is dried"
        )
        if stream.use in BURNERS:
            stack, timer = ("25, 26", 27) if stream.use == "engine" else ("29, 30", 31)
            slip = method.default(eq.SLIP).value
            cure = (
                f"add `exhaust_flow` and `exhaust_methane`, or {slip:.0%} of its methane is taken as unburnt"
            )
            yield Demand(
                f"parameters {stack}", subject, "a measured stack", bool(stream.exhaust_methane), cure
            )
            yield Demand(
                f"parameter {timer}", subject, "a run-time signal", bool(stream.running), "add `running`"
            )
            cure = "add it to a [[methodology.project.energy_balance]]"
            yield Demand("footnotes 7, 8", subject, "an energy balance", name in balanced, cure)


def _gas_parameters(method: LagoonProject, data: PlantInputs) -> Iterator[Condition]:
    yield from measured_gas("parameters 18 to 31", data)
    for demand in gas_demands(method, data):
        text = f"{demand.subject} has {demand.what}"
        yield condition(demand.paragraph, text if demand.holds else f"{text}: {demand.cure}", demand.holds)
    for name, stream in data.streams.items():
        if (flow := stream.exhaust_flow) and flow.channel and data.channels[flow.channel].kind == "sample":
            yield measured("parameters 25, 29", f"The stack flow of gas.{name}", flow, data, samples=False)


def _duties(method: LagoonProject) -> Iterator[Condition]:
    baseline = method.baseline
    yield condition("baseline scenario", "The lagoon stays the most plausible course: see `gasledger invest`")
    yield condition("additionality", "The project does not pay without credits, and is not common practice")
    yield condition("baseline emissions (i)", "Records show the residence time, and each emptying")
    if baseline.electricity:
        yield condition(
            "baseline emissions (ii)", "Biogas generates at least the electricity that the project needs"
        )
    uses = (*baseline.electricity, *method.project.electricity)
    if baseline.export or any(use.supply == "grid" for use in uses):
        yield condition("baseline emissions (ii)", "Grid factors follow ACM0002 or, where allowed, AMS-I.D")
    if (leak := method.default(eq.LEAK).value) < eq.LEAK.value:
        yield condition(
            "project emissions (ii)", f"Measurements show that the digester leaks only {leak:.1%}"
        )
    yield condition(
        "parameter 34", "Regulations and incentives are reviewed when the crediting period is renewed"
    )
    yield condition("quality control", "Meters are calibrated, and sampling follows recognised procedures")
    yield condition("quality control", "Electricity and fuel agree with receipts and purchase records")
    yield condition("monitored parameters", "Data is kept for two years after the last issuance")
