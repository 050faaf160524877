import random
import tomllib

import pytest

from calc.core.errors import BadInput
from config.plant import load_plant
from config.plant_file import PlantFile, read_plant_file
from gasledger.installation.load import load
from tests.support.commands import gasledger, gasledger_in_new_python
from tests.support.mill import mill
from tests.support.plants import load_text

READS = '[sources.{}]\ntype = "mqtt"\nhost = "127.0.0.1"\nread.gas = {{ topic = "a" }}\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[channels]", "[chanels]", "chanels: unknown section. Did you mean 'channels'?"),
        ("timezone =", "time_zone =", "plant.time_zone: unknown key. Did you mean 'timezone'?"),
        (
            "Asia/Kolkata",
            "Kolkata",
            "plant.timezone: 'Kolkata' is not a time zone. Did you mean 'Asia/Kolkata'?",
        ),
        ("start = 2024-12-29", "", "plant.start: a methodology needs the first day"),
        ("start = 2024-12-29", "start = 2024-12-29\nend = 2020-01-01", "plant.end: 2020-01-01 is before"),
        (
            "start = 2024-12-29",
            "start = 2024-12-29\nyear_starts = '02-29'",
            "plant.year_starts: give the month",
        ),
        ('"100 kPa"', "100", "plant.barometric_pressure: 100 needs a unit that converts to Pa"),
        ('"100 kPa"', '"100 Pa"', "plant.barometric_pressure: the air's pressure lies between"),
        ('barometric_pressure = "100 kPa"', "", "gas.flare.pressure: converting mbarg to Pa needs the air's"),
        (
            'water = { unit = "m3/h"',
            'water = { unit = "m3h"',
            "channels.water.unit: 'm3h' is not a known unit. Did",
        ),
        (
            'water = { unit = "m3/h"',
            'water = { unit = "m3"',
            'channels.water.unit: m3 is an amount. Add kind = "co',
        ),
        (
            'water = { unit = "m3/h"',
            'water = { unit = "m3/h", range = [9, 0]',
            "channels.water.range: [9, 0] is up",
        ),
        (
            'water = { unit = "m3/h"',
            'water = { unit = "m3/h", hold = 60',
            "channels.water.hold: 60 needs a unit",
        ),
        ("water = {", '"wa.ter" = {', "channels.wa.ter: a name starts with a letter"),
        (
            'kind = "counter"',
            'kind = "countre"',
            "channels.power.kind: 'countre' is not known. Did you mean 'counter'?",
        ),
        ('"200 kW"', '"200 kWh"', "channels.power.capacity: give a rate above zero that converts to MWh/h"),
        (
            'methane = "ch4"',
            'methane = "CH4"',
            "gas.flare.methane: there is no channel 'CH4' in [channels]. Did",
        ),
        ('methane = "ch4"', "methane = 60", "gas.flare.methane: 60 is above 1. A percentage needs its sign"),
        (
            'methane = "ch4"',
            'methane = "cod_in"',
            "gas.flare.methane: this needs a level in a fraction or %, and",
        ),
        ('"AMS-III.H"', '"AMS-IIIH"', "methodology.name: 'AMS-IIIH' is not known. Did you mean 'AMS-III.H'?"),
        ("version = 16", "version = 3", "methodology.version: 3 is not known. Choose from: 16"),
        ("version = 16", "version = 16\ngwp = { soon = 28 }", "methodology.gwp: each key is the date"),
        (
            "version = 16",
            "version = 16\ndefaults = { UF_B = 1 }",
            "methodology.defaults.UF_B: there is no such",
        ),
        ("removal = 0.85", "removal = 85", "methodology.baseline.wastewater[1].removal: 85 is above 1"),
        ('cod_out = "cod_out"', "", "methodology.project.wastewater[1].cod_out: this key is missing"),
        ('"0.7 t/MWh"', '"0.7 t"', "methodology.project.electricity[1].factor: '0.7 t' needs a unit that"),
        ('consumed = "power"', 'consumed = "water"', "electricity[1].consumed: this needs an amount in MWh"),
        (
            "losses = 0.1",
            "[sources.a]\ntype = 'modbsu'",
            "sources.a.type: 'modbsu' is not known. Did you mean 'modbus'?",
        ),
        ("losses = 0.1", READS.format("a") + READS.format("b"), "sources.b.read.gas: sources.a reads it too"),
        ("losses = 0.1", "[http]\nlisten = '8470'", "http.listen: '8470' is not an address and a port"),
        ("case = ", "case ", "this is not valid TOML: Expected '=' after a key in a key/value pair (at line"),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_its_cure(tmp_path, old, new, message):
    assert old in mill()
    with pytest.raises(BadInput) as refusal:
        load_text(tmp_path, mill().replace(old, new, 1))
    assert message in str(refusal.value)


def test_a_flares_witness_stands_for_15_minutes_and_other_channels_for_an_hour(tmp_path):
    channels = load_text(tmp_path, mill()).plant.channels
    assert (channels["exhaust"].hold, channels["gas"].hold) == (900, 3600)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plant_file_saved_on_windows_loads(tmp_path, encoding):
    (tmp_path / "plant.toml").write_text(mill(heat="°C"), encoding, newline="\r\n")
    assert load(tmp_path / "plant.toml").plant.channels["exhaust"].unit.text == "°C"


def test_the_data_folder_is_beside_the_file_unless_it_is_named(tmp_path, monkeypatch):
    assert load_text(tmp_path, mill()).site.data_dir == tmp_path / "data"
    named = mill().replace("[plant]", '[plant]\ndata_dir = "kept"')
    assert load_text(tmp_path, named).site.data_dir == tmp_path / "kept"
    monkeypatch.setenv("GASLEDGER_DATA_DIR", "/var/lib/mill")
    assert str(load_text(tmp_path, named).site.data_dir) == "/var/lib/mill"


def test_the_stated_limits_are_refused_by_name(tmp_path):
    with pytest.raises(BadInput, match="5 MB at most"):
        load_text(tmp_path, mill() + "#" * 5_000_000)
    channels = "".join(f'c{number} = {{ unit = "%" }}\n' for number in range(20_001))
    with pytest.raises(BadInput, match="20,000 channels at most"):
        load_text(tmp_path, mill().replace("[channels]", f"[channels]\n{channels}"))
    with pytest.raises(BadInput, match="not valid TOML"):
        load_text(tmp_path, "a = " + "[" * 100_000)


ODD_VALUES = [
    0,
    -1,
    1e308,
    float("nan"),
    True,
    "",
    "x",
    "1 kg",
    "-5 %",
    "\0",
    [],
    [1],
    [[]],
    {},
    {"a": 1},
    "gas",
]


def places(table):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield table, key
        if isinstance(value, dict | list):
            yield from places(value)


def test_any_value_in_any_place_loads_or_is_cleanly_refused(tmp_path):
    chance, refused = random.Random(1), 0
    for _ in range(1500):
        tables = tomllib.loads(mill())
        table, key = chance.choice(list(places(tables)))
        table[key] = chance.choice(ODD_VALUES)
        try:
            load_plant(PlantFile(tmp_path, tables, ""))
        except BadInput:
            refused += 1
    assert refused > 1000


def test_arbitrary_bytes_are_cleanly_refused(tmp_path):
    chance = random.Random(2)
    for size in range(1, 200):
        (tmp_path / "plant.toml").write_bytes(chance.choice([b"", b"\xff\xfe"]) + chance.randbytes(size))
        with pytest.raises(BadInput):
            load_plant(read_plant_file(tmp_path / "plant.toml"))


def test_the_command_says_it_in_one_line_and_exits_2(tmp_path):
    (tmp_path / "plant.toml").write_text(mill().replace("removal", "remova1"))
    (line,) = gasledger_in_new_python("totals", tmp_path / "plant.toml", status=2).stderr.splitlines()
    assert line.endswith("methodology.baseline.wastewater[1].remova1: unknown key. Did you mean 'removal'?")
    assert not (tmp_path / "data").exists()
    assert "cannot be read: No such file" in gasledger("check", tmp_path / "none.toml", status=2).stderr
