"""The time of a reading, in microseconds since 1970: read from a payload, or taken on receipt."""

import time
from datetime import UTC, datetime, timedelta, tzinfo

from calc.core.instants import MICROSECONDS
from ingest.limits import Refused, excerpt
from ingest.values import NUMBER

CLOCK_TOLERANCE = 600 * MICROSECONDS  # the store sets aside what is stamped further ahead
LATEST = 253_402_214_400 * MICROSECONDS  # in the year 9999: absurd stamps stay absurd, and stay dates

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def now() -> int:
    return time.time_ns() // 1000


def read_stamp(written: object, zone: tzinfo) -> int:
    if type(written) is int or type(written) is float:
        return _from_epoch(written)
    if isinstance(written, str) and len(text := written.strip()) < 64:
        if NUMBER.fullmatch(text):
            return _from_epoch(int(text) if text.isdigit() else float(text))
        try:
            return _from_calendar(datetime.fromisoformat(text.upper()), zone)
        except (ValueError, OverflowError):
            pass
    raise Refused(
        "bad-time",
        f"{excerpt(repr(written))} is not a time. Send ISO 8601, or a count since 1970 (s, ms, µs, ns).",
    )


def _from_epoch(count: float) -> int:
    """Its size tells the unit: the four do not overlap between 1973 and 5138."""
    if count < 1e11:
        return round(count * MICROSECONDS) if count > 0 else 0
    if count < 1e14:
        return round(count * 1000)
    if count < 1e17:
        return round(count)
    return int(min(count, LATEST * 1000) // 1000)


def _from_calendar(moment: datetime, zone: tzinfo) -> int:
    if moment.tzinfo:
        stamp = (moment - _EPOCH) // _MICROSECOND
    else:
        stamp, again = ((moment.replace(tzinfo=zone, fold=fold) - _EPOCH) // _MICROSECOND for fold in (0, 1))
        if again > stamp and now() > (stamp + again) // 2:  # autumn's repeated hour: the nearer one
            stamp = again
    return min(max(stamp, 0), LATEST)


class ReceiptClock:
    """Strictly increasing, since a channel has one reading per instant."""

    def __init__(self) -> None:
        self._last = 0

    def stamp(self) -> int:
        present = now()
        # A clock that was far ahead and has been put right must not drag its error along.
        self._last = self._last + 1 if 0 <= self._last - present < CLOCK_TOLERANCE else present
        return self._last
