"""What a year's records show beyond their sums. It makes findings, and never changes a figure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

HOTTEST_EXHAUST = 700.0  # °C: above it, the flaring tool of 2006 suspects an overloaded flare
FROZEN_HOURS = 12  # the shortest spell of one value that counts,
FROZEN_RATIO = 10  # and how many times as long as the channel's usual spell it must be
FEWEST_SPELLS = 10  # to show what is usual


class Frozen(NamedTuple):
    """The spells in which a channel that usually moves stood at one value other than zero."""

    spells: int
    hours: int
    since: int  # the start of the longest,
    value: float  # and its value, in the channel's unit


class LeftOut(NamedTuple):
    """The samples or tickets that were bad for one reason."""

    channel: str
    reason: str
    n: int
    first: int  # its time,
    value: float | None  # and its value


@dataclass(frozen=True)
class Patterns:
    frozen: Mapping[str, Frozen] = field(default_factory=dict)
    overheated: Mapping[str, int] = field(default_factory=dict)  # hours with gas, by flare
    left_out: tuple[LeftOut, ...] = ()
    daily_flow: Mapping[str, Mapping[int, float]] = field(default_factory=dict)  # m3/h, by the day's ordinal
