"""The portions of the waste that are shown to be aerobic, whose methane factor is zero (v09, para 19)."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from calc.core.channel import channel_named
from calc.core.settings import Fraction, KeyProblem, Settings
from calc.engine.check import Check, Remedy
from calc.engine.defaults import SHARE, given
from calc.engine.inputs import Input, Mass, Share, converted
from calc.engine.terms import (
    HOURS,
    Equation,
    Observation,
    Term,
    above,
    first_known,
    minimum,
    over_year,
    total,
)
from calc.methodologies.ams_iii_f.equations import AEROBIC_OXYGEN, TEXT
from calc.monitoring.plant_inputs import PlantInputs
from calc.tools.screened_inputs import Screened

MOST_OXYGEN = 0.25  # air has 0.21, and a sensor may read a little high
_NOISE = 1e-9  # of floating point, which must not lift 8 % above itself


def _listed(written: object) -> object:
    return written if isinstance(written, list) else [written]


class Portion(Settings):
    """Tonnes, a fixed share of all that is composted, or with neither, all of it."""

    oxygen: Annotated[tuple[Share, ...], BeforeValidator(_listed), Field(min_length=1)]
    amount: Mass | None = None
    share: Fraction = 1

    @model_validator(mode="after")
    def _oxygen_is_monitored(self, info: ValidationInfo) -> Self:
        if self.amount and "share" in self.model_fields_set:
            raise KeyProblem("share", "give either this or `amount`")
        for point in self.oxygen:
            if point.channel is None:
                raise KeyProblem("oxygen", "only monitored oxygen sets the factor to zero: name a channel")
            channel = channel_named(point.channel, info)
            most = MOST_OXYGEN / channel.unit.convert(1, "1")
            # A higher lower end would leave out the very readings that count against the portion.
            if channel.range is None or channel.range[0] > 0 or channel.range[1] > most * (1 + _NOISE):
                raise KeyProblem(
                    "oxygen",
                    f"give the channel {point} range = [0, {most:.10g}], so that every possible reading "
                    "counts, and no other",
                )
        return self


class Aerobic(NamedTuple):
    share: Term
    checks: list[Check]


def _shown(point: Input, data: PlantInputs) -> Term:
    """From 0 to 1: how much of a slice the channel shows to be aerobic. With no data, none."""
    threshold = AEROBIC_OXYGEN + _NOISE
    if data.ex_ante:
        return above(data(point), threshold)
    name, channel = str(point), data.channels[str(point)]

    def level(statistic: str) -> Term:
        return converted(Observation(name, statistic, channel.unit.text), channel.unit, "1")

    if channel.kind != "sample":
        covered = Observation(name, "covered", "h") / HOURS
        return first_known(above(level("year_lowest"), threshold) * covered, 0)
    precise = 1 - above(level("sample_high"), level("sample_low"))  # they differ only if 90/10 is missed
    return first_known(precise * above(level("sample_lowest"), threshold), 0)


def aerobic_share(portions: Sequence[Portion], treated: Term, read: Screened) -> Aerobic:
    """Waste stays in a windrow for months, so a portion is a share of the year's tonnes."""
    sizes, shown = [], []
    checks: dict[str, Check] = {}
    for portion in portions:
        size: Term = given("aerated.share", portion.share, SHARE)
        if portion.amount:
            size = first_known(over_year(read(portion.amount)) / over_year(treated), 0)
        points = {str(point): _shown(point, read.data) for point in portion.oxygen}
        sizes.append(size)
        shown.append(minimum(size, 1) * minimum(*points.values()))
        checks |= {name: _not_shown(name, extent) for name, extent in points.items()}
    excess = above(total(sizes), 1 + _NOISE)
    read.flag(
        ", ".join(str(each.amount) for each in portions if each.amount),
        excess,
        "The aerated portions come to more than all that was composted in {year}, so none has a zero "
        "factor: check their tickets.",
        share=total(sizes),
    )
    share = minimum(total(shown), 1) * (1 - excess)
    return Aerobic(Equation("aerobic_share", SHARE, f"{TEXT}, para 19", share), list(checks.values()))


def _not_shown(name: str, extent: Term) -> Check:
    return Check(
        "oxygen-not-shown",
        name,
        above(1 - _NOISE, extent),
        f"{name} does not show more than 8 % oxygen at 90/10 for all of {{year}}, and the default methane "
        "factor fills the rest: measure more often, or aerate more.",
        {"shown": extent},
        provisional=False,
        remedy=Remedy({extent: 1.0}, f"Keep {name} above 8 % oxygen, and measure it all year."),
    )
