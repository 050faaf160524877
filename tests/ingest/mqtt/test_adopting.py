import pytest

from calc.core.errors import Failure
from calc.core.readings import Quality
from ingest.registry import make_collector
from tests.ingest.mqtt.plant import BARE, STAMPED, analysis, connected, plant
from tests.ingest.rig import site_and_sources
from tests.support.brokers import needs_mosquitto, running_broker
from tests.support.environment import wait_for

FLAME = 'flame = { topic = "plant/flame" }'


def successor(port, folder, sink, read, keys=""):
    site, sources = site_and_sources(plant(read, port, keys), folder)
    return make_collector("scada", sources["scada"], site, sink)


def test_a_message_sent_during_the_change_is_read_after_it_and_new_topics_follow(broker, tmp_path):
    with connected(broker.port, tmp_path, BARE) as (sink, collector):
        new = successor(broker.port, tmp_path, sink, f"{BARE}\n{FLAME}\n{STAMPED}")
        assert collector.can_adopt(new)
        with collector.adopting(new):
            broker.publish("plant/flow", "7")
            assert not sink.readings
        wait_for(lambda: broker.publish("plant/flame", "on") or sink.good("flame"))
        wait_for(lambda: broker.publish("plant/analyser", analysis(61)) or sink.good("methane"))
        assert sink.good("flow") == [7]


def test_a_change_that_fails_leaves_the_old_points_and_loses_nothing(broker, tmp_path):
    with connected(broker.port, tmp_path, BARE) as (sink, collector):
        with pytest.raises(Failure), collector.adopting(successor(broker.port, tmp_path, sink, FLAME)):
            broker.publish("plant/flow", "7")
            raise Failure("the disk is full")
        broker.publish("plant/flow", "8")
        wait_for(lambda: sink.good("flow") == [7, 8])


def test_dropped_topics_are_unsubscribed_on_both_connections(tmp_path):
    with (
        running_broker("log_type unsubscribe") as broker,
        connected(broker.port, tmp_path, f"{BARE}\n{FLAME}\n{STAMPED}") as (sink, collector),
    ):
        with collector.adopting(successor(broker.port, tmp_path, sink, BARE)):
            pass
        wait_for(lambda: "plant/flame" in broker.log() and "plant/analyser" in broker.log())
        assert "plant/flow" not in broker.log()
        assert collector.connection_state().connected


@needs_mosquitto
def test_a_value_from_before_the_change_still_ends_when_the_broker_is_lost(broker, tmp_path):
    with connected(broker.port, tmp_path, BARE) as (sink, collector):
        broker.publish("plant/flow", "7")
        wait_for(lambda: sink.readings)
        with collector.adopting(successor(broker.port, tmp_path, sink, f"{BARE}\n{FLAME}")):
            pass
        broker.stop()
        wait_for(lambda: [each.quality for each in sink.readings] == [Quality.GOOD, Quality.UNREACHABLE])


@pytest.mark.parametrize("keys", ['client_id = "other"', 'keepalive = "5 s"', 'username = "box"'])
def test_other_broker_settings_need_a_new_connection(tmp_path, keys):
    old, new = (successor(1883, tmp_path, None, BARE, each) for each in ("", keys))
    assert not old.can_adopt(new)
