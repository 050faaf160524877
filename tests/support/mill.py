"""A small wastewater plant that several tests share, and readings for it."""

import random
from datetime import datetime, timedelta

UNITS = {
    "water": "m3/h",
    "gas": "m3/h",
    "ch4": "%",
    "heat": "degC",
    "push": "mbarg",
    "power": "kWh",
    "cod": "mg/L",
}


def mill(zone="Asia/Kolkata", start="2024-12-29", more="", **units):
    return """
    [plant]
    name = "Mill"
    timezone = "{zone}"
    start = {start}
    barometric_pressure = "100 kPa"

    [channels]
    water = {{ unit = "{water}" }}
    gas = {{ unit = "{gas}" }}
    ch4 = {{ unit = "{ch4}" }}
    gas_temperature = {{ unit = "{heat}" }}
    gas_pressure = {{ unit = "{push}" }}
    exhaust = {{ unit = "{heat}" }}
    power = {{ unit = "{power}", kind = "counter", capacity = "200 kW" }}
    cod_in = {{ unit = "{cod}", kind = "sample" }}
    cod_out = {{ unit = "{cod}", kind = "sample" }}

    [gas.flare]
    use = "enclosed_flare"
    flow = "gas"
    methane = "ch4"
    temperature = "gas_temperature"
    pressure = "gas_pressure"
    basis = "dry"
    exhaust_temperature = "exhaust"
    limits = {{ exhaust_temperature = [0, 5000] }}

    [methodology]
    name = "AMS-III.H"
    version = 16
    case = "d"

    [[methodology.baseline.wastewater]]
    system = "anaerobic_deep_lagoon"
    flow = "water"
    cod_in = "cod_in"
    removal = 0.85

    [[methodology.project.wastewater]]
    system = "anaerobic_reactor"
    recovery = true
    flow = "water"
    cod_in = "cod_in"
    cod_out = "cod_out"

    [[methodology.project.electricity]]
    consumed = "power"
    factor = "0.7 t/MWh"
    losses = 0.1
    {more}
    """.format(zone=zone, start=start, more=more, **UNITS | units)


def troubled_readings(seed, first, days):
    """Rows of channel, UTC time and value, in UNITS, with gaps, bad readings, cold spells and dropouts."""
    chance, start = random.Random(seed), datetime.fromisoformat(f"{first}T00:00Z")
    levels = {
        "water": 60,
        "gas": chance.choice([250, 600]),
        "ch4": 60,
        "gas_temperature": 35,
        "gas_pressure": 40,
    }
    rows, total = [], 1_000_000
    for step in range(days * 24 * 6):
        time = f"{start + timedelta(minutes=10 * step, seconds=chance.randrange(60))}"
        total += chance.randrange(20)
        values = {name: level * chance.uniform(0.8, 1.2) for name, level in levels.items()}
        values |= {"exhaust": chance.uniform(490, 700), "power": total * (chance.random() > 0.01)}
        if step % 24 == 0:
            values |= {"cod_in": chance.gauss(15_000, 1500), "cod_out": chance.uniform(200, 4000)}
        if (step + seed) % 300 > 15:
            rows += [(name, time, None if chance.random() < 0.005 else x) for name, x in values.items()]
    return rows
