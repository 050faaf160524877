"""Findings on instruments: not on record, not fitted, overdue for calibration, or soon due."""

from collections.abc import Collection, Iterator, Mapping

from calc.calibration.schedule import CalibrationSchedule, OverdueSpan, hours_within
from calc.core.findings import Finding
from calc.core.instants import local
from calc.core.periods import YearPart
from calc.gas.stream import Stream

NOTICE = 30  # days
_MOST_NAMED = 12


def review_upkeep(
    schedule: CalibrationSchedule, part: YearPart, credited: Collection[str]
) -> Iterator[Finding]:
    for name, instrument in schedule.instruments.items():
        if any(channel in credited for channel in instrument.channels):
            for span in schedule.overdue_by_instrument[name]:
                if hours := hours_within((span.start, span.end), part.start, part.end):
                    yield _overdue_finding(schedule, span, hours, part.year)
    for name, spans in schedule.unfitted.items():
        if name in credited and (hours := sum(hours_within(each, part.start, part.end) for each in spans)):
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


def _overdue_finding(schedule: CalibrationSchedule, span: OverdueSpan, hours: float, year: int) -> Finding:
    """Until a calibration shows the true error, the permissible one may be too small."""
    since = f"due on {span.due}" if span.due else "not calibrated before use"
    cure = (
        f"it was calibrated on {span.ended_by.day}; next time, do so before it is due"
        if span.ended_by
        else "calibrate it before verification, and enter that with `gasledger calibrate`"
    )
    message = (
        f"{span.instrument} ({since}) was out of calibration for {hours:,.1f} h of {year}, "
        f"where its readings are in doubt by {schedule.applied(span)}: {cure}."
    )
    evidence = {"year": year, "hours": hours}
    channels = tuple(schedule.instruments[span.instrument].channels)
    return Finding(
        "calibration-overdue",
        span.instrument,
        "warning",
        message,
        evidence,
        not span.ended_by,
        channels=channels,
    )


def overdue_in_words(
    schedule: CalibrationSchedule, channels: Collection[str], part: YearPart
) -> Iterator[str]:
    for name in channels:
        for span in schedule.overdue_in(name, part.start, part.end):
            hours = hours_within((span.start, span.end), part.start, part.end)
            error = schedule.applied(span)
            yield f"{name} is in doubt by {error} for {hours:,.1f} h, since {span.instrument} was overdue"


def coming_due(schedule: CalibrationSchedule, now: int) -> Iterator[Finding]:
    today = local(now, schedule.zone).date()
    for name, spans in schedule.overdue_by_instrument.items():
        span = next((each for each in spans if schedule.fitted(name)[0] <= now < each.end), None)
        if span and span.due and now < span.start and (days := (span.due - today).days) <= NOTICE:
            message = (
                f"{name} is due for calibration on {span.due}, in {days} day(s): "
                "have it done by then, and enter it with `gasledger calibrate`."
            )
            yield Finding("calibration-due", name, "warning", message, {"days": days})


def overdue_now(schedule: CalibrationSchedule, now: int) -> Iterator[Finding]:
    for name, spans in schedule.overdue_by_instrument.items():
        for span in (each for each in spans if each.start <= now < each.end):
            state = f"has been overdue since {span.due}" if span.due else "has never been calibrated"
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
