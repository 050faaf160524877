"""Where an explanation ends: the records that a statistic rests on."""

from collections.abc import Collection, Iterator, Sequence
from datetime import tzinfo
from typing import Literal

from calc.accounting.yearly_figures import Year
from calc.checks.calibration import overdue_in_words
from calc.core.instants import local
from calc.engine.notation import figure, label, written
from calc.engine.terms import Equation, Observation, Parameter, walk
from calc.explain.results import RecordsUsed
from calc.gas import defaults
from calc.gas.minute_terms import logged_terms
from calc.gas.stream import stream_subject
from calc.monitoring.ex_post import year_mean
from calc.monitoring.history import History
from calc.monitoring.plant_inputs import PlantInputs
from calc.monitoring.record_statistics import statistic_of
from calc.sampling import REQUIRED_PRECISION


def streams_among(data: PlantInputs, subjects: Collection[str]) -> dict[str, str]:
    """Their names, by subject."""
    return {stream_subject(name): name for name in data.streams if stream_subject(name) in subjects}


def stream_figures(data: PlantInputs, subjects: Collection[str]) -> Iterator[Equation]:
    for name in streams_among(data, subjects).values():
        yield from (term for term in vars(data.methane(name)).values() if isinstance(term, Equation))


def measured_figures(data: PlantInputs, subjects: Collection[str]) -> Iterator[Equation]:
    """For the channels that reach the equations only through a stream, which answers for their gaps."""
    for name, channel in data.channels.items():
        if name in subjects:
            unit = channel.amount_unit or channel.unit.text
            if channel.kind == "sample":
                yield Equation(name, unit, "as measured", Observation(name, "sample_mean", unit))
            elif channel.amount_unit:
                yield Equation(name, unit, "as measured", Observation(name, "total", unit))
            else:
                yield Equation(name, unit, "as measured", year_mean(Observation(name, "total", f"{unit}*h")))


def minute_equation(data: PlantInputs, stream: str) -> str:
    """A stream's tonnes of methane an hour, from its channels' means over a minute."""
    methane = logged_terms(data.streams[stream], data.channels).methane
    return written(methane, lambda term: None if isinstance(term, Equation) else label(term))


def minute_parameters(data: PlantInputs, stream: str) -> list[Parameter]:
    """The fixed values that a stream's hourly records already include."""
    gas = data.streams[stream]
    logged = logged_terms(gas, data.channels)
    verdicts = [] if gas.use in ("vent", "collected") else list(logged.verdicts.values())
    terms = list(walk(logged.methane, *verdicts, *([logged.stack] if logged.stack else [])))
    if gas.use == "enclosed_flare" and gas.flaring == "hourly":
        terms.append(gas.default(defaults.OFF_LIMITS))
    return list({(term.name, term.value): term for term in terms if isinstance(term, Parameter)}.values())


def records_behind(term: Observation, history: History, years: Sequence[Year], zone: tzinfo) -> RecordsUsed:
    """Which records, and the command that lists them."""
    reach, channel = statistic_of(term).reach, history.channels.get(term.subject)
    pieces = [piece for year in years for piece in year.part.slices if piece.shown or reach != "period"]
    first, last = (
        None if reach == "ever" else f"{pieces[0].first_day}",
        local(pieces[-1].end - 1, zone).date(),
    )
    query: Literal["records", "readings"] = "readings" if channel and channel.is_discrete else "records"
    name = term.subject
    if channel is None and term.statistic == "destroyed":
        name = f"{name.removesuffix('.methane')}.destroyed"
    dates = f"--from {first} --to {last}" if first else f"--to {last}"
    command = f"gasledger {query} PLANT {dates} --channel {name}"
    return {"query": query, "channel": name, "from": first, "to": f"{last}", "command": command}


def remarks_on(
    term: Observation, data: PlantInputs, history: History, years: Sequence[Year]
) -> Iterator[str]:
    """What the year's records show, beyond the figure."""
    streams = {stream_subject(name): stream.channels for name, stream in data.streams.items()}
    adjustment = statistic_of(term).adjustment
    for year in years:
        observed, when = history.observed[year.number], year.part.year
        if term.statistic == "sample_mean":
            yield f"{when}: {precision_reached(history, year.number, term.subject)}"
        elif term.statistic == "total" and (sums := observed.monthly_sums.get(term.subject)) and sums.count:
            yield f"{when}: {sums.count:,} good readings"
        elif adjustment == "calibration" and observed.adjustments.schedule:
            names = streams.get(term.subject, [term.subject])
            yield from (
                f"{when}: {x}" for x in overdue_in_words(observed.adjustments.schedule, names, year.part)
            )
        elif adjustment == "substitution" and (filled := observed.adjustments.substituted(term.subject)):
            yield f"{when}: {term.subject} is substituted for {figure(filled)} h"
        elif term.statistic == "destroyed":
            own = [each for each in observed.efficiency_hours if stream_subject(each.stream) == term.subject]
            if hours := [f"{each.hours:,} h {each.reason} at {each.efficiency:.1%}" for each in own]:
                yield f"{when}: {', '.join(hours)}"


def precision_reached(history: History, part: int, name: str) -> str:
    mean = history.sample_mean(part, name)
    if mean.n < 2:
        return f"{name} has {mean.n} sample(s), and needs two"
    target = f"{history.confidence * 100:.0f}/{REQUIRED_PRECISION * 100:.0f}"
    reached = "" if mean.precision is None else f" at ±{mean.precision:.1%}"
    outcome = "miss" if mean.missed else "meet"
    return f"the {mean.n:,} samples of {name}, mean {figure(mean.mean)}, {outcome} {target}{reached}"
