import logging
import subprocess
import sys
from itertools import pairwise

import pytest

from calc.core.readings import Quality
from tests.ingest.modbus.plants import LINES, plant, qualities
from tests.ingest.rig import collecting
from tests.support.environment import ROOT, wait_for
from tests.support.modbus_server import Asked, ModbusServer


@pytest.fixture
def plc():
    with ModbusServer() as server:
        yield server


def first_readings(toml):
    with collecting(toml) as (sink, collectors):
        wait_for(lambda: collectors["plc"].connection_state().connected)
        detail = collectors["plc"].connection_state().detail
    return {each.channel: (each.value, each.quality) for each in reversed(sink.readings)}, detail


@pytest.mark.parametrize("line", LINES)
def test_every_table_is_read_on_every_kind_of_line_and_nothing_is_written(line):
    read = """
    flow = { holding = 0, type = "float32" }
    engine = { holding = 2, type = "float32", order = "CDAB" }
    temperature = { input = 10, type = "int16", scale = 0.1 }
    alarm = { input = 11, bit = 9 }
    ready = { input = 11, bit = 0 }
    total = { address = 40101, type = "uint32" }
    flame = { coil = 3 }
    pump = { coil = 12 }
    door = { discrete = 7 }
    """
    with LINES[line]() as server:
        server.set(holding=0, words="4366 0000 CCCD 4274")
        server.set(input=10, words="0153 0200")
        server.set(holding=100, words="0001 E240")
        server.set(coil=3, words="0 1 1 1 1 1 1 1 0 1")
        server.set(discrete=7, words="1")
        readings, detail = first_readings(plant(server.keys, read))
    values = {"flow": 230, "engine": 61.2, "temperature": 33.9, "total": 123456}
    values |= {"alarm": 1, "ready": 0, "flame": 0, "pump": 1, "door": 1}
    assert readings == {name: (value, Quality.GOOD) for name, value in values.items()}
    assert detail == ""
    assert server.functions == {1, 2, 3, 4}


def test_a_float_in_the_wrong_word_order_is_bad_and_the_right_order_is_hinted(plc):
    plc.set(holding=0, words="4366 0000")
    readings, detail = first_readings(
        plant(plc.keys, 'volts = { holding = 0, type = "float32", order = "CDAB" }')
    )
    assert readings == {"volts": (None, Quality.NOT_A_NUMBER)}
    assert 'order = "ABCD" gives 230' in detail


def test_a_value_out_of_range_is_passed_on_as_read_with_a_hint(plc):
    plc.set(holding=0, words="0064 0000")
    channels = {"total": '{ unit = "1", range = [0, 1000] }'}
    toml = plant(plc.keys, 'total = { holding = 0, type = "uint32" }', channels=channels)
    readings, detail = first_readings(toml)
    assert readings == {"total": (6553600, Quality.GOOD)}
    assert 'order = "CDAB" gives 100' in detail


def test_a_no_value_pattern_nan_or_infinity_spoils_that_point_alone(plc):
    plc.set(holding=0, words="8000 8000 0000 FE96 7699 7FC0 0000 FF80 0000 4366 0000")
    read = """
    short = { holding = 0, type = "int16", scale = 0.1, missing = [-32768] }
    long = { holding = 1, type = "int32", scale = 10, missing = [0x80000000] }
    huge = { holding = 3, type = "float32", offset = 5, missing = [-1e38] }
    nan = { holding = 5, type = "float32" }
    infinite = { holding = 7, type = "float32" }
    sound = { holding = 9, type = "float32", missing = [-1e38] }
    """
    assert first_readings(plant(plc.keys, read))[0] == {
        **dict.fromkeys(["short", "long", "huge"], (None, Quality.NO_VALUE)),
        **dict.fromkeys(["nan", "infinite"], (None, Quality.NOT_A_NUMBER)),
        "sound": (230, Quality.GOOD),
    }


@pytest.mark.parametrize(
    ("keys", "requests"),
    [("", [(12800, 124), (12924, 92)]), ("max_registers = 75", [(12800, 74), (12874, 74), (12948, 68)])],
)
def test_a_long_row_of_values_is_asked_for_in_capped_requests_that_cut_no_value(plc, keys, requests):
    plc.set(holding=12800, words=" ".join(f"0001 {n:04X}" for n in range(108)))
    read = "\n".join(f'v{n} = {{ holding = {12800 + 2 * n}, type = "uint32" }}' for n in range(108))
    readings, _ = first_readings(plant(plc.keys, read, keys=keys))
    assert readings == {f"v{n}": (65536 + n, Quality.GOOD) for n in range(108)}
    assert sorted({(asked.start, asked.count) for asked in plc.asked}) == requests


def test_a_refused_block_is_split_once_and_the_other_points_are_read(plc):
    plc.set(holding=0, words="0001 0002")
    plc.set(holding=5, words="0003")
    plc.set(holding=7, words="0004")
    read = "a.holding = 0\nb.holding = 1\nc.holding = 5\nabsent.holding = 6\nd.holding = 7"
    with collecting(plant(plc.keys, read)) as (sink, collectors):
        wait_for(lambda: len(sink.good("d")) >= 3)
        state = collectors["plc"].connection_state()
    assert [set(sink.good(name)) for name in "abcd"] == [{1}, {2}, {3}, {4}]
    assert qualities(sink, "absent") == [Quality.REFUSED]
    assert state.connected
    assert "absent: the device refuses holding = 6" in state.detail
    assert plc.asked.count(Asked(1, "holding", 0, 8)) == 1


def test_a_busy_device_is_not_asked_in_smaller_pieces(plc):
    plc.set(holding=0, words="0001 0002")
    plc.exception = lambda asked: 6 if len(plc.asked) < 3 else None
    with collecting(plant(plc.keys, "a.holding = 0\nb.holding = 1")) as (sink, _):
        wait_for(lambda: sink.good("b"))
    assert qualities(sink, "b")[:2] == [Quality.REFUSED, Quality.GOOD]
    assert set(plc.asked) == {Asked(1, "holding", 0, 2)}


def test_an_outage_is_one_bad_reading_and_one_log_line_and_polling_resumes(plc, caplog):
    caplog.set_level(logging.INFO)
    plc.set(holding=0, words="0001 0002")
    with collecting(plant(plc.keys, "a.holding = 0\nb.holding = 1")) as (sink, collectors):
        wait_for(lambda: sink.good("b"))
        plc.stop()
        wait_for(lambda: "cannot connect to 127.0.0.1" in collectors["plc"].connection_state().detail)
        assert not collectors["plc"].connection_state().connected
        plc.set(holding=0, words="0007 0008")
        plc.start()
        wait_for(lambda: 8 in sink.good("b") and collectors["plc"].connection_state().connected)
    for name in "ab":
        assert [quality for quality in qualities(sink, name) if quality] == [Quality.UNREACHABLE]
        assert all(one.time < next_one.time for one, next_one in pairwise(sink.of(name)))
    logged = [record.levelname for record in caplog.records if record.name.startswith(("ingest", "pymodbus"))]
    assert logged == ["INFO", "WARNING", "INFO"]


def test_after_the_first_reading_stamps_lie_on_the_grid_of_polls(plc):
    plc.set(holding=0, words="0001")
    with collecting(plant(plc.keys, "a.holding = 0")) as (sink, _):
        wait_for(lambda: len(sink.of("a")) >= 6)
    assert {reading.time % 20_000 for reading in sink.of("a")[1:]} == {0}


@pytest.mark.parametrize("keys", ["", "status = { holding = 50, mask = 0xFF00, good = [0x0200] }"])
def test_a_status_register_marks_the_readings_that_it_covers(plc, keys):
    plc.set(holding=0, words="0005 0006")
    plc.set(holding=50, words="02FF")
    read = "a = { holding = 0, status = { holding = 50, bit = 10 } }\nb.holding = 1"
    with collecting(plant(plc.keys, read, keys=keys)) as (sink, collectors):
        wait_for(lambda: sink.good("a") and sink.good("b"))
        plc.set(holding=50, words="04FF")
        wait_for(lambda: sink.of("a")[-1].quality)
        assert "a: its status (holding = 50)" in collectors["plc"].connection_state().detail
    assert sink.of("a")[-1][2:] == (5, Quality.DEVICE_FAULT)
    assert sink.of("b")[-1].quality == (Quality.DEVICE_FAULT if keys else Quality.GOOD)


def test_a_value_whose_status_cannot_be_read_is_not_good(plc):
    plc.set(holding=0, words="0005")
    readings, detail = first_readings(plant(plc.keys, "a = { holding = 0, status = { holding = 50 } }"))
    assert readings == {"a": (None, Quality.REFUSED)}
    assert "holding = 50" in detail


def test_a_broken_current_loop_is_a_fault(plc):
    plc.set(input=0, words="2EE0 0DAC")  # 12,000 and 3,500 µA
    read = """
    half = { input = 0, signal = [4000, 20000], span = [0, 900] }
    broken = { input = 1, signal = [4000, 20000], span = [0, 900] }
    """
    readings, detail = first_readings(plant(plc.keys, read))
    assert readings == {"half": (450, Quality.GOOD), "broken": (None, Quality.DEVICE_FAULT)}
    assert "broken: the signal is 3.50 mA" in detail


def test_a_switching_analyser_feeds_each_channel_only_from_its_own_settled_gas(plc):
    read = """
    digester = { holding = 1, when = { holding = 0, equals = 1, settle = "50 ms" } }
    engine = { holding = 1, when = { holding = 0, equals = 2, settle = "50 ms" } }
    slow = { holding = 1, when = { holding = 0, equals = 2, settle = "1 h" } }
    """
    plc.set(holding=0, words=[1, 61])
    with collecting(plant(plc.keys, read)) as (sink, _):
        wait_for(lambda: sink.good("digester"))
        # The first poll after the switch still finds the digester's gas in the cell.
        cell = iter([[2, 61], [2, 55]])
        plc.exception = lambda asked: plc.set(holding=0, words=next(cell, [2, 55]))
        wait_for(lambda: sink.good("engine"))
    assert {reading[2:] for reading in sink.of("digester")} == {(61, Quality.GOOD)}
    assert {reading[2:] for reading in sink.of("engine")} == {(55, Quality.GOOD)}
    assert sink.of("slow") == []


def test_loading_a_plant_imports_no_pymodbus_and_collecting_no_polars():
    script = (
        "import sys, ingest.modbus.settings; print('pymodbus' in sys.modules);"
        "import ingest.modbus.collector; print('pymodbus' in sys.modules, 'polars' in sys.modules)"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert shown.split() == ["False", "True", "False"]
