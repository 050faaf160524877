"""Finds the gaps that the substitution table may fill, and the values that it puts in them.

A gap's values rest on the readings in and around it alone, so an hour comes out the same whichever
stretch of time is rebuilt.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aggregate.hourly.stream_minutes import possible_steps
from aggregate.readings.signals import load_signals
from aggregate.readings.step_function import Steps
from aggregate.store.catalogue import Catalogue
from aggregate.store.sql import Cursor, fetch
from calc.calibration.schedule import CalibrationSchedule
from calc.core.arrays import Times
from calc.core.instants import HOUR, Span
from calc.gas.minute_terms import possible_values
from calc.gas.stream import Stream
from calc.gas.substitution import LEAST_COVERED, LONG, LONGEST_GAP, NORMAL, REACH, Rule, rule_for, substitute

# Around a stretch: enough for any gap of the table's first row, its second, and its third.
_MARGINS = (10 * HOUR, 48 * HOUR, REACH)


class Fill(NamedTuple):
    """Each is missing outside the gaps."""

    low: Steps
    best: Steps
    high: Steps


@dataclass(frozen=True)
class Filler:
    cursor: Cursor
    catalogue: Catalogue
    schedule: CalibrationSchedule
    stream: Stream

    def fill(self, name: str, other: str, steps: Steps, edges: Times) -> Fill | None:
        """For the gaps of `name` in these hours. `other` is the stream's flow, or else its methane."""
        short = np.flatnonzero(steps.cells(edges).covered < np.diff(edges))
        if not len(short) or (reach := self.catalogue.reach([name])) is None:
            return None
        span = int(edges[short[0]]), int(edges[short[-1] + 1])
        own, gaps = _gaps(lambda *around: self._load(name, *around), span, reach)
        if not (gaps := [(gap, rule) for gap, rule in gaps if not self._is_disowned(name, gap)]):
            return None
        first = min(gap[0] - rule.window for gap, rule in gaps)
        witness = self._load(other, first, max(gap[1] + rule.window for gap, rule in gaps))
        filled = {
            gap: values
            for gap, rule in gaps
            if _looks_normal(witness, gap, rule) and (values := self._values(name, own, gap, rule))
        }
        if not filled:
            return None
        times, ends = np.array(list(filled)).ravel(), np.full(len(filled), np.nan)
        bounds = np.array(list(filled.values())).T
        return Fill(*(Steps(times, np.column_stack([values, ends]).ravel()) for values in bounds))

    def _load(self, name: str, start: int, end: int) -> Steps:
        signals = load_signals(self.cursor, self.catalogue, [name], start, end, self.schedule)
        return possible_steps(self.stream, signals, self.catalogue.channels)[name]

    def _is_disowned(self, name: str, gap: Span) -> bool:
        """Whether any of it was voided, or had no instrument."""
        voids = [(x.start, x.end) for x in self.catalogue.corrections.get(name, ()) if x.kind == "void"]
        spans = (*voids, *self.schedule.unfitted.get(name, ()))
        return any(start < gap[1] and gap[0] < end for start, end in spans)

    def _values(self, name: str, steps: Steps, gap: Span, rule: Rule) -> tuple[float, float, float] | None:
        if (reference := _reference(steps, gap, rule)) is None:
            return None
        starts, means, weights = reference
        # An hour from the gap's edge may be overdue at either of its ends.
        early, late = (self.schedule.bounds(name, starts + into, means) for into in (0, HOUR - 1))
        low, best, high = substitute(means, weights, rule)
        low = min(low, substitute(np.minimum(early[0], late[0]), weights, rule)[0])
        high = max(high, substitute(np.maximum(early[1], late[1]), weights, rule)[2])
        if name == self.stream.methane.channel:
            high = min(high, possible_values(self.stream.methane, self.catalogue.channels[name])[1])
        return low, best, high


def _gaps(
    load: Callable[[int, int], Steps], span: Span, reach: Span
) -> tuple[Steps, list[tuple[Span, Rule]]]:
    """Those in the span that are short enough, with steps that hold their reference windows."""
    for margin in _MARGINS:
        first, last = span[0] - margin, span[1] + margin
        steps, found, is_enough = load(first, last), [], True
        changes = [first, *np.clip(steps.gap_edges(), first, last).tolist(), last]
        for start, end in zip(changes[::2], changes[1::2], strict=True):
            is_endless = start == first <= reach[0] or reach[1] <= last == end
            if start < span[1] and span[0] < end and not is_endless and (rule := rule_for(end - start)):
                if first <= start - rule.window and end + rule.window <= last:
                    found.append(((start, end), rule))
                else:
                    is_enough = False
        if is_enough:
            break
    return steps, found


def _reference(steps: Steps, gap: Span, rule: Rule) -> tuple[Times, np.ndarray, np.ndarray] | None:
    """The start, the mean and the time covered of each hour on both sides. None if a side has too little."""
    side = np.arange(0, rule.window + 1, HOUR)
    edges = np.concatenate([gap[0] - rule.window + side, gap[1] + side])
    cells, middle = steps.measure(edges), len(side) - 1
    if min(cells.covered[:middle].sum(), cells.covered[middle + 1 :].sum()) < LEAST_COVERED * rule.window:
        return None
    kept = cells.covered > 0
    kept[middle] = False
    return edges[:-1][kept], cells.mean[kept], cells.covered[kept] / HOUR


def _looks_normal(steps: Steps, gap: Span, rule: Rule) -> bool:
    during, reference = steps.measure(np.array(gap)), _reference(steps, gap, rule)
    if reference is None or during.covered[0] < LEAST_COVERED * (gap[1] - gap[0]):
        return False
    usual = np.average(reference[1], weights=reference[2])
    return bool(abs(during.mean[0] - usual) <= NORMAL * abs(usual) * (1 + 1e-9))


def gaps_near(cursor: Cursor, names: Sequence[str], spans: Sequence[Span], closed: int) -> Iterator[Span]:
    """The gaps whose length or reference windows these spans may have changed.

    Outside the spans, and before `closed`, the stored hours still show where the gaps are.
    """
    spans = [(min(start, closed), end) for start, end in spans]
    unknown, reach = [*spans, (closed, 2**63 - 1)], REACH + 4 * HOUR
    for start, end in spans:
        for first, last in ((start - reach, start), (end, end + reach)):
            if max(first, 0) < min(last, closed):
                for gap, hours in _stored_gaps(cursor, names, first, min(last, closed), unknown):
                    rule = rule_for(min((hours + 2) * HOUR, LONGEST_GAP)) or LONG
                    is_near = gap[0] - rule.window < end and start < gap[1] + rule.window
                    if is_near and hours * HOUR <= LONGEST_GAP:
                        yield gap


def _stored_gaps(
    cursor: Cursor, names: Sequence[str], first: int, last: int, unknown: Sequence[Span]
) -> Iterator[tuple[Span, int]]:
    """Each span that may hold a gap, and the number of whole hours that it lacks."""
    query = "FROM hours WHERE start >= ? AND start < ? AND subject IN (SELECT unnest(?)) ORDER BY start"
    stored = fetch(cursor, query, [first, last, list(names)])
    for name in names:
        own = stored.filter(subject=name)
        own = own.filter(own["covered"] > 0)
        starts = own["start"].to_numpy()
        for start in starts[own["covered"].to_numpy() < 1].tolist():
            yield (start - HOUR, start + 2 * HOUR), 0
        opens, closes = np.append(first, starts + HOUR), np.append(starts, last)
        for run in zip(opens[opens < closes].tolist(), closes[opens < closes].tolist(), strict=True):
            for start, end in _outside(run, unknown):
                yield (start - HOUR, end + HOUR), (end - start) // HOUR


def _outside(span: Span, others: Sequence[Span]) -> Iterator[Span]:
    start, end = span
    for first, last in sorted(others):
        if start < min(first, end):
            yield start, min(first, end)
        start = max(start, last)
    if start < end:
        yield start, end
