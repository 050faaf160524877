"""The gas that was used against the gas that the main meters show: the lower figure is credited."""

from collections.abc import Iterator
from typing import NamedTuple

from calc.engine.check import Check, Remedy
from calc.engine.terms import Equation, Term, above, lower_of, maximum, over_year, remainder, total
from calc.monitoring.plant_inputs import PlantInputs

BALANCE = "gasledger, gas balance"
WORTH_A_FINDING = 1.001  # a smaller difference still counts

CHECK_THE_METERS = "Calibrate the main gas meter against those of the uses, and fill any gap in its readings."


class Balanced(NamedTuple):
    methane: Term
    checks: list[Check]


def main_meters(data: PlantInputs) -> list[str]:
    return [name for name, stream in data.streams.items() if stream.use == "collected"]


def produced(data: PlantInputs) -> Term:
    """Tonnes of methane. Gas that is metered both as it is collected and as it is used counts once."""
    used, collected = (total(data.methane(x).sent for x in names) for names in (data.uses, main_meters(data)))
    return maximum(collected, used, 0)


def within_collected(
    name: str, credited: Term, data: PlantInputs, not_credited: Term | None = None
) -> Balanced:
    """What was used is `credited` plus `not_credited`. Any excess comes off the part that earns."""
    if data.ex_ante or not (meters := main_meters(data)):
        return Balanced(credited, [])
    room = collected = total(data.methane(meter, gaps_release=False).sent for meter in meters)
    used = credited
    if not_credited is not None:
        room, used = maximum(remainder(collected, not_credited), 0), credited + not_credited
    lower = lower_of(credited, room)
    check = _excess_check(data, collected, used, Remedy({lower: credited}, CHECK_THE_METERS))
    return Balanced(Equation(name, "t", BALANCE, lower), [check])


def destroyed_within_collected(data: PlantInputs, destroyed: Term, slipped: Term | None = None) -> Balanced:
    """`slipped` is methane that the methodology takes as unburnt, and the hourly records do not."""
    if not main_meters(data):
        return Balanced(destroyed, [])
    unburnt = [data.methane(name, gaps_release=False).unburnt for name in data.uses]
    return within_collected("CH4_destroyed", destroyed, data, total(filter(None, [*unburnt, slipped])))


def _excess_check(data: PlantInputs, collected: Term, used: Term, remedy: Remedy) -> Check:
    message = "More methane was used than collected in {year}, so the lower figure counts: check the meters."
    return _check(data, used, collected, message, {"collected_t": collected, "used_t": used}, remedy)


def deduction_checks(
    data: PlantInputs, collected: Term, used: Term, deducted: Term, *, both_ways: bool
) -> Iterator[Check]:
    """For a methodology that deducts the difference."""
    remedy = Remedy({deducted: 0.0}, f"Look for leaks and unmetered vents. {CHECK_THE_METERS}")
    message = "Less methane was used than collected in {year}, and the loss is deducted: look for leaks."
    yield _check(data, collected, used, message, {"collected_t": collected, "used_t": used}, remedy)
    if both_ways:
        yield _excess_check(data, collected, used, remedy)


def _check(
    data: PlantInputs, more: Term, less: Term, message: str, evidence: dict[str, Term], remedy: Remedy
) -> Check:
    fails = above(over_year(more), over_year(less) * WORTH_A_FINDING)
    yearly = {name: over_year(term) for name, term in evidence.items()}
    subject = ", ".join(main_meters(data))
    return Check("gas-balance", subject, fails, message, yearly, provisional=False, remedy=remedy)
