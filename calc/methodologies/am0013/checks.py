"""The findings that AM0013 adds to a year."""

from collections.abc import Iterator

from calc.checks.energy_and_yield import yield_checks
from calc.engine.check import Check
from calc.engine.defaults import given
from calc.engine.terms import Number, Observation, Term, above, month_total, over_year, total
from calc.methodologies.am0013 import equations as eq
from calc.methodologies.am0013.conditions import gas_demands
from calc.methodologies.am0013.energy import EnergyUse
from calc.methodologies.am0013.inputs import Reader
from calc.methodologies.am0013.lagoons import Lagoons
from calc.methodologies.am0013.tables import SHORTEST_STAY

_ALWAYS = Number(1)


def checks(plant: Reader, lagoons: Lagoons, energy: EnergyUse) -> Iterator[Check]:
    yield from _applicability(plant, lagoons)
    yield from _impossible_inputs(plant, lagoons, energy)
    if not plant.data.ex_ante:
        yield from _lost_history(plant, lagoons)
        yield from _sampling_frequencies(plant)
        yield from _missing_instruments(plant)
        yield from _balances(plant)
        if plant.method.project.lagoon:
            yield from yield_checks(plant.data, lagoons.digested)
    for name, value in plant.channels.items():  # last, when every input has been read
        message = f"In {{year}} {name} is below zero, which earns nothing: check its sign and its `range`."
        yield Check("impossible-input", name, above(0, value), message, {"value": value})


def _applicability(plant: Reader, lagoons: Lagoons) -> Iterator[Check]:
    lagoon = plant.method.baseline.lagoon
    if not lagoon.whole_months:
        yield Check(
            "not-applicable",
            "residence_time",
            _ALWAYS,
            f"The lagoon holds its wastewater for under {SHORTEST_STAY} days, so it has no baseline in "
            "{year}: check `residence_time`, or choose another methodology.",
            {"days": given("residence_time", lagoon.residence_time, "d")},
        )
    yield Check(
        "not-applicable",
        "depth",
        1 - eq.at_least(lagoons.depth, eq.SHALLOWEST),
        "The lagoon is under 1 m deep in a month of {year}, which has no baseline: check `depth`, "
        "or choose another methodology.",
        {"depth_m": lagoons.depth},
    )


def _impossible_inputs(plant: Reader, lagoons: Lagoons, energy: EnergyUse) -> Iterator[Check]:
    baseline, project = plant.method.baseline, plant.method.project
    if ambient := baseline.lagoon.temperature:
        yield Check(
            "impossible-input",
            str(ambient),
            above(lagoons.temperature, eq.HOTTEST),
            f"In a month of {{year}} {ambient} is hotter than any climate, so that month has no baseline: "
            "check its unit, and that it measures the air.",
            {"kelvin": lagoons.temperature},
        )
    if effluent := project.lagoon:
        inlet = plant.earning(baseline.lagoon.cod, "baseline.lagoon")
        outlet = plant.costing(effluent.cod, "project.lagoon")
        yield Check(
            "impossible-input",
            str(effluent.cod),
            above(outlet, inlet),
            f"In {{year}} the outlet COD ({effluent.cod}) is above the inlet COD ({baseline.lagoon.cod}): "
            "check that the sampling points are not swapped.",
            {"inlet_t_per_m3": inlet, "outlet_t_per_m3": outlet},
        )
    if project.sludge and (name := project.sludge.nitrogen.channel):
        message = f"In {{year}} {name} is above 100 % of the sludge, and is charged as read: check its unit."
        share = plant.channels[name]
        yield Check("impossible-input", name, above(share, 1), message, {"value": share})
    if (export := baseline.export) and energy.generated:
        exported, generated = over_year(energy.exported), over_year(energy.generated)
        yield Check(
            "impossible-input",
            str(export.exported),
            above(exported, generated * (1 + (export.uncertainty or 0) + 1e-9)),
            f"In {{year}} {export.exported} is above what the engines generated, and only that counts: "
            "check both meters.",
            {"exported_MWh": exported, "generated_MWh": generated},
        )


def _lost_history(plant: Reader, lagoons: Lagoons) -> Iterator[Check]:
    if plant.method.baseline.lagoon.whole_months > 1:
        lacking = eq.MONTHS * (1 - lagoons.has_data)
        yield Check(
            "carry-over-restarted",
            "baseline.lagoon",
            lagoons.has_data * (month_total(lacking) + month_total(lacking, months_ago=1)),
            "The lagoons start empty in {year}, since the time before it has no figure: "
            "import the earlier readings and samples.",
            severity="info",
            provisional=False,
        )


def _sampling_frequencies(plant: Reader) -> Iterator[Check]:
    lagoon, project = plant.method.baseline.lagoon, plant.method.project
    monthly = [each.cod for each in (lagoon, project.lagoon, project.dewatering, project.sludge) if each]
    others = [lagoon.temperature, lagoon.depth, project.sludge.nitrogen if project.sludge else None]
    quarterly = [
        x for stream in plant.data.streams.values() for x in (stream.methane, stream.exhaust_methane)
    ]
    for months, sources in ((1, [*monthly, *others]), (3, quarterly)):
        for name in dict.fromkeys(each.channel for each in sources if each):
            if name and plant.data.channels[name].kind == "sample":
                yield _sampled_every(months, name)


def _sampled_every(months: int, name: str) -> Check:
    """Fails if so many whole calendar months in a row have no sample."""

    def lately(amount: Term) -> Term:
        return total(month_total(amount, ago) for ago in range(months))

    taken = Observation(name, "samples", "1")
    length, often = ("a whole month", "month") if months == 1 else (f"{months} whole months", "quarter")
    return Check(
        "sampling-too-rare",
        name,
        above(lately(eq.MONTHS), months - 1e-9) * above(1, lately(taken)),
        f"In {{year}} {name} went {length} without a sample, and AM0013 wants one every {often}: "
        "import the missing results, or ask for a deviation.",
        {"months": Number(months), "n": over_year(taken)},
    )


def _missing_instruments(plant: Reader) -> Iterator[Check]:
    if plant.method.baseline.lagoon.temperature is None:
        message = "`climate` stands in for the air of {year}, which AM0013 wants measured: add `temperature`."
        yield Check("fixed-value", "baseline.lagoon.climate", _ALWAYS, message)
    for demand in gas_demands(plant.method, plant.data):
        if not demand.holds:
            message = (
                f"In {{year}} {demand.subject} lacks {demand.what}, which AM0013 demands: {demand.cure}."
            )
            yield Check("not-monitored", demand.subject, _ALWAYS, message)


def _balances(plant: Reader) -> Iterator[Check]:
    tolerance = plant.method.default(eq.TOLERANCE)

    def differ(first: Term, second: Term) -> Term:
        return above(first, second * (1 + tolerance)) + above(second * (1 - tolerance), first)

    for balance in plant.method.project.energy_balance:
        metered = over_year(plant.sent(balance.gas))
        generated = over_year(plant.earning(balance.generated, "project.energy_balance"))
        efficiency = given("efficiency", balance.efficiency, "1")
        implied = eq.back_calculated_methane(generated, efficiency, plant.method.default(eq.NCV_CH4))
        subject = ", ".join(balance.gas)
        yield Check(
            "energy-balance",
            subject,
            differ(metered, implied),
            f"In {{year}} the methane metered to {subject} is more than {tolerance.value:.0%} from what "
            f"{balance.generated} implies: check the gas meter, the analyser and the rated `efficiency`.",
            {"metered_t": metered, "back_calculated_t": implied},
        )
    if outlets := plant.streams("collected"):
        collected, used = (over_year(plant.sent(names)) for names in (outlets, plant.data.uses))
        yield Check(
            "gas-balance",
            ", ".join(outlets),
            above(collected * (1 - tolerance), used),
            f"In {{year}} the methane at its uses is more than {tolerance.value:.0%} below what was "
            "collected: check the meters, and look for a leak or an unmetered vent.",
            {"collected_t": collected, "used_t": used},
        )
