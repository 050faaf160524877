"""A gas stream minute by minute, since the product of hourly means is not the hour's methane."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from aggregate.readings.signals import Signal
from aggregate.readings.step_function import Steps
from calc.core.arrays import Floats, Times
from calc.core.channel import Channel
from calc.core.instants import HOUR, MINUTE
from calc.engine.evaluation import POINTWISE
from calc.engine.terms import Number, Observation, Operation, Parameter, Term, walk
from calc.gas import flare_rules
from calc.gas.minute_terms import logged_terms, possible_values
from calc.gas.stream import Stream

Inputs = Mapping[str, Steps]  # by channel


class Minutes:
    """Its methods take the inputs as they were read, which are `steps`, or as they might have been."""

    def __init__(
        self, stream: Stream, signals: Mapping[str, Signal], channels: Mapping[str, Channel], edges: Times
    ) -> None:
        self.stream, self._channels = stream, channels
        self.logged, self.steps = logged_terms(stream, channels), possible_steps(stream, signals, channels)
        self.edges = np.append(np.arange(edges[0], edges[-1], MINUTE), edges[-1])
        self.hour = edges[np.searchsorted(edges, self.edges[:-1], "right") - 1]
        self.needed = [stream.meter, *(each.channel for each in stream.state if each.channel in self.steps)]
        self.shut = signals[stream.meter].shut

    def methane(self, inputs: Inputs, *, counts_shutdown: bool = True) -> tuple[Floats, Floats]:
        """Tonnes, and microseconds covered. A minute is cut wherever an input starts or stops."""
        steps, minutes = {name: inputs[name] for name in self.needed}, self.edges
        cuts = np.concatenate([each.gap_edges() for each in (*steps.values(), self.shut) if each])
        cuts = np.unique(cuts[(cuts > minutes[0]) & (cuts < minutes[-1]) & (cuts % MINUTE != 0)])
        edges = np.insert(minutes, np.searchsorted(minutes, cuts), cuts)
        means = {name: each.cells(edges).mean for name, each in steps.items()}
        rate = _computed(self.logged.methane, lambda name, _: means[name], len(edges) - 1)
        known = np.logical_and.reduce([np.isfinite(values) for values in (rate, *means.values())])
        if self.shut:  # no gas flows, so its methane, temperature and pressure do not matter
            idle = (self.shut.at(edges[:-1]) == 1) & (self.steps[self.stream.meter].cells(edges).mean == 0)
            known, rate = np.where(idle, counts_shutdown, known), np.where(idle, 0, rate)
        lengths = np.where(known, np.diff(edges), 0)
        starts = np.searchsorted(edges, minutes[:-1])
        tonnes = np.where(known, rate, 0) * lengths / HOUR
        return np.add.reduceat(tonnes, starts), np.add.reduceat(lengths, starts)

    def judged(
        self, methane: Floats, covered: Floats, inputs: Mapping[str, Inputs] | None = None
    ) -> pl.DataFrame:
        """With `efficiency` and `reason`. `inputs` are those to take each statistic from."""
        logged, length = self.logged, len(self.hour)
        sources = inputs or dict.fromkeys(("mean", "minimum", "maximum"), self.steps)

        def by_minute(channel: str, statistic: str, *, whole: bool = False) -> Floats:
            """Time without a needed level is already missing. Any other must cover the whole minute."""
            cells = sources[statistic][channel].cells(self.edges)
            values: Floats = getattr(cells, statistic)
            if channel in self.needed and not whole:
                return values
            return np.where(cells.covered == np.diff(self.edges), values, np.nan)

        columns: dict[str, Any] = {"hour": self.hour, "methane": methane, "covered": covered}
        for key, channel in self.stream.signals.items():
            columns[f"{key}.min"] = by_minute(channel, "minimum", whole=True)
            columns[f"{key}.max"] = by_minute(channel, "maximum", whole=True)
        columns |= {key: _computed(term, by_minute, length) for key, term in logged.verdicts.items()}
        if logged.stack:
            left = _computed(logged.stack, by_minute, length) * covered / HOUR
            columns["measured"] = 1 - np.divide(left, methane, out=left * 0, where=methane > 0)
        minutes = flare_rules.judge(pl.DataFrame(columns, nan_to_null=True), self.stream, self._channels)
        if self.shut:
            idle = pl.Series(self.shut.cells(self.edges).covered > 0) & (minutes["methane"] == 0)
            return minutes.with_columns(reason=pl.when(idle).then(pl.lit("shutdown")).otherwise("reason"))
        return minutes


def possible_steps(
    stream: Stream, signals: Mapping[str, Signal], channels: Mapping[str, Channel]
) -> dict[str, Steps]:
    """A share above 1, say, is missing time: it would otherwise raise the claim."""
    steps = {name: own for name in stream.channels if name in signals and (own := signals[name].steps)}
    for source in stream.state:
        if source.channel in steps:
            (lowest, highest), own = possible_values(source, channels[source.channel]), steps[source.channel]
            possible = (own.values >= lowest) & (own.values <= highest)
            if not (possible | np.isnan(own.values)).all():
                steps[source.channel] = Steps(own.times, np.where(possible, own.values, np.nan))
    return steps


def _computed(term: Term, values: Callable[[str, str], Floats], length: int) -> Floats:
    """`values` gives a channel's statistic in each of `length` cells. NaN is no data.

    Each term is computed once and dropped after its last use: a flare's stoichiometry shares hundreds.
    """
    terms = list(walk(term))
    last_user = {operand: each for each in terms for operand in each.inputs}
    known: dict[Term, Any] = {}
    with np.errstate(all="ignore"):
        for each in terms:
            if isinstance(each, Number | Parameter):
                known[each] = np.float64(each.value)
            elif isinstance(each, Observation):
                known[each] = values(each.subject, each.statistic)
            elif isinstance(each, Operation):
                known[each] = POINTWISE[each.operator](*(known[operand] for operand in each.operands))
            else:
                known[each] = known[each.inputs[0]]
            for operand in set(each.inputs):
                if last_user[operand] is each:
                    del known[operand]
    return np.full(length, known[term])
