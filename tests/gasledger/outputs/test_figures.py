import pytest

from calc.core.errors import Failure
from config.validation import PlantProblems
from gasledger.ledger.live_figures import Flow, live_gas, reductions
from gasledger.outputs import snapshot_cache
from tests.gasledger.outputs.plant import METHANE, serving, steady_mill
from tests.support.environment import wait_for
from tests.support.mill import mill
from tests.support.plants import load_text

TWO_STREAMS = """
    [plant]
    name = "Logger"
    timezone = "UTC"
    [channels]
    used = { unit = "Nm3", kind = "counter", capacity = "900 Nm3/h" }
    vented = { unit = "Nm3/h" }
    ch4 = { unit = "%" }
    [gas]
    engine = { use = "engine", flow = "used", methane = "ch4", basis = "dry" }
    vent = { use = "vent", flow = "vented", methane = "ch4", basis = "dry" }
"""


def test_a_flare_that_goes_cold_shows_no_efficiency_and_says_why(open_plant):
    plant = steady_mill(open_plant)
    plant.add("exhaust", {"2025-02-02 12:02": 80})
    plant.now = "2025-02-02 12:03:20"
    assert live_gas(plant.ledger).streams["flare"] == Flow(pytest.approx(METHANE), 0, "cold")


def test_the_plants_flow_is_the_sum_of_its_streams_and_unknown_if_one_is(open_plant):
    plant = open_plant(TWO_STREAMS, now="2025-03-01 12:05")
    plant.add("ch4", {"2025-03-01 11:30": 50})
    plant.add("used", {"2025-03-01 11:50": 1000, "2025-03-01 12:00": 1050})
    assert live_gas(plant.ledger).plant == Flow()
    plant.add("vented", {"2025-03-01 11:30": 100})
    normal_density = 101_325 * 16.04 / (8314 * 273.15)
    assert live_gas(plant.ledger).plant == Flow(pytest.approx(400 * 0.5 * normal_density), 0.75)
    plant.now = "2025-03-01 12:16"
    assert live_gas(plant.ledger).streams["engine"] == Flow()
    assert set(reductions(plant.ledger).values()) == {None}


def test_gas_that_is_metered_as_collected_and_again_as_used_counts_once(open_plant):
    plant = open_plant(TWO_STREAMS.replace('use = "vent"', 'use = "collected"'), now="2025-03-01 12:05")
    plant.steady("2025-03-01 11:30", "2025-03-01 12:05", ch4=50, vented=300)
    plant.add("used", {"2025-03-01 11:50": 1000, "2025-03-01 12:00": 1050})
    assert live_gas(plant.ledger).plant == Flow(pytest.approx(150 * 101_325 * 16.04 / (8314 * 273.15)), 1)


def test_figures_that_cannot_be_renewed_stay_and_are_marked_stale(open_plant, monkeypatch, caplog):
    monkeypatch.setattr(snapshot_cache, "HEALTH_PACE", snapshot_cache.Pace(rest=0.05, stale_after=0.2))

    def fail():
        raise Failure("the disk is gone")

    with serving(open_plant(TWO_STREAMS)) as host:
        wait_for(lambda: host.snapshots.snapshot().health == "ok")
        host.collection = fail
        wait_for(lambda: "the disk is gone" in caplog.text and host.snapshots.snapshot().health == "unknown")
        assert len(host.snapshots.snapshot().collection.figures["channels"]) == 3
    assert caplog.text.count("the disk is gone") == 1


MODBUS = '[outputs.modbus]\nlisten = "127.0.0.1:5502"\n'
MQTT = '[outputs.mqtt]\nhost = "127.0.0.1"\n'
SOURCE = '[sources.scada]\ntype = "mqtt"\nhost = "127.0.0.1"\nclient_id = "box"\nread.gas.topic = "gas"\n'


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[outputs.mqt]", r"outputs\.mqt: .*'mqtt'"),
        (MQTT + 'topic = "plant/#"', r"outputs\.mqtt\.topic: .*cannot start a topic"),
        (SOURCE + MQTT + 'client_id = "box"', r"outputs\.mqtt\.client_id: sources\.scada has it too"),
        ("[outputs.modbus]", r"outputs\.modbus\.listen"),
        (MODBUS + "streams.flair = 100", "Did you mean 'flare'"),
        (MODBUS + "streams.flare = 105", "start at 100, 110"),
    ],
)
def test_a_wrong_output_is_refused_by_its_key(tmp_path, tables, message):
    with pytest.raises(PlantProblems, match=message):
        load_text(tmp_path, mill(more=tables))
