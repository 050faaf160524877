"""What a stream's hourly records are made from: terms over its channels' values at one time.

Each Observation here is a channel's `mean`, `minimum` or `maximum` over a minute, or a part of one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from calc.core.channel import Channel
from calc.engine.inputs import Input, converted, fixed_term
from calc.engine.terms import Number, Observation, Term, above, maximum, product
from calc.gas import efficiency
from calc.gas.exhaust import OXYGEN_IN_AIR
from calc.gas.flare_rules import usual_efficiency
from calc.gas.mass_flow import Level, methane_factors, rests_on_samples, split_factors
from calc.gas.stream import Stream

_DRIFT = 0.01  # an analyser may read this share below zero in air. Further down, it has failed


@dataclass(frozen=True)
class Logged:
    methane: Term  # t/h
    verdicts: dict[str, Term]  # columns for calc.gas.flare_rules, by name
    stack: Term | None  # t/h


def logged_terms(stream: Stream, channels: Mapping[str, Channel]) -> Logged:
    mean, lowest, highest = (_reader(statistic, channels) for statistic in ("mean", "minimum", "maximum"))
    factors, _ = split_factors(methane_factors(stream, mean), channels)
    gates = efficiency.gates(stream, lowest, highest)
    verdicts = {reason: gate for reason, gate in gates.items() if not rests_on_samples(gate, channels)}
    usual = (
        efficiency.tested_efficiency(stream, mean) if stream.tested_efficiency else usual_efficiency(stream)
    )
    verdicts["usual"] = Number(1) if rests_on_samples(usual, channels) else usual
    if stream.exhaust_oxygen:
        oxygen = stream.exhaust_oxygen
        possible = above(OXYGEN_IN_AIR, highest(oxygen)) * (1 - above(0, lowest(oxygen)))
        verdicts["measured"] = only_if(possible, efficiency.flare_efficiency(stream, mean))
    stack = efficiency.stack_methane(stream, mean) if efficiency.stack_is_logged(stream, channels) else None
    # Gas does not flow back out of a flare: a reading below zero is the instrument's drift at rest.
    return Logged(product([maximum(each, 0) for each in (mean(stream.flow), *factors)]), verdicts, stack)


def only_if(holds: Term, term: Term) -> Term:
    """The term where `holds` is 1, and no data where it is 0, since 0 ÷ 0 has no value."""
    return term * (holds / holds)


def possible_values(source: Input, channel: Channel) -> tuple[float, float]:
    """In the channel's unit, ends included. Time outside them is missing for the stream."""
    scale, offset = channel.unit.conversion(source.unit)
    if source.unit == "1":
        return -_DRIFT / scale, (1 + 1e-7) / scale
    least = 1e-9 if source.unit in ("K", "Pa") else 0.0
    return (least - offset) / scale, float("inf")


def _reader(statistic: str, channels: Mapping[str, Channel]) -> Level:
    def read(source: Input) -> Term:
        if source.fixed is not None:
            return fixed_term(source.key, source.fixed, source)
        channel = channels[str(source.channel)]
        value = Observation(str(source.channel), statistic, channel.unit.text)
        return (
            value * channel.amount_scale if source.is_amount else converted(value, channel.unit, source.unit)
        )

    return read
