"""A plant with gas streams and next to nothing else, so that MD and PE show their methane alone."""

import json
import re
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from calc.core.instants import midnight
from calc.core.periods import LATEST, Calendar, Period
from calc.engine.evaluation import Evaluator

DAY, NEXT_DAY = "2025-03-01", "2025-03-02"
GWP = 21
DENSITY = 101325 * 16.04 / (8314 * 273.15) / 1000  # t/Nm3

CHANNELS = {
    "gas": 'unit = "Nm3/h"',
    "ch4": 'unit = "%"',
    "flame": 'unit = "bool"',
    "exhaust": 'unit = "degC"',
    "running": 'unit = "bool"',
    "valve": 'unit = "bool"',
    "heat": 'unit = "degC"',
    "push": 'unit = "Pa"',
    "water": 'unit = "g/m3"',
    "oxygen": 'unit = "%"',
    "slip": 'unit = "mg/m3"',
    "stack": 'unit = "Nm3/h"',
    "tests": 'unit = "%", kind = "sample"',
}


def stream(use, keys="", *, name="main", flow="gas", methane="ch4"):
    basis = "" if "basis" in keys else 'basis = "dry"'
    return f'[gas.{name}]\nuse = "{use}"\nflow = "{flow}"\nmethane = "{methane}"\n{basis}\n{keys}\n'


def instrument(channel, accuracy, *calibrations, name="meter", interval="1 yr", more=""):
    done = ", ".join(f'{{ date = {day}, error = "{error}" }}' for day, error in calibrations)
    return (
        f'\n[instruments.{name}]\nchannels = ["{channel}"]\nserial = "S-1"\n'
        f'accuracy = {json.dumps(accuracy)}\ninterval = "{interval}"\ncalibrations = [{done}]\n{more}\n'
    )


def logger(streams, more="", **channels):
    """Of CHANNELS, it declares those that the text names."""
    named = set(re.findall(r'"(\w+)"', streams + more))
    declared = {name: keys for name, keys in CHANNELS.items() if name in named} | channels
    table = "\n".join(f"{name} = {{ {keys} }}" for name, keys in declared.items())
    return f'[plant]\nname = "Gas"\ntimezone = "UTC"\nstart = {DAY}\n[channels]\n{table}\n{streams}\n{more}'


def project(streams, more="", *, version=16, case="d", **channels):
    """Its baseline is BASELINE in a day, and far above its gas."""
    methodology = f"""
    [methodology]
    name = "AMS-III.H"
    version = {version}
    case = "{case}"
    defaults = {{ leak_rate = 0 }}
    [methodology.project]
    fugitive = "{"leak_rate" if streams else "potential"}"
    [[methodology.baseline.wastewater]]
    system = "anaerobic_deep_lagoon"
    flow = "effluent"
    cod_in = "cod"
    removal = 1.0
    """
    fed = {"effluent": 'unit = "m3/h", expected = "1000 m3/h"', "cod": 'unit = "mg/L", expected = "5 kg/m3"'}
    return logger(streams, methodology + more, **fed | channels)


BASELINE = 24 * 1000 * 0.005 * 0.8 * 0.25 * 0.89 * GWP


def run_day(plant, **values):
    plant.steady(DAY, NEXT_DAY, effluent=1000, cod=5000, **values)


def samples(plant, name, *values):
    plant.add(name, [(f"{DAY} {hour:02}:00", value) for hour, value in enumerate(values)])


def day(plant):
    """The day's figures, with its findings as (code, subject)."""
    totals = plant.totals(last=DAY)
    findings = {(each["code"], each["subject"]): each for each in totals["findings"]}
    return totals["years"][0] | {"findings": findings}


def run_hours(plant, usual, hours):
    """Each hour is `usual`, but for {channel: value} or {channel: (value, minutes)} at the hour's end."""
    start = plant.at(DAY)
    minute = timedelta(minutes=1) // timedelta(microseconds=1)
    for name, value in usual.items():
        values = []
        for hour in hours:
            odd = hour.get(name, value)
            odd, length = odd if isinstance(odd, tuple) else (odd, 60)
            values += [value] * (60 - length) + [odd] * length
        plant.add(name, [(start + number * minute, x) for number, x in enumerate([*values, None])])


def value_of(term):
    """Of a term that holds only numbers."""
    calendar = Calendar(ZoneInfo("UTC"), date(2025, 1, 1), date(2025, 1, 1))
    return Evaluator([term]).run(calendar.parts(Period(), midnight(LATEST, calendar.zone), [])).best(term)[0]
