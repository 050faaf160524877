"""Instants and spans of time. An instant is microseconds since 1970, UTC."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo

MICROSECONDS = 1_000_000  # in a second
MINUTE = 60 * MICROSECONDS
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Span = tuple[int, int]  # its start, and its end, which is not included


def instant(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def local(at: int, zone: tzinfo) -> datetime:
    return (_EPOCH + timedelta(microseconds=at)).astimezone(zone)


def midnight(day: date, zone: tzinfo) -> int:
    return instant(datetime.combine(day, time(), zone))


def next_month(day: date) -> date:
    return (day.replace(day=1) + timedelta(days=31)).replace(day=1)
