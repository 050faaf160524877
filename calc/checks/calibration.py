"""Findings on instruments: not on record, not fitted, overdue for calibration, or soon due."""

from collections.abc import Collection, Iterator, Mapping

from calc.calibration.schedule import Overdue, Schedule, hours_within
from calc.core.findings import Finding
from calc.core.instants import local
from calc.core.periods import Part
from calc.gas.stream import Stream

NOTICE = 30  # days
_MOST_NAMED = 12


def review_upkeep(schedule: Schedule, part: Part, credited: Collection[str]) -> Iterator[Finding]:
    for name, instrument in schedule.instruments.items():
        if any(channel in credited for channel in instrument.channels):
            for lapse in schedule.overdue[name]:
                if hours := hours_within((lapse.start, lapse.end), part.start, part.end):
                    yield _overdue(schedule, lapse, hours, part.year)
    for name, spans in schedule.unfitted.items():
        if name in credited and (hours := sum(hours_within(span, part.start, part.end) for span in spans)):
            outcome = (
                "its tickets earn nothing" if schedule.channels[name].kind == "batch" else "it is missing"
            )
            message = (
                f"{name} had no instrument fitted for {hours:,.1f} h of {part.year}, where {outcome}: "
                "check `fitted` and `replaced`, and add any instrument that stood in."
            )
            yield Finding("not-fitted", name, "warning", message, {"year": part.year, "hours": hours})
    if not part.is_over:
        yield from coming_due(schedule, part.end)


def _overdue(schedule: Schedule, lapse: Overdue, hours: float, year: int) -> Finding:
    """Until a calibration shows the true error, the permissible one may be too small."""
    since = f"due on {lapse.due}" if lapse.due else "not calibrated before use"
    cure = (
        f"it was calibrated on {lapse.ended_by.day}; next time, do so before it is due"
        if lapse.ended_by
        else "calibrate it before verification, and enter that with `gasledger calibrate`"
    )
    message = (
        f"{lapse.instrument} ({since}) was out of calibration for {hours:,.1f} h of {year}, "
        f"where its readings are in doubt by {schedule.applied(lapse)}: {cure}."
    )
    evidence = {"year": year, "hours": hours}
    channels = tuple(schedule.instruments[lapse.instrument].channels)
    return Finding(
        "calibration-overdue",
        lapse.instrument,
        "warning",
        message,
        evidence,
        not lapse.ended_by,
        channels=channels,
    )


def lapses_in_words(schedule: Schedule, channels: Collection[str], part: Part) -> Iterator[str]:
    for name in channels:
        for lapse in schedule.lapses_in(name, part.start, part.end):
            hours = hours_within((lapse.start, lapse.end), part.start, part.end)
            error = schedule.applied(lapse)
            yield f"{name} is in doubt by {error} for {hours:,.1f} h, since {lapse.instrument} was overdue"


def coming_due(schedule: Schedule, now: int) -> Iterator[Finding]:
    today = local(now, schedule.zone).date()
    for name, lapses in schedule.overdue.items():
        lapse = next((each for each in lapses if schedule.fitted(name)[0] <= now < each.end), None)
        if lapse and lapse.due and now < lapse.start and (days := (lapse.due - today).days) <= NOTICE:
            message = (
                f"{name} is due for calibration on {lapse.due}, in {days} day(s): "
                "have it done by then, and enter it with `gasledger calibrate`."
            )
            yield Finding("calibration-due", name, "warning", message, {"days": days})


def overdue_now(schedule: Schedule, now: int) -> Iterator[Finding]:
    for name, lapses in schedule.overdue.items():
        for lapse in (each for each in lapses if each.start <= now < each.end):
            state = f"has been overdue since {lapse.due}" if lapse.due else "has never been calibrated"
            message = f"{name} {state}: calibrate it, and enter that with `gasledger calibrate`."
            yield Finding("calibration-overdue", name, "warning", message)


def review_unrecorded(
    credited: Collection[str], instrumented: Collection[str], streams: Mapping[str, Stream]
) -> Iterator[Finding]:
    """A switch, such as a flame detector, has no calibration."""
    switches = {name for gas in streams.values() for name in (gas.flame, gas.running, gas.flare_valve)}
    if names := [name for name in credited if name not in instrumented and name not in switches]:
        more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
        message = (
            f"No instrument is on record for {', '.join(names[:_MOST_NAMED])}{more}, and a verifier will ask "
            "for the calibrations: add an [instruments.NAME] table for each."
        )
        yield Finding("no-instrument", "plant", "info", message, {"channels": len(names)})
