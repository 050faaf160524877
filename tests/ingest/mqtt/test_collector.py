import logging
import signal
import socket
import threading
import time
import tracemalloc

import pytest

from calc.core.readings import Quality
from ingest.mqtt import decoder, subscriber
from tests.ingest.mqtt.plant import BARE, NOON, STAMPED, analysis, connected, plant
from tests.ingest.rig import RecordingSink, collecting, site_and_sources
from tests.support.brokers import needs_mosquitto, running_broker
from tests.support.environment import free_port, wait_for

BOTH = f"{STAMPED}\n{BARE}"
each_version = pytest.mark.parametrize("version", ["", pytest.param("version = 5", marks=needs_mosquitto)])


class SlowSink(RecordingSink):
    """Commits only when it is told to."""

    def __init__(self, commits_on_flush=False):
        super().__init__()
        self.waiting, self.commits_on_flush = [], commits_on_flush

    def submit(self, batch, committed=None):
        self.waiting += [committed] if committed else []
        super().submit(batch)

    def commit(self, count):
        for _ in range(count):
            self.waiting.pop(0)()

    def flush(self, timeout):
        if self.commits_on_flush:
            self.commit(len(self.waiting))
        return self.commits_on_flush


class BlockingSink(RecordingSink):
    def __init__(self):
        super().__init__()
        self.blocked, self.room, self.largest = threading.Event(), threading.Event(), 0

    def submit(self, batch, committed=None):
        self.blocked.set()
        self.room.wait(60)
        self.largest = max(self.largest, len(batch))
        super().submit(batch, committed)


def values_up_to_a_last_one(broker, sink):
    """Messages keep their order, so all that the broker had queued has come before this one."""
    broker.publish("plant/analyser", analysis(99, second=9999))
    wait_for(lambda: 99 in sink.good("methane"))
    return sink.good("methane")[:-1]


def marks(sink):
    return [reading for reading in sink.readings if reading.quality == Quality.UNREACHABLE]


@each_version
def test_json_and_bare_numbers_are_read(broker, tmp_path, version):
    with connected(broker.port, tmp_path, BOTH, version) as (sink, _):
        before = time.time() * 1e6
        broker.publish("plant/analyser", analysis(61.5))
        broker.publish("plant/flow", "42.5")
        wait_for(lambda: len(sink.readings) == 2)
    assert sink.of("methane") == [("methane", NOON * 10**6, 61.5, Quality.GOOD)]
    assert sink.good("flow") == [42.5]
    assert before <= sink.of("flow")[0].time <= time.time() * 1e6


def test_times_and_values_are_read_in_every_usual_spelling(broker, tmp_path):
    read = STAMPED + '\nflame = { topic = "plant/flame", value = "on", time = "ts" }'
    with connected(broker.port, tmp_path, read) as (sink, _):
        for stamp in ("2025-01-01T17:30:00+05:30", NOON, NOON * 1000):
            broker.publish("plant/analyser", {"ts": stamp, "gas": {"ch4": "61.5"}})
        for flame in (True, "ON", "off"):
            broker.publish("plant/flame", {"ts": NOON, "on": flame})
        wait_for(lambda: len(sink.readings) == 6)
    assert {reading.time for reading in sink.readings} == {NOON * 10**6}
    assert (sink.good("methane"), sink.good("flame")) == ([61.5] * 3, [1, 1, 0])


@each_version
def test_subscriptions_are_renewed_when_the_broker_restarts(broker, tmp_path, version):
    with connected(broker.port, tmp_path, BOTH, version) as (sink, collector):
        broker.stop()
        wait_for(lambda: not collector.connection_state().connected)
        broker.restart(keep_sessions=False)

        def both_are_read():
            broker.publish("plant/analyser", analysis(60))
            broker.publish("plant/flow", "7")
            return sink.good("methane") and sink.good("flow")

        wait_for(both_are_read)


@each_version
def test_messages_sent_while_the_daemon_is_down_all_arrive(broker, tmp_path, version):
    with connected(broker.port, tmp_path, STAMPED, version):
        pass
    for second in range(10):
        broker.publish("plant/analyser", analysis(50 + second, second))
    with connected(broker.port, tmp_path, STAMPED, version) as (sink, _):
        assert values_up_to_a_last_one(broker, sink) == list(range(50, 60))


@each_version
def test_only_what_was_not_committed_comes_again(broker, tmp_path, version):
    with connected(broker.port, tmp_path, STAMPED, version, sink=SlowSink()) as (sink, _):
        for second in range(3):
            broker.publish("plant/analyser", analysis(50 + second, second))
            wait_for(lambda second=second: len(sink.readings) > second)
        sink.commit(1)
    with connected(broker.port, tmp_path, STAMPED, version) as (sink, _):
        assert values_up_to_a_last_one(broker, sink) == [51, 52]


@needs_mosquitto  # the embedded broker may close before it has read the last acknowledgements
def test_what_is_committed_at_a_stop_does_not_come_again(broker, tmp_path):
    with connected(broker.port, tmp_path, STAMPED, sink=SlowSink(commits_on_flush=True)) as (sink, _):
        broker.publish("plant/analyser", analysis(50))
        wait_for(lambda: sink.readings)
    with connected(broker.port, tmp_path, STAMPED) as (sink, _):
        assert values_up_to_a_last_one(broker, sink) == []


def test_a_late_commit_does_not_acknowledge_another_message_with_the_same_id(broker, tmp_path):
    with connected(broker.port, tmp_path, STAMPED, sink=SlowSink()) as (sink, collector):
        broker.publish("plant/analyser", analysis(50))
        wait_for(lambda: sink.readings)
        broker.stop()
        wait_for(lambda: not collector.connection_state().connected)
        broker.restart(keep_sessions=False)  # ids start again from 1
        wait_for(lambda: collector.connection_state().connected)
        broker.publish("plant/analyser", analysis(51, second=1))
        wait_for(lambda: 51 in sink.good("methane"))
        sink.commit(1)
    with connected(broker.port, tmp_path, STAMPED) as (sink, _):
        assert values_up_to_a_last_one(broker, sink) == [51]


def test_an_old_retained_value_without_a_time_is_never_read(broker, tmp_path):
    broker.publish("plant/flow", "500", retain=True)
    for restart in range(3):
        with connected(broker.port, tmp_path, BARE) as (sink, _):
            broker.publish("plant/flow", str(restart))
            wait_for(lambda: sink.readings)
        assert sink.good("flow") == [restart]


def test_a_retained_value_with_its_own_time_is_read(broker, tmp_path):
    broker.publish("plant/analyser", analysis(55), retain=True)
    with connected(broker.port, tmp_path, STAMPED) as (sink, _):
        assert wait_for(lambda: sink.readings)[0] == ("methane", NOON * 10**6, 55, Quality.GOOD)


def test_a_topic_that_serves_both_sorts_replays_only_the_stamped_one(broker, tmp_path):
    read = STAMPED + '\nflow = { topic = "plant/+", value = "flow" }'
    with connected(broker.port, tmp_path, read):
        pass
    broker.publish("plant/analyser", analysis(50) | {"flow": 500})
    with connected(broker.port, tmp_path, read) as (sink, _):
        broker.publish("plant/analyser", analysis(51, second=1) | {"flow": 7})
        wait_for(lambda: sink.good("flow") and 51 in sink.good("methane"))
    assert (sink.good("methane"), sink.good("flow")) == ([50, 51], [7])


def test_a_burst_without_times_gets_strictly_increasing_ones(broker, tmp_path):
    with connected(broker.port, tmp_path, BARE) as (sink, _):
        publisher = broker.client()
        for value in range(300):
            publisher.publish("plant/flow", value)
        wait_for(lambda: len(sink.readings) == 300)
    times = [reading.time for reading in sink.readings]
    assert (sink.good("flow"), times) == (list(range(300)), sorted(set(times)))


def test_bad_payloads_and_faults_are_counted_acknowledged_and_passed(broker, tmp_path, monkeypatch):
    parse = decoder.parse_payload
    monkeypatch.setattr(decoder, "parse_payload", lambda it: 1 / 0 if it == b"fault" else parse(it))
    with connected(broker.port, tmp_path, STAMPED) as (sink, _):
        for payload in (b"\xff{", "fault", "[" * 33 + "]" * 33, {"gas": {"ch4": 1}}):
            broker.publish("plant/analyser", payload)
        assert values_up_to_a_last_one(broker, sink) == []
        reasons = [reject.reason for reject in sink.rejects]
        assert reasons == ["bad-payload", "internal-error", "too-deep", "missing-time"]
        broker.publish("plant/analyser", analysis(98))
        wait_for(lambda: 98 in sink.good("methane"))
    with connected(broker.port, tmp_path, STAMPED) as (sink, _):
        broker.publish("plant/analyser", analysis(97))
        wait_for(lambda: 97 in sink.good("methane"))
    assert sink.rejects == []


@each_version
def test_a_huge_message_is_refused_without_being_held_in_memory(broker, tmp_path, version):
    with connected(broker.port, tmp_path, STAMPED, version):
        pass
    broker.publish("plant/analyser", b"1" * 20_000_000)
    tracemalloc.start()
    try:
        with connected(broker.port, tmp_path, STAMPED, version) as (sink, _):
            assert values_up_to_a_last_one(broker, sink) == []
        assert tracemalloc.get_traced_memory()[1] < 12_000_000
    finally:
        tracemalloc.stop()
    assert [reject.reason for reject in sink.rejects] == ["too-large"]
    assert "1 MB" in sink.rejects[0].detail


def test_after_topics_are_edited_the_new_are_read_and_the_old_ignored(broker, tmp_path):
    with connected(broker.port, tmp_path, STAMPED.replace("plant/analyser", "old/#")):
        pass
    broker.publish("old/analyser", analysis(1))
    with connected(broker.port, tmp_path, STAMPED) as (sink, _):
        broker.publish("old/analyser", analysis(2))
        assert values_up_to_a_last_one(broker, sink) == []
    assert sink.rejects == []


def test_old_topics_do_not_fill_the_queue_that_the_broker_keeps(tmp_path):
    with running_broker("max_queued_messages 5\nmax_inflight_messages 1") as broker:
        with connected(broker.port, tmp_path, STAMPED.replace("plant/analyser", "old/#")):
            pass
        with connected(broker.port, tmp_path, STAMPED) as (sink, _):
            values_up_to_a_last_one(broker, sink)
        for _ in range(20):
            broker.publish("old/analyser", analysis(1))
        broker.publish("plant/analyser", analysis(50))
        with connected(broker.port, tmp_path, STAMPED) as (sink, _):
            assert wait_for(lambda: sink.good("methane"), 10) == [50]


def test_a_lost_broker_ends_each_live_continuous_channel_once(broker, tmp_path):
    read = BOTH + '\nflame = { topic = "plant/flame" }\nmeter = { topic = "plant/meter" }'
    with connected(broker.port, tmp_path, read) as (sink, collector):
        broker.publish("plant/analyser", {"ts": time.time() + 120, "gas": {"ch4": 60}})  # a fast clock
        broker.publish("plant/flow", "7")
        broker.publish("plant/meter", "1000")
        wait_for(lambda: len(sink.readings) == 3)
        broker.stop()
        wait_for(lambda: len(marks(sink)) == 2 and "refused" in collector.connection_state().detail)
        broker.start()
        wait_for(lambda: collector.connection_state().connected)
    assert sorted(mark.channel for mark in marks(sink)) == ["flow", "methane"]
    for channel in ("flow", "methane"):
        reading, mark = sink.of(channel)
        assert reading.time < mark.time


@needs_mosquitto
def test_a_broker_that_goes_silent_is_given_up(broker, tmp_path):
    with connected(broker.port, tmp_path, BARE, 'keepalive = "1 s"') as (sink, collector):
        broker.publish("plant/flow", "7")
        wait_for(lambda: sink.readings)
        broker.process.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: marks(sink))
            assert "stopped answering" in collector.connection_state().detail
        finally:
            broker.process.send_signal(signal.SIGCONT)


def test_a_broker_that_starts_late_is_found_and_its_absence_logged_once(tmp_path, caplog):
    port = free_port()
    with (
        caplog.at_level(logging.INFO, "ingest"),
        collecting(plant(BOTH, port), tmp_path) as (sink, collectors),
    ):
        wait_for(lambda: "Check `host`, `port`" in collectors["scada"].connection_state().detail)
        time.sleep(0.4)  # room for more attempts
        with running_broker(port=port):
            wait_for(lambda: collectors["scada"].connection_state().connected)
            collectors["scada"].stop()
    assert sum("refused" in message for message in caplog.messages) == 1
    assert sink.readings == []


def test_stopping_does_not_wait_for_a_peer_that_never_answers(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        with collecting(plant(STAMPED, mute.getsockname()[1]), tmp_path) as (_, collectors):
            peer, _ = mute.accept()
        with peer:
            assert collectors["scada"].connection_state().detail == "stopped"


@needs_mosquitto
def test_a_blocked_store_leaves_the_backlog_with_the_broker_and_loses_none(broker, tmp_path):
    with connected(broker.port, tmp_path, STAMPED, "version = 5", sink=BlockingSink()) as (sink, _):
        for second in range(1500):
            broker.publish("plant/analyser", analysis(60, second))
        sink.room.set()
        wait_for(lambda: len(sink.readings) == 1500)
    assert [reading.time // 10**6 - NOON for reading in sink.readings] == list(range(1500))
    assert 20 < sink.largest <= 1000


def test_values_without_a_time_that_waited_for_a_blocked_store_are_not_taken_as_fresh(
    broker, tmp_path, monkeypatch
):
    with connected(broker.port, tmp_path, BARE, sink=BlockingSink()) as (sink, _):
        broker.publish("plant/flow", "1")
        wait_for(sink.blocked.is_set)
        broker.publish("plant/flow", "2")
        monkeypatch.setattr(subscriber, "MOST_BEHIND", 0.5)
        time.sleep(0.6)
        sink.room.set()
        wait_for(lambda: marks(sink))
    assert sink.good("flow") == [1]


def test_each_plant_and_source_has_its_own_fixed_client_id():
    source = site_and_sources(plant(BARE))[1]["scada"]
    ids = [source.fixed_client_id(*names) for names in [("A", "x"), ("A", "y"), ("B", "x"), ("A", "x")]]
    assert len(set(ids)) == 3
    assert ids[0] == ids[3]
    assert all(each.isalnum() and len(f"{each}live") <= 23 for each in ids)
