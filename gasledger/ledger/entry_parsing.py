"""Reads an entry as it was typed, at the command line or in a form. Each refusal names its field."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo

from aggregate.store.clock import NOT_BEFORE
from calc.calibration.tolerance import parse_tolerance
from calc.core.channel import Channel
from calc.core.errors import FieldProblem, suggest
from calc.core.instants import DAY, instant, local, midnight
from calc.core.journal_entries import Entry
from calc.core.units import parse_quantity
from config.plant import Plant
from gasledger.ledger.interface import Draft

LONGEST_TEXT = 2000
_FURTHEST_AHEAD = 366 * DAY  # for a planned shutdown, or a note about one


def text(draft: Draft, field: str, lack: str) -> str:
    written = draft.get(field)
    if not isinstance(written, str) or not written.strip():
        raise FieldProblem(field, lack)
    if len(written) > LONGEST_TEXT:
        raise FieldProblem(field, f"keep it to {LONGEST_TEXT:,} characters")
    return written.strip().encode("utf-8", "replace").decode()


def is_given(draft: Draft, field: str) -> bool:
    return draft.get(field) not in (None, "", [])


def moment(draft: Draft, field: str, zone: tzinfo, *, day_ends: bool = False) -> int:
    """A bare date is its 00:00; with `day_ends`, the end of that day."""
    written = text(draft, field, "give a date or a time, such as 2025-03-31 or 2025-03-31 14:30")
    try:
        if len(written) <= len("2025-03-31"):
            at = midnight(date.fromisoformat(written) + timedelta(days=day_ends), zone)
        elif (time := datetime.fromisoformat(written)).tzinfo:
            at = instant(time)
        elif (at := instant(time.replace(tzinfo=zone))) != instant(time.replace(tzinfo=zone, fold=1)):
            offset = local(at, zone).isoformat()[-6:]
            raise FieldProblem(field, f"the clock changes at {written}: add its offset, such as {offset}")
    except (ValueError, OverflowError) as error:
        raise FieldProblem(field, f"{written!r} is not a time such as 2025-03-31 14:30") from error
    if at < NOT_BEFORE:
        raise FieldProblem(field, f"{written} is before 1990")
    return at


def amount(draft: Draft, field: str, channel: Channel) -> float:
    """In the channel's unit. A bare number is in that unit already."""
    written = str(draft.get(field, ""))
    try:
        value = float(written)
    except ValueError:
        try:
            value = parse_quantity(written).to(channel.unit.text)
        except ValueError as error:
            raise FieldProblem(field, f"{written!r} is not a number in {channel.unit}") from error
    if not math.isfinite(value):
        raise FieldProblem(field, f"{written!r} is not a number in {channel.unit}")
    return value


def _span(draft: Draft, plant: Plant, latest: int) -> tuple[int, int]:
    zone = plant.calendar.zone
    start, end = moment(draft, "from", zone), moment(draft, "to", zone, day_ends=True)
    if end <= start:
        raise FieldProblem("to", "the span must end after it starts")
    if start >= latest or end > latest + DAY:
        raise FieldProblem("from" if start >= latest else "to", "that is too far ahead: check the date")
    return start, min(end, latest)


def _channels(draft: Draft, plant: Plant) -> list[str]:
    """A gas stream's name stands for its meter."""
    written = draft.get("channel") or []
    names = {name: stream.meter for name, stream in plant.streams.items()} | {
        name: name for name in plant.channels
    }
    chosen = [str(each) for each in written] if isinstance(written, list) else [str(written)]
    for name in chosen:
        if name not in names:
            raise FieldProblem("channel", f"there is no channel {name!r}. {suggest(name, names)}")
    return list(dict.fromkeys(names[name] for name in chosen))


def _correction(entry: Entry, draft: Draft, plant: Plant, now: int) -> Entry:
    if not (names := _channels(draft, plant)):
        raise FieldProblem("channel", "name the channel whose readings are wrong")
    if len(names) > 1 and (entry.kind == "replace" or is_given(draft, "was")):
        raise FieldProblem("channel", "a value belongs to one channel: name only one")
    if not is_given(draft, "at"):
        start, end = _span(draft, plant, now)
    elif is_given(draft, "from") or is_given(draft, "to"):
        raise FieldProblem("at", "give either one reading's time, or from and to, but not both")
    else:
        end = (start := moment(draft, "at", plant.calendar.zone)) + 1
    channel = plant.channels[names[0]]
    value = amount(draft, "value", channel) if entry.kind == "replace" else None
    if value is not None and channel.range and not channel.range[0] <= value <= channel.range[1]:
        raise FieldProblem("value", f"{value:g} is outside the range of {names[0]}, {list(channel.range)}")
    if value is not None and channel.kind == "counter" and end - start > 1:
        raise FieldProblem(
            "from", "a counter's readings are replaced one by one: give one's time, or void the span"
        )
    was = amount(draft, "was", channel) if is_given(draft, "was") else None
    if was is not None and end - start > 1:
        raise FieldProblem("was", "it picks among the readings of one instant: give that time")
    unit = None if value is None and was is None else channel.unit.text
    return replace(entry, start=start, end=end, channels=tuple(names), unit=unit, value=value, was=was)


def _note(entry: Entry, draft: Draft, plant: Plant, now: int) -> Entry:
    start, end = _span(draft, plant, now + _FURTHEST_AHEAD)
    return replace(entry, start=start, end=end, channels=tuple(_channels(draft, plant)))


def _shutdown(entry: Entry, draft: Draft, plant: Plant, now: int) -> Entry:
    flows = [name for name, each in plant.channels.items() if each.amount_unit and not each.is_discrete]
    entry = _note(entry, draft, plant, now)
    if others := [name for name in entry.channels if name not in flows]:
        raise FieldProblem("channel", f"only a flow stops in a shutdown, and {others[0]} is none")
    # A plant that stands still draws power, so energy stops only where it is named.
    names = entry.channels or [name for name in flows if plant.channels[name].amount_unit != "MWh"]
    if not names:
        raise FieldProblem("channel", "the plant has no flow that could stop")
    return replace(entry, channels=tuple(names))


def _calibration(entry: Entry, draft: Draft, plant: Plant, now: int) -> Entry:
    name = text(draft, "instrument", "name the instrument that was calibrated")
    if name not in plant.instruments:
        cure = suggest(name, plant.instruments) if plant.instruments else "Add an [instruments.NAME] table."
        raise FieldProblem("instrument", f"there is no instrument {name!r}. {cure}")
    instrument, at = plant.instruments[name], moment(draft, "at", plant.calendar.zone)
    if at > now:
        raise FieldProblem("at", "that is still to come: enter a calibration once it is done")
    written = text(draft, "error", 'give the error that was found, with its unit, such as "0.4 %"')
    try:
        instrument.errors(error := parse_tolerance(written), plant.channels)
    except ValueError as problem:
        raise FieldProblem("error", str(problem)) from problem
    certificate = text(draft, "certificate", "give its number") if is_given(draft, "certificate") else None
    details = {
        "instrument": name,
        "serial": instrument.serial,
        "error": str(error),
        "certificate": certificate,
    }
    return replace(entry, start=at, end=at + 1, channels=instrument.channels, details=details)


READERS: dict[str, Callable[[Entry, Draft, Plant, int], Entry]] = {
    "void": _correction,
    "replace": _correction,
    "shutdown": _shutdown,
    "note": _note,
    "calibration": _calibration,
}
