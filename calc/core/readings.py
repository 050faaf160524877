"""Readings as they pass from a collector or a file to the store."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple


class Quality(IntEnum):
    """Why a reading is or is not good. The numbers are stored: add to them, and change none."""

    GOOD = 0
    NO_VALUE = 1  # the device or the file says that it has none
    NOT_A_NUMBER = 2  # NaN, infinity, a subnormal, or text
    DEVICE_FAULT = 3  # a status register, a quality field or a 4-20 mA signal out of range
    UNREACHABLE = 4  # the collector lost the device
    REFUSED = 5  # the device answered with an error
    STOPPED = 6  # the daemon stopped or crashed
    # The rest are judged against the plant file when readings are read, and never stored.
    OUT_OF_RANGE = 100
    WRONG_UNIT = 101
    VOIDED = 102  # by a correction
    REPLACED = 103  # the original, beside the value that a correction put in its place
    CORRECTED = 104  # that value

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


class Reject(NamedTuple):
    """Input that gave no reading at all, such as a payload that does not parse."""

    reason: str  # a stable code, counted in `status`
    detail: str  # the latest one is shown


@dataclass(slots=True)
class Batch:
    """Live readings from one source, column by column, each in its channel's unit."""

    origin: str  # the source's name
    channels: list[str] = field(default_factory=list)
    times: list[int] = field(default_factory=list)  # microseconds since 1970, UTC
    values: list[float | None] = field(default_factory=list)  # finite, and None only if not good
    qualities: list[int] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)

    def add(self, channel: str, time: int, value: float | None, quality: Quality = Quality.GOOD) -> None:
        self.channels.append(channel)
        self.times.append(time)
        self.values.append(value)
        self.qualities.append(quality)

    def __len__(self) -> int:
        return len(self.times)


@dataclass
class Outcome:
    """What became of received readings: each is stored, a repeat of a stored one, or set aside."""

    stored: int = 0
    repeated: int = 0
    set_aside: dict[str, int] = field(default_factory=dict)  # by reason
    bad: int = 0  # of those stored

    @property
    def received(self) -> int:
        return self.stored + self.repeated + sum(self.set_aside.values())
