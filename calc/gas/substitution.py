"""The substitution table for gaps in a gas stream's flow or methane fraction. See docs/gaps.md."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from calc.core.arrays import Floats
from calc.core.channel import Channel
from calc.core.instants import DAY, HOUR
from calc.gas.stream import Stream
from calc.sampling import student_t

GapPolicy = Literal["worst_case", "substitution"]

SUBSTITUTION = "TOOL08, appendix on missing biogas data"
LONGEST_GAP = 7 * DAY
CONFIDENCE = 0.95
NORMAL = 0.2  # the other input's mean in the gap is within this share of its mean around it
LEAST_COVERED = 0.5  # of each reference window, and of the gap by the other input


class Rule(NamedTuple):
    window: int  # on each side of the gap
    takes_limits: bool


SHORT, MIDDLE, LONG = Rule(4 * HOUR, False), Rule(24 * HOUR, True), Rule(72 * HOUR, True)
REACH = LONGEST_GAP + LONG.window  # how far from an hour the readings lie that can bear on it


def rule_for(length: int) -> Rule | None:
    if length < 6 * HOUR:
        return SHORT
    return MIDDLE if length <= DAY else LONG if length <= LONGEST_GAP else None


def substitute(means: Floats, weights: Floats, rule: Rule) -> tuple[float, float, float]:
    """Low, best and high, from the reference hours' means and the time that each covers."""
    mean, n = float(means @ weights / weights.sum()), len(means)
    if not rule.takes_limits:
        return mean, mean, mean
    deviation = math.hypot(*(weights / weights.mean() * (means - mean))) / math.sqrt(n - 1)
    half_width = student_t(CONFIDENCE, n - 1) * deviation / math.sqrt(n)
    return mean - half_width, mean, mean + half_width


def fillable(stream: Stream, channels: Mapping[str, Channel]) -> tuple[str, ...]:
    """Its flow and its methane. None unless both are logged, and something shows that its device ran."""
    pair = (stream.meter, stream.methane.channel or "")
    is_logged = all(name and not channels[name].is_discrete for name in pair)
    is_watched = stream.flame or stream.exhaust_temperature or stream.running
    return pair if is_logged and is_watched and stream.use not in ("vent", "collected") else ()
