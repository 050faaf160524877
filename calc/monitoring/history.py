"""What the records of a year's part show, and the value of each Observation that follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress, groupby
from statistics import fmean

from calc.calibration.schedule import CalibrationSchedule
from calc.core.channel import Channel
from calc.core.periods import YearPart
from calc.engine.evaluation import Values
from calc.engine.terms import Observation
from calc.monitoring.anomalies import Patterns
from calc.sampling import SampleMean, sample_mean

# A statistic is a figure and a variant, as in "destroyed_below". A channel has only the total's errors.
FIGURES = ("total", "destroyed", "unburnt")
ERRORS = ("below", "above")
SUBSTITUTES = ("substituted_low", "substituted", "substituted_high")
SUBSTITUTED = "substituted"  # hours
SUMMED = (*(f"{figure}_{variant}" for variant in (*ERRORS, *SUBSTITUTES) for figure in FIGURES), SUBSTITUTED)
_OF_SAMPLES = ("sample_error", "month_error")


@dataclass(frozen=True)
class MonthlySums:
    """A channel's or a stream's hourly records, summed for each slice."""

    total: Sequence[float]  # the amount; for a level, its integral over hours
    destroyed: Sequence[float]  # streams only
    covered: Sequence[float]  # hours
    negative: Sequence[float]  # the part of an amount's total that is from hours or tickets below zero
    count: int  # good readings
    glitches: int  # counters only
    lowest: float | None  # hourly mean; for an amount, its rate
    highest: float | None


@dataclass(frozen=True)
class EfficiencyHours:
    """The hours in which a stream carried methane, and was given one reason for its efficiency."""

    stream: str
    reason: str
    hours: int
    sent: Sequence[float]  # tonnes of methane, in each slice
    destroyed: Sequence[float]

    @property
    def efficiency(self) -> float:
        return sum(self.destroyed) / sum(self.sent)


@dataclass(frozen=True)
class Adjustments:
    """What late calibration and the substitution table add to the records, or take from them."""

    schedule: CalibrationSchedule | None = None
    sums: Mapping[tuple[str, str], Sequence[float]] = field(default_factory=dict)  # by subject and statistic
    sample_errors: Mapping[str, Sequence[float]] = field(default_factory=dict)  # of each sample

    def substituted(self, subject: str) -> float:
        """Hours."""
        return sum(self.sums.get((subject, SUBSTITUTED), ()))

    def values(
        self, wanted: Observation, part: YearPart, times: Sequence[int], weights: Sequence[float] | None
    ) -> Sequence[float]:
        """In each slice. `times` and `weights` are those of the subject's samples."""
        if wanted.statistic in SUMMED:
            return self.sums.get((wanted.subject, wanted.statistic), [0.0] * len(part.slices))
        errors = self.sample_errors.get(wanted.subject, [0.0] * len(times))
        samples = list(zip(times, errors, weights or [1.0] * len(times), strict=True))

        def mean(start: int, end: int) -> float:
            """A month with no sample takes one of the year's, which may have the largest error."""
            own = [(error, weight) for at, error, weight in samples if start <= at < end and weight]
            return fmean(*zip(*own, strict=True)) if own else max(errors, default=0.0)

        if wanted.statistic == "sample_error":
            return [mean(0, 2**63)] * len(part.slices)
        months = ([each for each in part.slices if each.month == piece.month] for piece in part.slices)
        return [mean(month[0].start, month[-1].end) for month in months]


@dataclass(frozen=True)
class Observed:
    """All that the records of one part of a year show, by channel or stream."""

    monthly_sums: Mapping[str, MonthlySums] = field(default_factory=dict)
    samples: Mapping[str, Sequence[tuple[int, float]]] = field(default_factory=dict)  # time, value
    efficiency_hours: Sequence[EfficiencyHours] = ()
    weights: Mapping[str, Sequence[float]] = field(default_factory=dict)  # of samples, if not equal
    patterns: Patterns = field(default_factory=Patterns)
    adjustments: Adjustments = field(default_factory=Adjustments)
    _means: dict[tuple[str, float], SampleMean] = field(default_factory=dict, init=False, compare=False)

    def sample_mean(self, name: str, confidence: float, zero: float) -> SampleMean:
        """Kept, since a past year's records are, and every later period needs its means."""
        if (name, confidence) not in self._means:
            values = [value for _, value in self.samples.get(name, ())]
            self._means[name, confidence] = sample_mean(values, confidence, zero, self.weights.get(name))
        return self._means[name, confidence]

    def covered(self, subject: str) -> float:
        return sum(self.monthly_sums[subject].covered) if subject in self.monthly_sums else 0.0


class History:
    """The records of consecutive parts. `before` is all that came earlier: it counts for extremes only."""

    def __init__(
        self,
        parts: Sequence[YearPart],
        observed: Sequence[Observed],
        before: Observed,
        channels: Mapping[str, Channel],
        confidence: float,
    ) -> None:
        self.parts, self.observed, self.channels, self.confidence = parts, observed, channels, confidence
        self._before = before

    def up_to(self, part: int) -> "History":
        """The same parts, as if there were no records from that one on."""
        observed = [each if number < part else Observed() for number, each in enumerate(self.observed)]
        return History(self.parts, observed, self._before, self.channels, self.confidence)

    def sample_mean(self, part: int, name: str) -> SampleMean:
        return self.observed[part].sample_mean(name, self.confidence, self.channels[name].unit.true_zero)

    def month_means(self, part: int, name: str) -> list[float | None]:
        """For each slice, the mean of its month's samples. None if it has none."""
        samples = self.observed[part].samples.get(name, ())
        weights = self.observed[part].weights.get(name) or [1.0] * len(samples)
        means: list[float | None] = []
        for _, group in groupby(self.parts[part].slices, lambda piece: piece.month):
            pieces = list(group)
            inside = [pieces[0].start <= time < pieces[-1].end for time, _ in samples]
            values, own = [value for _, value in compress(samples, inside)], list(compress(weights, inside))
            means += [fmean(values, own) if any(own) else None] * len(pieces)
        return means

    def _month_bound(self, part: int, name: str, bound: str) -> Values:
        """A month with no sample lies between the year's lowest and highest."""
        if not self.has_data(part, name):
            return [None] * len(self.parts[part].slices)
        values = [value for _, value in self.observed[part].samples[name]]
        unsampled = {"low": min(values), "mean": self.sample_mean(part, name).mean, "high": max(values)}
        return [unsampled[bound] if mean is None else mean for mean in self.month_means(part, name)]

    def has_data(self, part: int, subject: str) -> bool:
        """One stream's silence is a gap, since the plant's other streams bound it."""
        observed = self.observed[part]
        if subject not in self.channels:
            return any(
                observed.covered(other) for other in observed.monthly_sums if other not in self.channels
            )
        if self.channels[subject].kind == "sample":
            return self.sample_mean(part, subject).n > 1
        return self.channels[subject].kind == "batch" or observed.covered(subject) > 0

    def observe(self, wanted: Observation) -> Values:
        subject, statistic = wanted.subject, wanted.statistic
        if statistic in SUMMED or statistic in _OF_SAMPLES:
            return [x for part in range(len(self.parts)) for x in self._adjustment(part, wanted)]
        if statistic == "samples":  # how many were taken in each slice
            return [
                sum(piece.start <= time < piece.end for time, _ in observed.samples.get(subject, ()))
                for part, observed in zip(self.parts, self.observed, strict=True)
                for piece in part.slices
            ]
        if statistic in ("lowest", "highest"):
            return self._each_slice(self._extremes(subject, statistic))
        if statistic == "year_lowest":
            return self._each_slice(
                [getattr(x.monthly_sums.get(subject), "lowest", None) for x in self.observed]
            )
        if statistic in ("sample_lowest", "sample_highest"):
            pick = min if statistic == "sample_lowest" else max
            taken = ([value for _, value in each.samples.get(subject, ())] for each in self.observed)
            return self._each_slice([pick(values) if values[1:] else None for values in taken])
        if statistic in ("month_low", "month_mean", "month_high"):
            bound = statistic.removeprefix("month_")
            return [x for part in range(len(self.parts)) for x in self._month_bound(part, subject, bound)]
        if statistic in ("sample_low", "sample_mean", "sample_high"):
            means = (self.sample_mean(part, subject) for part in range(len(self.parts)))
            bound = statistic.removeprefix("sample_")
            return self._each_slice([getattr(mean, bound) if mean.n > 1 else None for mean in means])
        values: list[float | None] = []
        for number, (part, observed) in enumerate(zip(self.parts, self.observed, strict=True)):
            if not self.has_data(number, subject):
                values += [None] * len(part.slices)
            elif subject in observed.monthly_sums:
                values += getattr(observed.monthly_sums[subject], statistic)
            else:
                values += [0.0] * len(part.slices)
        return values

    def _adjustment(self, part: int, wanted: Observation) -> Values:
        observed = self.observed[part]
        times = [time for time, _ in observed.samples.get(wanted.subject, ())]
        return observed.adjustments.values(
            wanted, self.parts[part], times, observed.weights.get(wanted.subject)
        )

    def _extremes(self, subject: str, statistic: str) -> Values:
        pick = max if statistic == "highest" else min
        so_far: list[float] = []
        extremes = []
        for seen in (self._before, *self.observed):
            if (value := getattr(seen.monthly_sums.get(subject), statistic, None)) is not None:
                so_far.append(value)
            extremes.append(pick(so_far, default=None))
        return extremes[1:]

    def _each_slice(self, by_part: Values) -> Values:
        return [value for part, value in zip(self.parts, by_part, strict=True) for _ in part.slices]
