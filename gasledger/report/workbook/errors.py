"""An overdue instrument's error, as a formula over the cell that holds the reading."""

import numpy as np

from calc.calibration.schedule import Schedule
from calc.calibration.tolerance import Error
from gasledger.report.workbook.sheets import Formula


def error_formula(schedule: Schedule, channel: str, at: int, reading: Formula, scale: float = 1.0) -> Formula:
    """`scale` is the reading's units in one of the channel's."""

    def written(error: Error) -> str:
        distance = f"{reading.text}-({error.zero!r})" if error.zero else reading.text
        return f"{error.share:.12g}*ABS({distance})" if error.share else repr(error.size * scale)

    lapses = schedule.lapses_in(channel, at, at + 1)
    text = "+".join(f"MAX({','.join(map(written, lapse.errors[channel]))})" for lapse in lapses)
    value = schedule.error(channel, np.array([at]), np.array([reading.value], np.float64) / scale)[0]
    return Formula(text or "0", float(value) * scale)
