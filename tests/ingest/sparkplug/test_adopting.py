import time

from calc.core.readings import Quality
from ingest.registry import make_collector
from tests.ingest.rig import site_and_sources
from tests.ingest.sparkplug.plant import hosting, plant
from tests.ingest.sparkplug.wire import DOUBLE, bdseq, double, metric, payload
from tests.support.environment import wait_for


def successor(toml, sink=None):
    site, sources = site_and_sources(toml)
    return make_collector("edge", sources["edge"], site, sink)


def birth(name, value):
    declared = metric(double(value), name=name, alias=0, datatype=DOUBLE)
    return payload(bdseq(1), declared, time=time.time_ns() // 10**6, seq=0)


def data(value, seq):
    return payload(metric(double(value), alias=0), seq=seq)


def test_a_node_keeps_its_birth_and_sequence_while_another_is_added(broker):
    states, commands = broker.watch("spBv1.0/STATE/#"), broker.watch("spBv1.0/Plant/NCMD/Second")
    moved = plant(broker.port).replace('"Edge", metric = "Meter"', '"Second", metric = "Meter"')
    with hosting(broker.port) as (sink, collector):
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth("Flow", 100))
        wait_for(lambda: sink.readings)
        new = successor(moved, sink)
        assert collector.can_adopt(new)
        with collector.adopting(new):
            broker.publish("spBv1.0/Plant/NDATA/Edge", data(101, seq=1))
        broker.publish("spBv1.0/Plant/NDATA/Edge", data(102, seq=2))
        wait_for(lambda: commands)
        broker.publish("spBv1.0/Plant/NBIRTH/Second", birth("Meter", 5000))
        wait_for(lambda: sink.good("meter") == [5000])
        assert [each.value for each in sink.of("flow")] == [100, 101, 102]
        assert not sink.rejects
        assert len(states) == 1


def test_a_value_whose_unit_changes_ends_and_is_asked_for_again(broker):
    with hosting(broker.port) as (sink, collector):
        broker.publish("spBv1.0/Plant/NBIRTH/Edge", birth("Flow", 100))
        wait_for(lambda: sink.readings)
        commands = broker.watch("spBv1.0/Plant/NCMD/Edge")
        with collector.adopting(successor(plant(broker.port).replace("m3/h", "L/s"), sink)):
            pass
        wait_for(lambda: commands)
        assert [each.quality for each in sink.of("flow")] == [Quality.GOOD, Quality.STOPPED]


def test_another_host_id_needs_a_new_connection():
    assert not successor(plant()).can_adopt(successor(plant(keys='host_id = "other"')))
