"""A plant with one baseline term and one project term, so that its totals are easy to work out."""

# A cubic metre at 10,000 mg/L: t COD × removal × MCF × B_o × UF × GWP.
BE_PER_M3 = 0.01 * 1.0 * 0.8 * 0.25 * 0.89 * 21


def plant_file(water="", cod='kind = "sample"', plant="", method="", start="2025-01-01"):
    """Its PE is the power meter's reading: 1 t for each MWh."""
    return f"""
    [plant]
    name = "Test"
    timezone = "Asia/Kolkata"
    start = {start}
    {plant}
    [channels]
    water = {{ unit = "m3/h" {water} }}
    cod = {{ unit = "mg/L", {cod} }}
    power = {{ unit = "MWh", kind = "batch" }}
    gas = {{ unit = "Nm3/h" }}
    ch4 = {{ unit = "%" }}
    [gas.engine]
    use = "engine"
    flow = "gas"
    methane = "ch4"
    basis = "dry"
    [methodology]
    name = "AMS-III.H"
    version = 16
    case = "a"
    {method}
    defaults = {{ MCF_aerobic_poorly_managed = 0.8, leak_rate = 0 }}
    project.fugitive = "leak_rate"
    [[methodology.baseline.wastewater]]
    system = "aerobic_poorly_managed"
    flow = "water"
    cod_in = "cod"
    removal = 1.0
    [[methodology.project.electricity]]
    consumed = "power"
    factor = "1 t/MWh"
    losses = 0
    """


def run(plant, first, after, water=10, cod=(10_000, 10_000)):
    plant.steady(first, after, water=water, gas=100, ch4=60)
    plant.add("cod", [(f"{first} 0{hour}:00", value) for hour, value in enumerate(cod)])
