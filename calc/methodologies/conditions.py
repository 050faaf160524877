"""A methodology's conditions and duties, as `check` goes through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from calc.core.channel import DEFAULT_HOLD
from calc.engine.inputs import Input
from calc.gas.flare_rules import lacks
from calc.gas.stream import Stream
from calc.monitoring.plant_inputs import PlantInputs

State = Literal["met", "not met", "by document"]


@dataclass(frozen=True)
class Condition:
    state: State
    paragraph: str
    text: str


def condition(paragraph: str, text: str, holds: bool | None = None) -> Condition:
    """`holds` is None if the plant file cannot show it, so that a document must."""
    return Condition("by document" if holds is None else "met" if holds else "not met", paragraph, text)


@dataclass(frozen=True)
class YearlyLimit:
    """A condition that only the estimate can show: no year of a figure is above the limit."""

    paragraph: str
    what: str  # the figure in words, as a plural
    figure: str  # "ER", or the name of one of the model's terms
    tonnes: float

    def judged(self, highest: float | None) -> Condition:
        """`highest` is None if the plant has no estimate."""
        text = f"{self.what} stay within {self.tonnes:,.0f} t a year"
        if highest is None:
            return condition(self.paragraph, f"{text}: give design values to have it checked")
        holds = highest <= self.tonnes
        return condition(self.paragraph, f"{text}: the estimate reaches {highest:,.0f} t", holds)


def measured(
    paragraph: str, what: str, source: Input, data: PlantInputs, *, samples: bool = True
) -> Condition:
    """A row of a table of monitored parameters. `samples` says whether sampling may stand for a meter."""
    if source.channel is None:
        return condition(paragraph, f"{what} is measured: it is fixed at {source}", False)
    channel = data.channels[source.channel]
    if channel.hold > DEFAULT_HOLD:
        return condition(paragraph, f"{what} is measured hourly: {source} has a longer `hold`", False)
    if channel.kind == "sample" and not samples:
        return condition(paragraph, f"{what} is measured continuously: {source} is sampled", False)
    return condition(paragraph, f"{what} is measured: {source} ({channel.kind})", True)


def measured_gas(paragraph: str, data: PlantInputs) -> Iterator[Condition]:
    """The rows for gas that every methodology's table has."""
    if not data.streams:
        yield condition(paragraph, "The gas is metered: there is no [gas.NAME] table", False)
    for name, stream in data.streams.items():
        for source in stream.inputs:
            yield measured(paragraph, f"The {source.key.replace('_', ' ')} of gas.{name}", source, data)
        if stream.bases[0] == "dry" and not (stream.temperature or stream.moisture):
            yield condition("TOOL08", f"The gas of gas.{name} is dry: below 60 °C at its meter")
        if stream.is_flare:
            yield from _flare_conditions(paragraph, name, stream)


def _flare_conditions(paragraph: str, name: str, stream: Stream) -> Iterator[Condition]:
    lacking = ", ".join(f"`{key}`" for key in lacks(stream))
    text = f'gas.{name} is shown to burn, by the "{stream.flaring}" rules'
    yield condition(paragraph, f"{text}: add {lacking}" if lacking else text, not lacking)
    if stream.flaring == "minute" and stream.use == "enclosed_flare":
        height = "2 to 10" if stream.low_height else "more than 10"
        yield condition("TOOL06", f"The enclosure of gas.{name} is {height} diameters tall")
        if stream.tested_efficiency:
            duty = "is tested for an hour every six months, and maintained on the maker's schedule"
            yield condition("TOOL06", f"gas.{name} {duty}")
    if stream.flaring == "hourly" and stream.use == "enclosed_flare":
        duty = "are assessed, as a sign of poor operation or of the wrong size"
        yield condition("flaring tool v1", f"Any hours of gas.{name} above 700 °C {duty}")
    if stream.flaring == "time" and not (stream.tested_efficiency or stream.exhaust_methane):
        yield condition(paragraph, f"The flaring process of gas.{name} reaches its default efficiency")
