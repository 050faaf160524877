"""One measurement against another that physics ties to it. These make findings, and change no figure."""

from collections import defaultdict
from collections.abc import Iterator

from calc.engine.check import Check
from calc.engine.inputs import Input
from calc.engine.terms import Parameter, Term, above, over_year, total
from calc.monitoring.plant_inputs import PlantInputs
from calc.sampling import REQUIRED_PRECISION
from calc.tools.gas_balance import produced
from calc.tools.methane_yield import MOST_METHANE

METHANE_ENERGY = Parameter("NCV_CH4", 50 / 3.6, "MWh/t", "50 MJ/kg, the lower heating value of methane")
ENGINE_EFFICIENCIES = (0.20, 0.50)  # of electricity: from a small engine at part load to beyond the best
LEAST_SHARE = 0.1  # of the most methane, for a digester that works


def engine_checks(data: PlantInputs) -> Iterator[Check]:
    """Engines that share an electricity meter are checked together."""
    engines: dict[str, list[str]] = defaultdict(list)
    for name, stream in data.streams.items():
        if stream.generated:
            engines[stream.generated].append(name)
    lowest, highest = ENGINE_EFFICIENCIES
    for meter, names in engines.items():
        made = over_year(data(Input("generated", "MWh", is_amount=True, channel=meter)))
        burnt = over_year(total(data.methane(name).destroyed for name in names))
        fuel, subject = burnt * METHANE_ENERGY, ", ".join(names)
        yield Check(
            "energy-balance",
            subject,
            above(made, fuel * highest) + above(fuel * lowest, made),
            f"In {{year}} {meter} is not {lowest:.0%} to {highest:.0%} of the energy in the methane that "
            f"{subject} burnt: check the gas meter, the analyser and the electricity meter.",
            {"generated_MWh": made, "burnt_t": burnt, "efficiency": made / fuel},
            provisional=False,
        )


def yield_checks(data: PlantInputs, removed: Term, demand: str = "COD") -> Iterator[Check]:
    """`removed` is the tonnes of oxygen demand that the systems with gas recovery take out."""
    if data.ex_ante or not data.streams:
        return
    methane, removed, most = over_year(produced(data)), over_year(removed), MOST_METHANE[demand]
    evidence = {"methane_t": methane, "removed_t": removed, "yield": methane / removed}
    too_much = (
        f"The methane of {{year}} is more than {most:g} t for each tonne of {demand} removed, which is all "
        "that it can yield: check the gas meters and the samples, and look for an unmetered feed."
    )
    too_little = (
        f"The methane of {{year}} is under {most * LEAST_SHARE:g} t for each tonne of {demand} removed: "
        "look for gas that escapes unmetered, and check the samples."
    )
    for fails, message in (
        (above(methane, removed * (most * (1 + REQUIRED_PRECISION))), too_much),
        (above(removed * (most * LEAST_SHARE), methane), too_little),
    ):
        yield Check("methane-yield", "[gas]", fails, message, evidence, provisional=False)
