"""A plant of 20 channels read every 10 s, with three gas streams, and years of noisy readings for it."""

from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from calc.core.instants import DAY, instant
from calc.core.readings import Batch
from gasledger.installation.load import load
from gasledger.ledger.ledger import Ledger

_TODAY = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
END = instant(_TODAY)
# The crediting year is nearly over, so that its totals are a whole year's and cannot be remembered.
_NEW_YEAR = _TODAY + timedelta(days=3 if f"{_TODAY + timedelta(days=2):%m-%d}" == "02-29" else 2)
POLL = 10_000_000
_STRETCH = 3 * DAY  # about what the daemon moves to the archive at once

LEVELS = {
    "flare_flow": ("m3/h", 120),
    "engine_flow": ("Nm3/h", 300),
    "boiler_flow": ("m3/h", 80),
    "methane": ("%", 60),
    "gas_temperature": ("degC", 35),
    "gas_pressure": ("mbarg", 40),
    "exhaust": ("degC", 650),
    "wastewater": ("m3/h", 60),
} | {f"probe_{number}": ("degC", 20 + number) for number in range(11)}
POLLED = [*LEVELS, "grid"]

_REST = """
grid = { unit = "kWh", kind = "counter", capacity = "400 kW" }
cod_in = { unit = "mg/L", kind = "sample" }
cod_out = { unit = "mg/L", kind = "sample" }

[gas.flare]
use = "enclosed_flare"
flow = "flare_flow"
methane = "methane"
temperature = "gas_temperature"
pressure = "gas_pressure"
basis = "dry"
exhaust_temperature = "exhaust"
limits = { flow = [40, 600], exhaust_temperature = [500, 1200] }

[gas.engine]
use = "engine"
flow = "engine_flow"
methane = "methane"
basis = "dry"

[gas.boiler]
use = "boiler"
flow = "boiler_flow"
methane = "methane"
temperature = "gas_temperature"
pressure = "gas_pressure"
basis = "dry"

[methodology]
name = "AMS-III.H"
version = 16
case = "d"

[[methodology.baseline.wastewater]]
system = "anaerobic_deep_lagoon"
flow = "wastewater"
cod_in = "cod_in"
removal = 0.85

[[methodology.project.wastewater]]
system = "anaerobic_reactor"
recovery = true
flow = "wastewater"
cod_in = "cod_in"
cod_out = "cod_out"

[[methodology.project.electricity]]
consumed = "grid"
factor = "0.7 t/MWh"
losses = 0.1
"""


def first_day(years: int) -> datetime:
    return _NEW_YEAR.replace(year=_NEW_YEAR.year - years)


def write_plant(folder: Path, years: int) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    lines = [
        f'[plant]\nname = "Benchmark"\ntimezone = "UTC"\nstart = {first_day(years):%Y-%m-%d}',
        f'year_starts = "{_NEW_YEAR:%m-%d}"\nbarometric_pressure = "100 kPa"\n\n[channels]',
        *(f'{name} = {{ unit = "{unit}", range = [0, 2000] }}' for name, (unit, _) in LEVELS.items()),
    ]
    (path := folder / "plant.toml").write_text("\n".join(lines) + _REST)
    return path


def polls(start: int, end: int) -> pl.DataFrame:
    """A column for each channel: 5 % noise in all the digits of a float32, and a rising counter."""
    times = np.arange(start, end, POLL)
    chance = np.random.default_rng(start // POLL)
    columns = {
        name: chance.normal(level, level / 20, len(times)).round(8 - len(str(level)))
        for name, (_, level) in LEVELS.items()
    }
    counted = ((times // POLL - 10**8) * 0.4 + chance.uniform(0, 0.3, len(times))).round(2)
    return pl.DataFrame({"time": times, **columns, "grid": counted})


def _frames(start: int, end: int) -> Iterator[pl.DataFrame]:
    for first in range(start, end, _STRETCH):
        samples = {"cod_in": 15_000.0 + first // DAY % 7 * 100, "cod_out": 2000.0 + first // DAY % 5 * 50}
        wide = (polls(first, min(first + _STRETCH, end)), pl.DataFrame({"time": first, **samples}))
        long = pl.concat(each.unpivot(index="time", variable_name="channel") for each in wide)
        yield long.with_columns(pl.col("time").cast(pl.Datetime("us", "UTC")), quality=0, place=0)


def live_batch(start: int, end: int) -> Batch:
    long = polls(start, end).unpivot(index="time").sort("time", maintain_order=True)
    names, times, values = (long[name].to_list() for name in ("variable", "time", "value"))
    return Batch("plc", names, times, values, [0] * long.height)


def plant_with_history(folder: Path, years: int) -> Path:
    """Its plant file. The readings run up to last midnight."""
    path = write_plant(folder, years)
    with closing(Ledger.open(load(path), lambda: END)) as ledger:
        ledger.import_frames("import:history", _frames(instant(first_day(years)), END))
    return path
