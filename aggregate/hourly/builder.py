"""Works out hourly records from the readings, group by group. It stores nothing."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, permutations

import numpy as np
import polars as pl

from aggregate.hourly.records import HOURLY, channel_hours, stream_hours
from aggregate.hourly.stream_bounds import StreamBounds, variant_subjects
from aggregate.hourly.stream_minutes import Minutes
from aggregate.hourly.substitution import Filler, gaps_near
from aggregate.readings.signals import Signal, counter_context, load_signals
from aggregate.store.catalogue import Catalogue
from aggregate.store.clock import Now
from aggregate.store.sql import Cursor, marks
from calc.calibration.schedule import CalibrationSchedule
from calc.core.arrays import Times
from calc.core.instants import DAY, Span
from calc.core.journal_entries import Entry
from calc.gas.stream import stream_subject
from calc.gas.substitution import fillable
from config.plant import Plant

_GROUP_SIZE = 50
InProgress = dict[str, tuple[Span, pl.DataFrame]]  # the hour so far, by each group's first channel


@dataclass(frozen=True)
class Group:
    """Channels that are read together, and the streams that are worked out from them."""

    channels: Sequence[str]
    streams: Sequence[str] = ()
    variants: Sequence[str] = ()  # the subjects of those streams' further records

    @property
    def subjects(self) -> list[str]:
        return [*self.channels, *map(stream_subject, self.streams), *self.variants]


class HourBuilder:
    def __init__(
        self, catalogue: Catalogue, plant: Plant, clock: Now, schedule: CalibrationSchedule | None = None
    ) -> None:
        self.catalogue, self.plant, self.clock = catalogue, plant, clock
        self.groups = _groups(plant)
        self.schedule = schedule or plant.schedule()

    def apply(self, corrections: Iterable[Entry], schedule: CalibrationSchedule) -> None:
        """The journal's corrections and calibrations, for all hours that are worked out from now on."""
        self.catalogue.correct_by(corrections)
        self.schedule = schedule

    def uncorrected(self) -> "HourBuilder":
        return HourBuilder(self.catalogue.corrected_by([]), self.plant, self.clock, self.schedule)

    def stale_spans(self, cursor: Cursor, group: Group, changed: Mapping[str, list[Span]]) -> list[Span]:
        """The times whose records may differ when these spans of the group's channels do."""
        spans = merged(
            self._affected(cursor, name, span)
            for name in group.channels
            for span in merged(changed.get(name, ()))
        )
        filled = sorted({name for stream in group.streams for name in self._fillable(stream)})
        if filled and spans:
            return merged([*spans, *gaps_near(cursor, filled, spans, marks(cursor)["closed"])])
        return spans

    def _fillable(self, stream: str) -> tuple[str, ...]:
        plant = self.plant
        return fillable(plant.streams[stream], plant.channels) if stream in plant.substituted else ()

    def _affected(self, cursor: Cursor, name: str, span: Span) -> Span:
        (start, end), channel, catalogue = span, self.plant.channels[name], self.catalogue
        if channel.kind == "counter":
            before, _ = counter_context(cursor, catalogue, name, start, forward=False)
            after, _ = counter_context(cursor, catalogue, name, end, forward=True)
            return int(before.min(initial=start)), int(after.max(initial=end)) + 1
        return start, end if channel.is_discrete else end + round(channel.hold * 1e6)

    def work_out(self, cursor: Cursor, group: Group, edges: Times) -> pl.DataFrame:
        start, end = int(edges[0]), int(edges[-1])
        signals = load_signals(cursor, self.catalogue, group.channels, start, end, self.schedule)
        gas = [hours for name in group.streams for hours in self._stream(cursor, name, signals, edges)]
        return pl.concat([channel_hours(signals, self.plant.channels, edges), *gas])

    def _stream(
        self, cursor: Cursor, name: str, signals: Mapping[str, Signal], edges: Times
    ) -> Iterator[pl.DataFrame]:
        stream, pair = self.plant.streams[name], self._fillable(name)
        minutes = Minutes(stream, signals, self.plant.channels, edges)
        as_read = minutes.judged(*minutes.methane(minutes.steps))
        yield stream_hours(name, as_read)
        variants, filler = (
            StreamBounds(name, minutes, self.schedule),
            Filler(cursor, self.catalogue, self.schedule, stream),
        )
        yield from variants.errors(as_read)
        fills = {
            own: filler.fill(own, other, minutes.steps[own], edges) for own, other in permutations(pair, 2)
        }
        yield from variants.substitutes({own: fill for own, fill in fills.items() if fill})

    def hour_in_progress(
        self, cursor: Cursor, subjects: Collection[str], start: int, now: int, known: InProgress | None = None
    ) -> pl.DataFrame:
        """`known` is used, and added to. Its owner drops from it what a change makes stale."""
        frames, known = [HOURLY.to_frame()], {} if known is None else known
        for group in self.groups:
            reach = self.catalogue.reach(group.channels)
            if reach and reach[1] > start and any(subject in subjects for subject in group.subjects):
                # A ticket counts from the moment it is entered, even if `now` was rounded down.
                is_discrete = self.plant.channels[group.channels[0]].is_discrete
                if (end := max(now, self.clock()) if is_discrete else now) > start:
                    key = group.channels[0]
                    if key not in known or known[key][0] != (start, end):
                        known[key] = (start, end), self.work_out(cursor, group, np.array([start, end]))
                    frames.append(known[key][1])
        return pl.concat(frames).filter(pl.col("subject").is_in(list(subjects)))


def _groups(plant: Plant) -> list[Group]:
    channels = plant.channels
    gas = {
        name
        for stream in plant.streams.values()
        for name in stream.channels
        if not channels[name].is_discrete
    }
    variants = [subject for name in plant.streams for subject in variant_subjects(plant, name)]
    groups = [Group(sorted(gas), list(plant.streams), variants)] if gas else []
    alike: dict[object, list[str]] = defaultdict(list)
    for name, channel in channels.items():
        if name not in gas:
            alike[channel.kind, channel.hold].append(name)
    for names in map(iter, alike.values()):
        while some := list(islice(names, _GROUP_SIZE)):
            groups.append(Group(some))
    return groups


def merged(spans: Iterable[Span]) -> list[Span]:
    """Spans less than two days apart are joined: one long rebuild is cheaper than many short ones."""
    merged: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if merged and start <= merged[-1][1] + 2 * DAY:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged
