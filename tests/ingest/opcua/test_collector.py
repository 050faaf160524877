import asyncio
import logging
import threading
import time
from datetime import UTC, datetime, timedelta
from uuid import UUID

import pytest
from asyncua import ua

from calc.core.backoff import Backoff
from calc.core.readings import Quality
from tests.ingest.opcua.server import NAMESPACE, plant
from tests.ingest.rig import RecordingSink, collecting
from tests.support.environment import wait_for

pytestmark = pytest.mark.xdist_group("opcua")

SHORT_HOLD = {"flow": '{ unit = "m3/h", hold = "0.4 s" }'}


def qualities(sink, channel="flow"):
    return [reading.quality for reading in sink.of(channel)]


def test_every_type_and_every_form_of_id_is_read_and_nothing_is_written(plc):
    integer = plc.add(ua.Variant(339, ua.VariantType.Int16))
    plc.add(1.5, "ns=2;s=By;URI")
    plc.add(2.5, f"ns=2;g={UUID(int=7)}")
    plc.add(3.5, "ns=2;b=0x0102ff")
    nodes = {
        "single": plc.add(ua.Variant(61.2, ua.VariantType.Float), "ns=2;i=70000"),
        "scaled": f'{{ node = "{integer}", scale = 0.1, offset = -4 }}',
        "element": f'{{ node = "{plc.add([5.0, 6.0])}", index = 1 }}',
        "text": plc.add("12.5"),
        "flame": plc.add(True),
        "uri": f"nsu={NAMESPACE};s=By;URI",
        "guid": f"ns=2;g={UUID(int=7)}",
        "opaque": "ns=2;b=AQL/",
    }
    with collecting(plant(plc.url, nodes, channels={"flame": '{ unit = "bool" }'})) as (sink, collectors):
        wait_for(lambda: all(sink.of(channel) for channel in nodes))
        assert (
            collectors["plc"].connection_state().connected,
            collectors["plc"].connection_state().detail,
        ) == (True, "")
    assert [sink.good(channel)[0] for channel in nodes] == [61.2, 29.9, 6, 12.5, 1, 1.5, 2.5, 3.5]
    assert qualities(sink, "single")[-1] == Quality.STOPPED
    assert plc.writes == []


def test_an_old_value_stands_from_now_and_a_change_from_its_source_time(plc):
    node, began = plc.add(10.0, at=datetime.now(UTC) - timedelta(days=3)), time.time()
    with collecting(plant(plc.url, {"flow": node})) as (sink, _):
        wait_for(lambda: sink.good("flow"))
        second = int(time.time()) + 2
        plc.set(node, 11.0, at=datetime.fromtimestamp(second, UTC))
        wait_for(lambda: 11 in sink.good("flow"))
    first, change, stop = sink.of("flow")
    assert first.time / 1e6 > began - 60
    assert change.time == second * 10**6 < stop.time


def test_status_codes_become_qualities_and_a_bad_value_is_not_repeated(plc):
    node = plc.add(1.0)
    codes = ["BadSensorFailure", "UncertainLastUsableValue", "BadNoCommunication", "GoodLocalOverride"]
    with collecting(plant(plc.url, {"flow": node})) as (sink, collectors):
        wait_for(lambda: sink.good("flow"))
        for number, code in enumerate(codes):
            plc.set(node, float(number), code)
        wait_for(
            lambda: (
                "flow: the server marks it GoodLocalOverride" in collectors["plc"].connection_state().detail
            )
        )
    assert [(reading.value, reading.quality) for reading in sink.of("flow") if reading.quality][-4:] == [
        (None, Quality.DEVICE_FAULT),
        (1, Quality.DEVICE_FAULT),
        (None, Quality.UNREACHABLE),
        (3, Quality.DEVICE_FAULT),
    ]
    assert qualities(sink)[-1] == Quality.DEVICE_FAULT


def test_an_unchanged_value_is_stored_again_until_the_server_is_lost_and_after_it_returns(plc, cable):
    node = plc.add(7.0)
    with collecting(plant(cable.url, {"flow": node}, channels=SHORT_HOLD)) as (sink, collectors):
        wait_for(lambda: len(sink.good("flow")) >= 3)
        cable.unplug()
        wait_for(lambda: "Connection refused" in collectors["plc"].connection_state().detail)
        assert qualities(sink)[-1] == Quality.UNREACHABLE
        assert qualities(sink).count(Quality.UNREACHABLE) == 1
        assert set(sink.good("flow")) == {7}
        plc.set(node, 8.0)
        cable.plug()
        wait_for(lambda: sink.good("flow").count(8) >= 2)
    times = [reading.time for reading in sink.of("flow")]
    assert times == sorted(set(times))


def test_a_server_that_goes_silent_ends_its_values_at_its_last_word(plc, cable):
    toml = plant(cable.url, {"flow": plc.add(7.0)}, 'timeout = "2 s"', SHORT_HOLD)
    with collecting(toml) as (sink, collectors):
        wait_for(lambda: sink.good("flow"))
        cable.jammed, jammed_at = True, time.time()
        wait_for(lambda: not collectors["plc"].connection_state().connected)
        last = sink.of("flow")[-1]
        assert last.quality == Quality.UNREACHABLE
        assert last.time / 1e6 < jammed_at + 1.5
    wait_for(lambda: cable.open == 0)


def test_stopping_does_not_wait_for_a_server_that_never_answers(cable):
    cable.jammed = True
    with collecting(plant(cable.url, {"flow": "i=1"}, 'timeout = "600 s"')) as (_, collectors):
        wait_for(lambda: cable.accepted)
    wait_for(lambda: collectors["plc"].connection_state().detail == "stopped")


def test_an_absent_server_is_logged_once(cable, caplog, monkeypatch):
    monkeypatch.setattr("ingest.opcua.collector.RECONNECT", Backoff(0.001, 30))
    cable.jammed = True
    with caplog.at_level(logging.INFO), collecting(plant(cable.url, {"flow": "i=1"}, 'timeout = "0.05 s"')):
        wait_for(lambda: cable.accepted >= 4)
    (line,) = [
        record.getMessage() for record in caplog.records if record.name.startswith(("ingest", "asyncua"))
    ]
    assert "it does not answer" in line


def test_a_suspended_server_is_not_believed(plc):
    state = f"i={ua.ObjectIds.Server_ServerStatus_State}"
    with collecting(plant(plc.url, {"flow": plc.add(7.0)})) as (sink, collectors):
        wait_for(lambda: sink.good("flow"))
        plc.set(state, ua.Variant(ua.ServerState.Suspended, ua.VariantType.Int32))
        try:
            wait_for(lambda: "its state is Suspended" in collectors["plc"].connection_state().detail)
            assert qualities(sink)[-1] == Quality.UNREACHABLE
        finally:
            plc.set(state, ua.Variant(ua.ServerState.Running, ua.VariantType.Int32))
        wait_for(lambda: qualities(sink)[-1] == Quality.GOOD)


def test_a_lost_message_ends_what_stood_and_the_values_are_fetched_again(plc):
    node = plc.add(7.0)
    with collecting(plant(plc.url, {"flow": node})) as (sink, _):
        wait_for(lambda: sink.good("flow"))
        plc.subscriptions()[-1]._notification_seq += 1
        plc.set(node, 8.0)
        wait_for(lambda: 8 in sink.good("flow"))
    assert qualities(sink)[-3:] == [Quality.UNREACHABLE, Quality.GOOD, Quality.STOPPED]


def test_a_missing_node_spoils_no_other_and_is_read_whenever_it_exists(plc, monkeypatch):
    monkeypatch.setattr("ingest.opcua.subscription.RETRY_REFUSED", 0)
    node = plc.new_id()
    nodes = {"late": node, "flow": plc.add(7.0), "foreign": "nsu=urn:other;i=1"}
    with collecting(plant(plc.url, nodes, channels=SHORT_HOLD)) as (sink, collectors):
        wait_for(lambda: len(sink.good("flow")) >= 3)
        assert (
            f"late: the server refuses {node} (BadNodeIdUnknown)"
            in collectors["plc"].connection_state().detail
        )
        assert "no namespace urn:other" in collectors["plc"].connection_state().detail
        assert qualities(sink, "late") == qualities(sink, "foreign") == [Quality.REFUSED]
        plc.add(1.0, node)
        wait_for(lambda: sink.good("late"))
        plc.set(node, None, "BadNodeIdUnknown")
        wait_for(lambda: qualities(sink, "late")[-1] == Quality.REFUSED)
        plc.set(node, 2.0)
        wait_for(lambda: 2 in sink.good("late"))


def test_changes_wait_on_the_server_while_the_store_is_busy(plc):
    class BusySink(RecordingSink):
        free = threading.Event()

        def submit(self, batch, committed=None):
            super().submit(batch)
            self.free.wait()

    node = plc.add(0.0)
    with collecting(plant(plc.url, {"flow": node}), sink=BusySink()) as (sink, _):
        wait_for(lambda: sink.good("flow"))
        for value in range(1, 51):
            plc.set(node, float(value))
        sink.free.set()
        wait_for(lambda: 50 in sink.good("flow"))
    assert set(sink.good("flow")) == set(range(51))


@pytest.mark.parametrize(
    "garbage", [b"HTTP/1.1 400 Bad Request\r\n\r\n", b"ACKF\x08\0\0\0", b"ERRF\xff\xff\xff\xff"]
)
def test_a_peer_that_is_no_opc_ua_server_is_reported(plc, garbage):
    def answer(reader, writer):
        writer.write(garbage)
        writer.close()

    listener = plc.run(asyncio.start_server(answer, "127.0.0.1", 0))
    url = f"opc.tcp://127.0.0.1:{listener.sockets[0].getsockname()[1]}"
    with collecting(plant(url, {"flow": "i=1"}, 'timeout = "0.5 s"')) as (sink, collectors):
        wait_for(lambda: "no link" in collectors["plc"].connection_state().detail)
        assert "`url`" in collectors["plc"].connection_state().detail
    listener.get_loop().call_soon_threadsafe(listener.close)
    assert sink.readings == []
