"""A plant's records and readings, page by page."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import cast, get_args

import polars as pl

from aggregate.queries import raw_readings, records
from calc.core.errors import BadInput, suggest
from calc.core.instants import local
from calc.core.periods import Period
from calc.engine.evaluation import Evaluator
from calc.engine.terms import Number
from calc.gas.stream import stream_subject
from calc.monitoring.history import SUBSTITUTED, History, Observed
from gasledger.ledger.calculation import Calculation
from gasledger.ledger.interface import Dates, Row

_CHANNELS_AT_ONCE = 10
_ROWS_AT_ONCE = 10_000


def list_records(
    calculation: Calculation, dates: Dates, by: str, channels: Sequence[str]
) -> Iterator[list[Row]]:
    if by not in (steps := get_args(records.Step)):
        raise BadInput(f"by: {by!r} is not known. {suggest(by, steps)}")
    plant, now = calculation.plant, calculation.store.clock()
    known = records.record_names(plant.channels, list(plant.streams))
    names = _chosen(channels, known)
    period = calculation.period(dates, now)
    start, end = plant.calendar.span(period)
    if (reach := calculation.store.reach(plant.channels)) is None:
        return
    # An open period starts with the first reading's day, so that coverage does not count earlier time.
    period = replace(period, first=period.first or local(reach[0], plant.calendar.zone).date())
    start, end = plant.calendar.span(period)[0], min(end, now)
    if start >= end:
        return
    grid = records.hour_grid(start, end, cast(records.Step, by), plant.calendar)
    for first in range(0, len(names), _CHANNELS_AT_ONCE):
        for frame in _records(
            calculation, names[first : first + _CHANNELS_AT_ONCE], grid, period, start, end, now
        ):
            yield from (rows.to_dicts() for rows in frame.iter_slices(_ROWS_AT_ONCE))


def _records(
    calculation: Calculation,
    names: Sequence[str],
    grid: pl.DataFrame,
    period: Period,
    start: int,
    end: int,
    now: int,
) -> Iterator[pl.DataFrame]:
    plant = calculation.plant
    subjects = {
        name: name if name in plant.channels else stream_subject(name.split(".")[0]) for name in names
    }
    with calculation.hourly.current(now) as view:
        filled = {f"{subject}:{SUBSTITUTED}" for subject in subjects.values() if plant.substituted}
        hours = view.hours({*subjects.values(), *filled}, start, end)
    for name, subject in subjects.items():
        own = hours.filter(pl.col("subject") == subject)
        substituted = hours.filter(pl.col("subject") == f"{subject}:{SUBSTITUTED}")
        if own.is_empty() and substituted.is_empty():
            continue
        if name in plant.channels:
            yield records.channel_records(name, plant.channels[name], own, grid, plant.calendar)
        else:
            own = with_samples(calculation, name.split(".")[0], own, period, now)
            yield records.stream_records(name, own, substituted, grid, plant.calendar)


def with_samples(
    calculation: Calculation, stream: str, hours: pl.DataFrame, period: Period, now: int
) -> pl.DataFrame:
    """Applies the sample means that a stream's hourly records leave out."""
    data = calculation.installation.monitored()
    factors = data.sampled_factor(stream), data.sampled_efficiency(stream)
    if all(isinstance(factor, Number) for factor in factors):
        return hours
    calendar, evaluator = calculation.plant.calendar, Evaluator(factors)
    assert period.first is not None
    opening = calendar.first_day(calendar.year_of(period.first))
    if calendar.start and opening < calendar.start <= period.first:
        opening = calendar.start
    parts = replace(calendar, start=opening, end=None).parts(period, now)
    subjects = sorted({each.subject for each in evaluator.observations})
    with calculation.hourly.current(now) as view:
        observed = [calculation.observed_in(view, subjects, part) for part in parts]
    history = History(parts, observed, Observed(), calculation.plant.channels, confidence=0.9)
    starts = pl.Series([piece.start for part in parts for piece in part.slices])
    figures, slices = (
        evaluator.run(parts, history.observe),
        starts.search_sorted(hours["start"], "right") - 1,
    )
    sent, burnt = (pl.Series(figures.best(each), dtype=pl.Float64).gather(slices) for each in factors)
    return hours.with_columns(
        pl.col("value") * sent, pl.col("destroyed") * sent * burnt, pl.col("efficiency") * burnt
    )


def list_readings(
    calculation: Calculation, dates: Dates, channels: Sequence[str], aside: bool
) -> Iterator[list[Row]]:
    names, calendar = _chosen(channels, list(calculation.plant.channels)), calculation.plant.calendar
    period = calculation.period(dates, calculation.store.clock())
    start, end = calendar.span(period)
    if aside:
        start, end = start if period.first else -(2**63), end if period.last else 2**63 - 1
        frames: Iterable[pl.DataFrame] = [
            raw_readings.readings_aside(calculation.store, names, start, end, calendar)
        ]
    else:
        frames = raw_readings.raw_readings(calculation.store, names, start, end, calendar)
    for frame in frames:
        yield from (rows.to_dicts() for rows in frame.iter_slices(_ROWS_AT_ONCE))


def _chosen(asked: Sequence[str], known: list[str]) -> list[str]:
    for name in asked:
        if name not in known:
            raise BadInput(f"there is no channel {name!r}. {suggest(name, known)}")
    return list(dict.fromkeys(asked)) or known
