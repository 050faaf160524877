"""A plant under AMS-III.H that has only design values, and systems to put in it."""

WATER = 'flow = "100000 m3/yr", cod_in = "10000 mg/L"'  # 1,000 t of COD
LAGOON = f'{{ system = "anaerobic_deep_lagoon", {WATER}, removal = 0.8 }}'
REACTOR = f'{{ system = "anaerobic_reactor", recovery = true, {WATER}, cod_out = "1000 mg/L" }}'
RIVER = 'pathway = "sea_river_lake", flow = "100000 m3/yr"'
DOMESTIC = 'sludge_origin = "domestic"'


def plant_file(baseline="", project="", method="", case="d", version=16, gas=""):
    return f"""
    [plant]
    name = "Test"
    timezone = "UTC"
    start = 2025-01-01
    end = 2025-12-31
    [channels]
    gas = {{ unit = "Nm3/h", expected = "10 Nm3/h" }}
    all_gas = {{ unit = "Nm3/h", expected = "12 Nm3/h" }}
    [gas.engine]
    use = "engine"
    flow = "gas"
    methane = "60 %"
    basis = "dry"
    {gas}
    [methodology]
    name = "AMS-III.H"
    version = {version}
    case = "{case}"
    {method}
    [methodology.baseline]
    {baseline}
    [methodology.project]
    {project}
    """
