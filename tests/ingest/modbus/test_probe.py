import pytest

from ingest.registry import probe_source
from ingest.source import ProbedChannel
from tests.ingest.modbus.plants import plant, probed
from tests.ingest.rig import site_and_sources
from tests.support.modbus_server import ModbusServer

VOLTS = {"a": '{ unit = "V", range = [100, 400] }'}


@pytest.fixture
def plc():
    with ModbusServer() as server:
        yield server


def test_a_good_value_is_shown_with_its_words_after_one_request(plc):
    plc.set(holding=4, words="4366 0000")
    found = probed(plant(plc.keys, 'a = { holding = 4, type = "float32" }', channels=VOLTS))
    assert found == {"a": ProbedChannel("a", 230, "4366 0000")}
    assert len(plc.asked) == 1


def test_an_implausible_value_is_shown_in_the_other_orders(plc):
    plc.set(holding=4, words="0000 4366")
    found = probed(plant(plc.keys, 'a = { holding = 4, type = "float32" }', channels=VOLTS))["a"]
    assert (found.value, found.problem) == (None, "0000 4366 is no usable float32")
    assert [hint.split('"')[1] for hint in found.hints] == ["CDAB", "BADC", "DCBA"]
    assert [hint for hint in found.hints if "plausible" in hint] == [
        'order = "CDAB" gives 230, which is plausible'
    ]


def test_an_address_that_is_one_too_high_is_found_among_the_neighbours(plc):
    plc.set(holding=4, words="4366 0000 0000 0000")
    found = probed(plant(plc.keys, 'a = { holding = 5, type = "float32" }', channels=VOLTS))["a"]
    assert found.problem == "0 is outside the channel's range, 100 to 400"
    assert found.hints[3:] == (
        "holding = 4 (4366 0000) gives 230, which is plausible",
        "holding = 6 (0000 0000) gives 0",
    )


def test_a_refused_address_is_looked_for_in_the_other_table(plc):
    plc.set(input=0, words="00E6")
    found = probed(plant(plc.keys, "a.holding = 0\nb.holding = 40001", channels=VOLTS))
    assert found["a"].hints == ("input = 0 (00E6) gives 230, which is plausible",)
    assert "write address = 40001" in found["b"].problem


def test_a_probe_says_why_it_cannot_connect(plc):
    plc.stop()
    assert f"cannot connect to 127.0.0.1:{plc.port}" in probed(plant(plc.keys, "a.holding = 0"))["a"].problem


def test_another_sample_points_gas_is_not_shown_as_this_ones(plc):
    plc.set(holding=0, words=[2, 55])
    read = "\n".join(
        f'p{n} = {{ holding = 1, when = {{ holding = 0, equals = {n}, settle = "1 s" }} }}' for n in (1, 2)
    )
    found = probed(plant(plc.keys, read))
    assert (found["p1"].value, found["p2"].value) == (None, 55)
    assert "on sample point 2" in found["p1"].problem


def test_profiles_read_their_instruments_into_the_channels_units(plc):
    plc.set(device=1, holding=2, words="5678 1234 0153 0000")
    plc.set(device=2, input=48, words="4274 CCCD FE96 7699")
    plc.set(device=3, input=72, words="449A 5000")
    read = """
    total = "total"
    temperature = "temperature"
    methane = { device = 2, instrument = "mru-swg100", point = "ch4" }
    sulphide = { device = 2, instrument = "mru-swg100", point = "h2s" }
    bought = { device = 3, instrument = "eastron-sdm630", point = "import_energy" }
    """
    channels = {"bought": '{ unit = "MWh", kind = "counter" }'}
    site, sources = site_and_sources(plant(plc.keys, read, keys='instrument = "fox-ft3"', channels=channels))
    probe = probe_source("plc", sources["plc"], site, 1)
    assert [channel.value for channel in probe.channels] == [0x12345678, 33.9, 0.612, None, 1.2345]
    assert "no value" in probe.channels[3].problem
    assert ["not tried on hardware" in line for line in probe.seen] == [True] * 3


def test_an_address_that_the_device_ignores_does_not_hide_the_others(plc):
    plc.set(holding=100, words="00E6")
    plc.ignored.add(0)
    found = probed(plant(plc.keys, "a.holding = 0\nb.holding = 100", timeout="400 ms"))
    assert found["b"].value == 230
    assert "answers other requests but not holding 0" in found["a"].problem
