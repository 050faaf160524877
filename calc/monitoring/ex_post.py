"""Inputs from the records: the three bounds of every monitored value. Doubt only widens them."""

from collections.abc import Mapping
from dataclasses import dataclass

from calc.calibration.schedule import CALIBRATION
from calc.core.channel import Channel
from calc.core.periods import Calendar
from calc.core.units import parse_unit
from calc.engine.defaults import given
from calc.engine.inputs import Input, converted, fixed_term
from calc.engine.terms import (
    HOURS,
    Equation,
    Number,
    Observation,
    Parameter,
    Term,
    above,
    doubt,
    first_known,
    maximum,
    minimum,
    over_year,
    product,
)
from calc.gas.efficiency import gates, stack_is_logged, stack_methane, tested_efficiency
from calc.gas.mass_flow import as_emitted, methane_factors, split_factors
from calc.gas.minute_terms import only_if, possible_values
from calc.gas.stream import Stream, stream_subject
from calc.gas.substitution import SUBSTITUTION
from calc.monitoring.history import ERRORS, FIGURES, SUBSTITUTES
from calc.monitoring.plant_inputs import Methane, PlantInputs

_GAPS = "gasledger, missing time"

_SAMPLES = "gasledger, sample means"


@dataclass(frozen=True, eq=False)
class MissingTime(Equation):
    """The hours for which a channel or a stream has no value."""

    subject: str


def _missing_hours(subject: str, *, substitutes: bool = False) -> Term:
    missing = HOURS - Observation(subject, "covered", "h")
    if substitutes:
        missing -= Observation(subject, "substituted", "h")
    return MissingTime(f"{subject}.missing", "h", _GAPS, maximum(missing, 0), subject)


def year_mean(total: Observation) -> Term:
    return over_year(total) / over_year(Observation(total.subject, "covered", "h"))


def _overdue_error(name: str, subject: str, figure: str, unit: str) -> Term:
    """What may have to be taken from a figure as it was read, or added to it."""
    less, more = (Observation(subject, f"{figure}_{variant}", unit) for variant in ERRORS)
    return Equation(
        f"{name}.{figure}_error", unit, CALIBRATION, doubt(0 - less, 0, more, "calibration", name)
    )


def _substitute_for(name: str, subject: str, figure: str) -> Term:
    low, best, high = (Observation(subject, f"{figure}_{variant}", "t") for variant in SUBSTITUTES)
    return Equation(f"{name}.{figure}_substitute", "t", SUBSTITUTION, doubt(low, best, high, "gaps", name))


class ExPostInputs(PlantInputs):
    ex_ante = False

    def __init__(
        self,
        channels: Mapping[str, Channel],
        streams: Mapping[str, Stream],
        calendar: Calendar,
        instrumented: frozenset[str] = frozenset(),
        substituted: frozenset[str] = frozenset(),
    ) -> None:
        """`instrumented` channels may be overdue for calibration. `substituted` streams have gaps filled."""
        super().__init__(channels, streams, calendar)
        self.instrumented, self.substituted = instrumented, substituted

    def _channel(self, name: str, source: Input) -> Term:
        channel = self.channels[name]
        if channel.kind == "sample":
            if source.is_amount:
                return Equation(name, source.unit, _SAMPLES, self._sampled(name, f"{source.unit}/h") * HOURS)
            return Equation(name, source.unit, _SAMPLES, self._sampled(name, source.unit))
        if channel.amount_unit is None:
            return Equation(name, source.unit, _GAPS, converted(self._level(name), channel.unit, source.unit))
        amount = converted(self._amount(name), parse_unit(channel.amount_unit), source.unit)
        return Equation(name, source.unit, _GAPS, amount)

    def _sampled(self, name: str, target: str) -> Term:
        unit = self.channels[name].unit

        def bounds(of: str) -> Term:
            low, mean, high = (Observation(name, f"{of}_{end}", unit.text) for end in ("low", "mean", "high"))
            return doubt(low, mean, high, "gaps" if of == "month" else "precision", name)

        value = bounds("sample")
        if self.channels[name].averaged_by == "month":
            # Precision is the year's, so each month's mean is widened as much as the year's is.
            widening = value - Observation(name, "sample_mean", unit.text)
            value = maximum(
                bounds("month") + widening, Parameter("zero", unit.true_zero, unit.text, "definition")
            )
        if name in self.instrumented:
            of = "month" if self.channels[name].averaged_by == "month" else "sample"
            error = Observation(name, f"{of}_error", unit.text)
            floor = minimum(value, Parameter("zero", unit.true_zero, unit.text, "definition"))
            value = doubt(maximum(value - error, floor), value, value + error, "calibration", name)
        return converted(value, unit, target)

    def _with_error(self, name: str, total: Term, unit: str) -> Term:
        return total + _overdue_error(name, name, "total", unit) if name in self.instrumented else total

    def _amount(self, name: str) -> Term:
        """Missing time holds nothing, the year's mean rate, or the record."""
        channel = self.channels[name]
        measured = Observation(name, "total", str(channel.amount_unit))
        # What ran backwards may be a return or a fault, so it lowers the low bound and not the high one.
        forwards = measured - Observation(name, "negative", measured.unit)
        counted = (
            measured
            if channel.kind == "counter"
            else doubt(measured, measured, forwards, "impossible-input", name)
        )
        counted = self._with_error(name, counted, measured.unit)
        if channel.kind == "batch":
            return counted
        rate = f"{channel.amount_unit}/h"
        record: Term = Observation(name, "highest", rate)
        if channel.hourly_capacity is not None:
            record = maximum(record, given(f"{name}.capacity", channel.hourly_capacity, rate))
        # A meter that reads a little below zero at rest must not turn the bounds upside down.
        unseen = doubt(0, maximum(year_mean(measured), 0), maximum(record, 0), "gaps", name)
        return counted + _missing_hours(name) * unseen

    def _extremes(self, name: str) -> Term:
        """A level's lowest hour, mean and record, in its channel's unit."""
        unit = self.channels[name].unit.text
        mean = year_mean(Observation(name, "total", f"{unit}*h"))
        return doubt(
            Observation(name, "lowest", unit), mean, Observation(name, "highest", unit), "gaps", name
        )

    def _level(self, name: str) -> Term:
        """Missing time stands at the lowest hour, the year's mean, or the record."""
        measured = Observation(name, "total", f"{self.channels[name].unit}*h")
        counted = self._with_error(name, measured, measured.unit)
        return (counted + _missing_hours(name) * self._extremes(name)) / HOURS

    def methane(self, stream: str, *, gaps_release: bool = True) -> Methane:
        """Missing time destroys nothing. At a flare or a vent, it releases methane at the record rate."""
        gas, subject, level = self.streams[stream], stream_subject(stream), self.inputs_of(stream)
        for source in gas.inputs:
            if source.fixed is not None:
                level(source)  # makes the year provisional
        factor, efficiency = self.sampled_factor(stream), self.sampled_efficiency(stream)
        sent, burnt = (Observation(subject, statistic, "t") for statistic in ("total", "destroyed"))
        sent_rate, burnt_rate = year_mean(sent), year_mean(burnt) * efficiency
        record = self._record_rate(stream) if gaps_release else Number(0)
        released = record if gas.may_escape else Number(0)
        usually_unburnt = first_known((sent_rate - burnt_rate) * factor, 0)
        if gaps_release:
            usually_unburnt = minimum(usually_unburnt, released)

        def bounded(measured: Term, usual: Term, most: Term) -> Term:
            missing = _missing_hours(subject, substitutes=stream in self.substituted)
            return measured * factor + missing * doubt(0, usual, most, "gaps", stream)

        all_sent: Term = sent
        all_burnt, left = burnt * efficiency, sent - burnt * efficiency
        for more_sent, more_burnt, more_left in self._adjustments(stream):
            all_sent, all_burnt, left = (
                all_sent + more_sent,
                all_burnt + more_burnt * efficiency,
                left + more_left,
            )
            if not isinstance(efficiency, Number):
                left += more_burnt * (1 - efficiency)

        total = bounded(all_sent, first_known(sent_rate * factor, 0), record)
        destroyed = bounded(all_burnt, first_known(burnt_rate * factor, 0), record)
        unburnt = as_emitted(bounded(left, usually_unburnt, released), gas, level)
        if gas.exhaust_flow and not stack_is_logged(gas, self.channels):
            stack = stack_methane(gas, level)
            destroyed, unburnt = maximum(destroyed - stack, 0), unburnt + stack
        figures = {"methane": total, "destroyed": destroyed, "unburnt": unburnt}
        return Methane(*(Equation(f"{stream}.{name}", "t", _GAPS, term) for name, term in figures.items()))

    def sampled_factor(self, name: str) -> Term:
        """What a stream's hourly records leave out of its methane, because it rests on samples."""
        stream = self.streams[name]
        _, sampled = split_factors(methane_factors(stream, self.inputs_of(name)), self.channels)
        return self._of_possible_samples([maximum(factor, 0) for factor in sampled], stream.state)

    def sampled_efficiency(self, name: str) -> Term:
        """What they leave out of its efficiency, for the same reason."""
        stream, level = self.streams[name], self.inputs_of(name)
        factors = list(gates(stream, level, level).values())
        if not stream.tested_efficiency:
            return product(split_factors(factors, self.channels)[1])
        factors.append(minimum(tested_efficiency(stream, level), 1))
        return self._of_possible_samples(split_factors(factors, self.channels)[1], [stream.tested_efficiency])

    def _of_possible_samples(self, factors: list[Term], sources: list[Input]) -> Term:
        """The product, or no figure if a sample is impossible, as when 60 % is entered as a fraction."""
        result = product(factors)
        for source in sources if factors else ():
            if source.channel and (channel := self.channels[source.channel]).kind == "sample":
                name, unit = source.channel, channel.unit.text
                lowest, highest = possible_values(source, channel)
                impossible = above(lowest, Observation(name, "sample_lowest", unit))
                if source.unit == "1":
                    impossible = maximum(
                        impossible, above(Observation(name, "sample_highest", unit), highest)
                    )
                result = only_if(1 - impossible, result)
        return result

    def _adjustments(self, name: str) -> list[list[Term]]:
        """What late calibration and substitution each add to the methane sent, destroyed and unburnt."""
        subject, found = stream_subject(name), []
        logged = (each for each in self.streams[name].channels if not self.channels[each].is_discrete)
        if not self.instrumented.isdisjoint(logged):
            found.append([_overdue_error(name, subject, figure, "t") for figure in FIGURES])
        if name in self.substituted:
            found.append([_substitute_for(name, subject, figure) for figure in FIGURES])
        return found

    def _record_rate(self, name: str) -> Term:
        def own(stream: str) -> Term:
            return Observation(stream_subject(stream), "highest", "t/h") * self.sampled_factor(stream)

        largest = maximum(*(first_known(own(other), 0) for other in self.streams))
        record = first_known(own(name), largest)
        stream = self.streams[name]
        if (capacity := self.channels[stream.meter].hourly_capacity) is not None:
            flow = given(f"{stream.meter}.capacity", capacity, f"{stream.flow.unit}/h")
            richest = product(methane_factors(stream, self._at_its_extremes))
            record = maximum(record, first_known(flow * richest, 0))
        return Equation(f"{name}.record", "t/h", _GAPS, record)

    def _at_its_extremes(self, source: Input) -> Term:
        if source.fixed is not None:
            return fixed_term(source.key, source.fixed, source)
        name = str(source.channel)
        if self.channels[name].kind == "sample":
            return self(source)
        level = converted(self._extremes(name), self.channels[name].unit, source.unit)
        return minimum(level, 1) if source.unit == "1" else level
