import json
import signal
import socket
import time

import pytest

from calc.core.readings import Quality
from config.validation import PlantProblems
from tests.ingest.rig import site_and_sources
from tests.ingest.sparkplug.plant import hosting, plant
from tests.ingest.sparkplug.wire import DOUBLE, bdseq, double, metric, payload
from tests.support.brokers import needs_mosquitto
from tests.support.environment import wait_for

STATE = "spBv1.0/STATE/gasledger"


def birth(value=100):
    flow = metric(double(value), name="Flow", alias=0, datatype=DOUBLE)
    return payload(bdseq(1), flow, time=time.time_ns() // 10**6, seq=0)


def states(messages):
    return [json.loads(message.payload) for message in messages]


def qualities(sink):
    return [reading.quality for reading in sink.of("flow")]


@pytest.mark.parametrize("version", ["", pytest.param("version = 5", marks=needs_mosquitto)])
def test_a_rebirth_is_requested_on_connecting_and_after_a_gap(broker, version):
    commands = broker.watch("spBv1.0/Plant/NCMD/Edge")
    with hosting(broker.port, f'reorder_timeout = "0 s"\n{version}') as (sink, _):
        wait_for(lambda: commands)
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth())
        wait_for(lambda: sink.readings)
        before = len(commands)
        broker.publish("spBv1.0/Plant/NDATA/Edge", payload(metric(double(102), alias=0), seq=2))
        wait_for(lambda: len(commands) > before and 102 in sink.good("flow"))
    assert all(b"Node Control/Rebirth" in command.payload for command in commands)
    assert [reject.reason for reject in sink.rejects] == ["sequence-gap"]


def test_the_host_says_that_it_is_online_and_corrects_a_false_offline(broker):
    seen = broker.watch(STATE)
    with hosting(broker.port):
        online = states(wait_for(lambda: seen))[0]
        broker.publish(STATE, {"online": False, "timestamp": 1}, retain=True)
        wait_for(lambda: len(seen) == 3)
    wait_for(lambda: len(seen) >= 4)
    assert online == {"online": True, "timestamp": pytest.approx(time.time() * 1000, abs=300_000)}
    assert states(seen)[2:4] == [online, online | {"online": False}]
    late = broker.watch(STATE)
    assert states(wait_for(lambda: late))[0] == online | {"online": False}


def test_a_broken_connection_sends_the_will_and_the_next_has_a_new_timestamp(broker):
    seen = broker.watch(STATE)
    with hosting(broker.port) as (_, collector):
        wait_for(lambda: seen)
        collector._connection.client.socket().shutdown(socket.SHUT_RDWR)
        wait_for(lambda: len(seen) >= 3)
    first, will, second = states(seen)[:3]
    assert will == first | {"online": False}
    assert second["online"]
    assert second["timestamp"] > first["timestamp"]


def test_the_older_state_message_is_plain_text(broker):
    seen = broker.watch("STATE/scada")
    with hosting(broker.port, 'host_id = "scada"\nlegacy_state = true'):
        wait_for(lambda: seen)
    wait_for(lambda: len(seen) >= 2)
    assert [message.payload for message in seen[:2]] == [b"ONLINE", b"OFFLINE"]


def test_a_retained_birth_is_not_taken_for_a_live_node(broker):
    broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth(500), retain=True)
    with hosting(broker.port) as (sink, collector):
        assert "Plant/Edge is offline" in collector.connection_state().detail
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth(7))
        assert wait_for(lambda: sink.good("flow")) == [7]


def test_a_lost_broker_ends_the_values_and_births_are_requested_again(broker):
    with hosting(broker.port) as (sink, _):
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth())
        wait_for(lambda: sink.readings)
        broker.restart()
        commands = broker.watch("spBv1.0/Plant/NCMD/Edge")
        wait_for(lambda: commands)
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth(7))
        wait_for(lambda: 7 in sink.good("flow"))
    assert qualities(sink)[:3] == [Quality.GOOD, Quality.UNREACHABLE, Quality.GOOD]


@needs_mosquitto
def test_a_value_is_repeated_while_the_broker_answers_and_not_after(broker):
    with hosting(broker.port, 'keepalive = "2 s"', hold="1 s") as (sink, _):
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth())
        wait_for(lambda: len(sink.good("flow")) >= 2)
        broker.process.send_signal(signal.SIGSTOP)
        silent_from = time.time() * 1e6
        try:
            wait_for(lambda: Quality.UNREACHABLE in qualities(sink))
        finally:
            broker.process.send_signal(signal.SIGCONT)
    assert set(sink.good("flow")) == {100}
    # The last answer may have been on its way; repeating until the loss was noticed would add two seconds.
    assert max(reading.time for reading in sink.of("flow")) < silent_from + 1e6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Plant"', '"Plant/A"', "sources.edge.read.flow.group: 'Plant/A' is not a Sparkplug id"),
        ("metric =", "metrik =", "sources.edge.read.flow.metrik: unknown key. Did you mean 'metric'?"),
        ("port =", 'host_id = "#"\nport =', "sources.edge.host_id: '#' is not a Sparkplug id"),
    ],
)
def test_a_bad_table_is_refused_with_its_key(old, new, message):
    with pytest.raises(PlantProblems) as problems:
        site_and_sources(plant().replace(old, new, 1))
    assert problems.value.lines[0].startswith(message)


def test_messages_of_qos_1_are_acknowledged_so_that_the_broker_goes_on_sending(broker):
    with hosting(broker.port) as (sink, _):
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth(0))
        for seq in range(1, 150):
            broker.publish("spBv1.0/Plant/NDATA/Edge", payload(metric(double(seq), alias=0), seq=seq))
        wait_for(lambda: 149 in sink.good("flow"))
    assert set(sink.good("flow")) == set(range(150))
