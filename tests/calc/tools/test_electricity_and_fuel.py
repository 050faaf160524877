"""Electricity and fuel, through an estimate's first whole year."""

import pytest

from calc.core.errors import BadInput
from tests.support.gas_plants import DAY, day, project, run_day, stream
from tests.support.plants import estimate, load_text


def plant_file(table, keys):
    return project("", f"[[methodology.project.{table}]]\n{keys.replace('; ', chr(10))}")


@pytest.mark.parametrize(
    ("table", "keys", "tonnes"),
    [
        ("electricity", 'consumed = "100 MWh/yr"', 100 * 1.3 * 1.2),
        ("electricity", 'consumed = "10 kW"; factor = "700 g/kWh"; losses = "5 %"', 87.6 * 0.7 * 1.05),
        ("electricity", 'rated_capacity = "150 kW"; factor = "1 t/MWh"', 0.150 * 8760 * 1.1),
        ("fuel", 'consumed = "10 t/yr"; fuel = "diesel"', 10 * 43.3 * 0.0748),
        ("fuel", 'consumed = "5000 L/yr"; fuel = "gasoline"; density = "0.74 kg/L"', 3.7 * 44.8 * 0.0730),
        ("fuel", 'consumed = "10 t/yr"; carbon = "86 %"', 8.6 * 44 / 12),
        ("fuel", 'consumed = "5000 L/yr"; factor = "2.7 kg/L"', 13.5),
        ("fuel", 'consumed = "5000 L/yr"; factor = "3.2 t/t"; density = "800 kg/m3"', 12.8),
        ("fuel", 'consumed = "1000 Nm3/yr"; fuel = "natural_gas"; ncv = "36 MJ/Nm3"', 36 * 0.0583),
        ("fuel", 'consumed = "10 t/yr"; ncv = "25 MJ/kg"; factor = "96 t/TJ"', 0.25 * 96),
        ("fuel", 'consumed = "100 GJ/yr"; fuel = "lpg"', 6.56),
    ],
)
def test_each_way_of_stating_a_use_gives_its_emissions(tmp_path, table, keys, tonnes):
    assert estimate(tmp_path, plant_file(table, keys))["years"][1]["PE"] == pytest.approx(tonnes)


def test_deliveries_of_fuel_are_summed(open_plant):
    fuel = '[[methodology.project.fuel]]\nconsumed = "diesel"\nfactor = "2.7 kg/L"'
    plant = open_plant(project(stream("engine"), fuel, diesel='unit = "L", kind = "batch"'))
    run_day(plant, gas=100, ch4=50)
    plant.add("diesel", [(DAY, 400), (DAY, 600)])
    assert day(plant)["terms"]["PE_power"] == pytest.approx(2.7)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("electricity", "losses = 0.1", "consumed: give either"),
        ("electricity", 'consumed = "1 kW"; rated_capacity = "1 kW"', "consumed: give either"),
        ("electricity", 'consumed = "1 kW"; factor = "-1 t/MWh"', "factor: "),
        ("electricity", 'consumed = "1 kW"; losses = 20', "losses: "),
        ("fuel", 'consumed = "1 t/yr"', "fuel: name one of diesel"),
        ("fuel", 'consumed = "1 L/yr"; fuel = "diesel"', "density: give one"),
        ("fuel", 'consumed = "1 t/yr"; factor = "74 t/TJ"', "ncv: name the `fuel`"),
        ("fuel", 'consumed = "1 t/yr"; factor = "3 m"', "factor: give tonnes of CO2"),
        ("fuel", 'consumed = "1 t/yr"; factor = "-3 t/t"', "factor: .* below zero"),
        ("fuel", 'consumed = "1 t/yr"; factor = "3 t/t"; carbon = 0.8', "carbon: give either"),
    ],
)
def test_a_use_that_gives_no_sound_figure_is_refused(tmp_path, table, keys, message):
    with pytest.raises(BadInput, match=message):
        load_text(tmp_path, plant_file(table, keys))
