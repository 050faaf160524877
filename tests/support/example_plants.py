"""The plants of config/examples, filled with seeded readings around their design values.

Every 30 days, each logged channel has a gap and each flare runs cold. The first sampled channel scatters so
widely that it misses its precision.
"""

import re
from datetime import timedelta

import numpy as np
import polars as pl

from calc.core.instants import DAY, HOUR, midnight
from calc.core.units import parse_unit
from tests.support.environment import ROOT
from tests.support.plants import RunningPlant

FOLDER = ROOT / "config" / "examples"
EXAMPLES = sorted(path.stem for path in FOLDER.glob("*-v[0-9][0-9].toml"))
GAP_HOURS, COLD_HOURS = 7, 5
COLD_DAY = 2  # of each 30, counted from 0. A channel's gap is on day 3 + its place in the plant file
_CYCLE = 30 * DAY
_SCATTER = (1.3, 0.1, 1.3, 1.3)


def example_text(name, start=None):
    """`start` moves the first day of crediting, so that a short run can cross a new year."""
    text = (FOLDER / f"{name}.toml").read_text()
    return re.sub(r"(?m)^start = \S+", f"start = {start}", text, count=1) if start else text


def example_plant(folder, name, until, start=None, every=timedelta(minutes=15)):
    """A RunningPlant whose clock stands at `until`, with readings up to then. The caller closes it."""
    folder.mkdir(parents=True, exist_ok=True)
    return fill(RunningPlant(folder, example_text(name, start), now=until), every)


def fill(running, every=timedelta(minutes=15)):
    """Imports readings for any plant's channels, from the start of crediting to its clock's time."""
    plant = running.installation.plant
    span = midnight(plant.calendar.start, plant.calendar.zone), running.at(running.now)
    readings = pl.concat(_frames(plant, *span, every // timedelta(microseconds=1)))
    running.ledger.import_frames("import:example", readings.iter_slices(200_000))
    return running


def _frames(plant, start, end, step):
    for place, name in enumerate(plant.channels):
        times, values = _readings(plant, name, place, start, end, step)
        frame = pl.DataFrame({"time": pl.Series(times).cast(pl.Datetime("us", "UTC")), "value": values})
        yield frame.with_columns(channel=pl.lit(name), quality=0, place=0)


def _readings(plant, name, place, start, end, step):
    channel, random = plant.channels[name], np.random.default_rng(place)
    usual = _usual(plant, name)

    def around(times):
        steady = channel.design_value is None and not channel.unit.fits("K")  # a flame, or "running"
        return usual * (np.ones(len(times)) if steady else random.uniform(0.95, 1.05, len(times)))

    if channel.kind == "sample":
        times = np.arange(start + 9 * HOUR, end, 7 * DAY)
        return times, usual * np.resize(_SCATTER, len(times)) if name == scattered(plant) else around(times)
    if channel.kind == "batch":
        times = np.arange(start + 6 * HOUR, end, 4 * HOUR)
        return times, 4 * around(times)
    if channel.kind == "counter":  # it bridges any gap but one at its start
        times = np.arange(start + GAP_HOURS * HOUR, end + 1, step)
        return times, np.cumsum(around(times) * step / HOUR)
    times = np.arange(start, end, step)
    values, into_cycle = around(times), (times - start) % _CYCLE

    def during(day, hours):
        return (into_cycle >= day * DAY) & (into_cycle < day * DAY + hours * HOUR)

    if name in _thermocouples(plant):
        values[during(COLD_DAY, COLD_HOURS)] = parse_unit("degC").convert(300, channel.unit)
    kept = ~during(3 + place % 27, GAP_HOURS)
    return times[kept], values[kept]


def scattered(plant):
    """The channel that misses its precision, if the plant has samples."""
    sampled = (name for name, each in plant.channels.items() if each.kind == "sample")
    return next((name for name in sampled if not plant.channels[name].unit.fits("K")), None)


def _thermocouples(plant):
    return {stream.exhaust_temperature for stream in plant.streams.values()}


def _usual(plant, name):
    """In the channel's unit; for a counter or a batch, in an hour."""
    channel = plant.channels[name]
    if channel.design_value is None:
        celsius = 900 if name in _thermocouples(plant) else 27
        return parse_unit("degC").convert(celsius, channel.unit) if channel.unit.fits("K") else 1.0
    if channel.amount_unit:
        return channel.design_value.to(f"{channel.amount_unit}/h") / channel.amount_scale
    return channel.design_value.to(channel.unit.text)
