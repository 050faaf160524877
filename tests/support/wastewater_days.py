"""The example plants of AMS-III.H, each with one day of steady readings."""

from tests.support.environment import ROOT

MILL, WORKS = ((ROOT / f"config/examples/ams-iii-h-v{n}.toml").read_text() for n in (16, 19))
DAY = {"first": "2025-01-01", "last": "2025-01-01"}


def record(plant, levels, samples):
    plant.steady("2025-01-01", "2025-01-02", **levels)
    plant.add("grid_import", {"2025-01-01": 0, "2025-01-02": 2000})
    for name, values in samples.items():
        plant.add(name, [(f"2025-01-01 0{hour}:00", value) for hour, value in enumerate(values)])
    return plant


def run_mill(open_plant, toml=MILL, engine=320, **samples):
    levels = {
        "wastewater": 60,
        "engine_flow": engine,
        "flare_flow": 60,
        "methane": 60,
        "flare_temperature": 650,
    }
    usual = {"cod_in": [15_000] * 2, "cod_digested": [2000] * 2, "cod_out": [200] * 2}
    return record(open_plant(toml), levels, usual | samples)


def run_works(open_plant, toml=WORKS, boiler=200, **samples):
    levels = {"sludge": 20, "boiler_flow": boiler, "flare_flow": 50, "methane": 62}
    usual = {"sludge_solids": [4, 4], "cake": [25, 15], "cake_moisture": [75, 75]}
    return record(open_plant(toml), levels | {"flame": 1, "flare_temperature": 900}, usual | samples)
