"""The simulated mill's readings. They are a function of time, so live ones carry on from its history."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from calc.core.arrays import Floats, Times
from calc.core.instants import DAY, HOUR, MINUTE

LOGGED_EVERY = 10 * MINUTE
SAMPLED_EVERY = 3 * DAY
# A year has no figure until it has two samples, so a close pair is taken in its first minute.
_FIRST_SAMPLES = (0, MINUTE // 2)
_LAB = {"cod_in": (14_600, 0.11), "cod_digested": (1_900, 0.62), "cod_out": (210, 0.12)}  # median, spread

# Each fault: how many days ago it began, and how many days it lasted.
OUTAGE = (290, 1.5)
ENGINE_OVERHAUL = (200, 6)
COLD_FLARE = (75, 9)
ANALYSER_FAULT = (33, 0.3)
TOTALISER_DROPOUT = (12, 0.05)
FAULTS = "an outage, an engine overhaul, a cold flare, an analyser fault and a totaliser dropout"


def process_values(times: Times, noise: np.random.Generator) -> dict[str, Floats]:
    def wave(days: float, phase: float = 0) -> Floats:
        return np.sin(2 * np.pi * times / (days * DAY) + phase)

    def scatter(deviation: float) -> Floats:
        return noise.normal(0, deviation, len(times))

    season = 1 + 0.16 * wave(365.25, 1.3) + 0.04 * wave(17)
    gas = 395 * season * (1 + 0.05 * wave(1, 2))  # Nm3/h
    engine = np.minimum(gas - 55, 340)
    hours = times / HOUR
    return {
        "wastewater": (58 * season * (1 + 0.12 * wave(1)) + scatter(1.2)).round(1),
        "engine_flow": (engine + scatter(4)).round(1),
        "flare_flow": ((gas - engine) * 1.09 + scatter(3)).round(1),
        "methane": (60.5 + 1.2 * wave(23) + scatter(0.3)).round(2),
        "gas_temperature": (33.5 + 2 * wave(1, 0.5) + scatter(0.2)).round(1),
        "gas_pressure": (41 + 3 * wave(0.31) + scatter(0.8)).round(1),
        "flare_temperature": (600 + (gas - engine) * 0.35 + scatter(9)).round(),
        "grid_import": np.floor(95 * (hours - 400_000) + 70 * wave(1)),
    }


def history(start: int, now: int) -> Iterator[pl.DataFrame]:
    """The logged channels, for an import: the same on every run for the same dates."""
    noise = np.random.default_rng(2006)
    times = np.append(np.arange(start, now, LOGGED_EVERY), now)  # a totaliser counts up to its last reading
    values = process_values(times, noise)

    def during(fault: tuple[float, float]) -> np.ndarray:
        return (times >= now - fault[0] * DAY) & (times < now - (fault[0] - fault[1]) * DAY)

    overhaul = during(ENGINE_OVERHAUL)
    values["flare_flow"][overhaul] += (values["engine_flow"][overhaul] * 1.09).round(1)
    values["engine_flow"][overhaul] = 0
    values["flare_temperature"][during(COLD_FLARE)] -= 230
    values["methane"][during(ANALYSER_FAULT)] = 0.4
    values["grid_import"][during(TOTALISER_DROPOUT)] = 0
    logged = ~during(OUTAGE)
    for name, column in values.items():
        yield _frame(name, times[logged], column[logged])


def lab_samples(new_year: int, after: int, until: int) -> Iterator[pl.DataFrame]:
    """Those of the year that begins at `new_year`, and that are taken in (after, until]."""
    regular = np.arange(SAMPLED_EVERY, 365 * DAY, SAMPLED_EVERY)
    times = new_year + np.concatenate([_FIRST_SAMPLES, regular])
    # With this seed, a year's samples of cod_digested just miss the precision.
    draws = np.random.default_rng(273).normal(0, 1, (len(times), len(_LAB)))
    draws[: len(_FIRST_SAMPLES)] /= 20
    if (due := (times > after) & (times <= until)).any():
        for (name, (median, spread)), own in zip(_LAB.items(), draws.T, strict=True):
            yield _frame(name, times[due], (median * np.exp(spread * own[due])).round())


def _frame(channel: str, times: Times, values: Floats) -> pl.DataFrame:
    frame = pl.DataFrame({"time": pl.Series(times).cast(pl.Datetime("us", "UTC")), "value": values})
    return frame.with_columns(channel=pl.lit(channel), quality=0, place=0)
