"""The host's rules, on a clock that the test turns. Times are in seconds from noon."""

import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calc.core.readings import Batch, Quality
from ingest.sparkplug.node import EdgeNode
from ingest.sparkplug.rebirth import RebirthRequests
from ingest.sparkplug.topics import Topic
from tests.ingest.rig import site_and_sources
from tests.ingest.sparkplug import wire
from tests.ingest.sparkplug.plant import plant
from tests.ingest.sparkplug.wire import DOUBLE, bdseq, double, metric, payload

NOON = 1_735_732_800
SITE, SOURCES = site_and_sources(plant())


def ms(second):
    return round((NOON + second) * 1000)


def flow(value, second, *flags):
    return metric(*flags, double(value), alias=0, time=ms(second))


def declared(name, alias, value, second=0):
    return metric(double(value), name=name, alias=alias, time=ms(second), datatype=DOUBLE)


class Host:
    def __init__(self):
        self.node, self.batch = EdgeNode(SOURCES["edge"].read, SITE.channels, 2.0), Batch("edge")

    def send(self, kind, second, seq, *metrics, device="Flare", skew=0):
        self.send_bytes(kind, second, payload(*metrics, time=ms(second + skew), seq=seq), device)

    def send_bytes(self, kind, second, data, device="Flare"):
        topic = Topic("Plant", kind, "Edge", device if kind.startswith("D") else None)
        self.node.receive(self.batch, topic, data, ms(second) * 1000)

    def be_born(self, second=0, seq=0, number=1, value=100):
        self.send("NBIRTH", second, seq, bdseq(number), declared("Flow", 0, value, second))
        return self

    def flare_is_born(self, second=0, seq=1):
        self.send("DBIRTH", second, seq, declared("Stack/Temperature", 5, 800, second))
        return self

    def tick(self, *seconds, heard=None):
        for second in seconds:
            self.node.tick(self.batch, ms(second) * 1000, ms(second if heard is None else heard) * 1000)

    def readings(self, channel="flow"):
        """In order of time, each with its value, or with why it is bad."""
        batch = self.batch
        rows = zip(batch.channels, batch.times, batch.values, batch.qualities, strict=True)
        return [
            (round(time / 1e6 - NOON, 3), Quality(quality).label if quality else value)
            for name, time, value, quality in sorted(rows, key=lambda row: row[1])
            if name == channel
        ]

    def reasons(self):
        return [reject.reason for reject in self.batch.rejects]


@pytest.fixture
def host():
    return Host().be_born()


def test_data_is_read_by_alias_even_alias_zero_and_by_name(host):
    host.send("NDATA", 2, 1, flow(101, 1))
    host.send("NDATA", 3, 2, metric(double(102), name="Flow"))
    assert host.readings() == [(0, 100), (1, 101), (3, 102)]
    assert (host.reasons(), host.node.rebirth.wanted) == ([], False)


@pytest.mark.parametrize("unknown", [{"alias": 9}, {"name": "New"}, {}])
def test_an_unknown_metric_is_not_guessed_and_calls_for_a_rebirth(host, unknown):
    host.send("NDATA", 1, 1, metric(double(5), **unknown), flow(101, 1))
    assert host.readings() == [(0, 100), (1, 101)]
    assert (host.reasons(), host.node.rebirth.wanted) == (["unknown-metric"], True)


def test_an_alias_that_two_metrics_claim_is_neither_and_ends_what_stood():
    host = Host()
    host.send("NBIRTH", 0, 0, declared("Other", 0, 1), declared("Flow", 0, 100))
    host.send("NDATA", 1, 1, flow(7, 1))
    assert (host.readings(), host.reasons()) == ([(0, 100), (1, "unreachable")], ["unknown-metric"])


def test_a_new_birth_drops_the_old_aliases(host):
    host.flare_is_born()
    host.send("NBIRTH", 5, 0, declared("Other", 0, 1), declared("Flow", 1, 105, 5))
    host.send("NDATA", 6, 1, flow(7, 6), metric(double(106), alias=1))
    host.send("DDATA", 7, 2, metric(double(900), alias=5))
    assert host.readings() == [(0, 100), (5, 105), (6, 106)]
    assert (host.readings("exhaust"), host.reasons()) == ([(0, 800)], ["no-birth"])


def test_data_before_a_birth_is_not_read():
    host = Host()
    host.node.rebirth.wanted = False
    host.send("NDATA", 0, 4, declared("Flow", 0, 100))
    assert (host.readings(), host.reasons(), host.node.rebirth.wanted) == ([], ["no-birth"], True)


def test_the_sequence_starts_anywhere_wraps_and_counts_devices_that_are_not_read():
    host = Host().be_born(seq=254)
    host.send("DDATA", 1, 255, metric(double(1), alias=77), device="Pump")
    host.send("NDATA", 2, 0, flow(101, 2))
    host.tick(10)
    assert (host.readings(), host.reasons(), host.node.rebirth.wanted) == ([(0, 100), (2, 101)], [], False)


def test_messages_out_of_order_are_put_back_in_order(host):
    host.send("DDATA", 1, 2, metric(double(810), alias=5, time=ms(1)))
    host.tick(2)
    host.send("DBIRTH", 2, 1, declared("Stack/Temperature", 5, 800))
    host.tick(10)
    assert host.readings("exhaust") == [(0, 800), (1, 810)]
    assert (host.reasons(), host.node.rebirth.wanted) == ([], False)


def test_a_lost_message_ends_what_stood_and_calls_for_a_rebirth_after_the_timeout(host):
    host.flare_is_born()
    host.send("DDATA", 100, 3, metric(double(810), alias=5, time=ms(101)))
    host.tick(101.9)
    assert (host.readings(), host.node.rebirth.wanted) == ([(0, 100)], False)
    host.tick(102, 200)
    assert host.readings() == [(0, 100), (100, "unreachable")]
    assert host.readings("exhaust") == [(0, 800), (100, "unreachable"), (101, 810), (190, 810)]
    assert (host.reasons(), host.node.rebirth.wanted) == (["sequence-gap"], True)


def test_a_message_that_comes_twice_does_not_bring_back_its_value(host):
    host.send("NDATA", 1, 1, flow(101, 1))
    host.send("NDATA", 2, 2, flow(102, 2))
    host.send("NDATA", 3, 1, flow(101, 1))
    host.tick(6, 200)
    assert host.readings()[-2:] == [(2, 102), (3, "unreachable")]


def test_only_so_many_messages_wait_for_a_missing_one(host):
    for seq in range(2, 102):
        host.send("NDATA", 1, seq, flow(seq, 1 + seq / 1000))
    assert [value for _, value in host.readings()] == [100, "unreachable", *range(2, 102)]


def test_a_payload_that_does_not_parse_ends_what_stood(host):
    host.send_bytes("NDATA", 5, b"\xff")
    assert host.readings() == [(0, 100), (5, "unreachable")]
    assert (host.reasons(), host.node.rebirth.wanted) == (["bad-payload"], True)


def test_a_node_s_death_ends_its_devices_too_at_the_host_s_time(host):
    host.flare_is_born()
    host.send_bytes("NDEATH", 30, payload(bdseq(1), time=ms(0)))  # a will is stamped on connecting
    host.tick(500)
    assert host.readings() == [(0, 100), (30, "unreachable")]
    assert host.readings("exhaust") == [(0, 800), (30, "unreachable")]
    assert "Plant/Edge is offline" in host.node.problems()["flow"]


def test_the_will_of_an_earlier_session_is_ignored(host):
    host.send_bytes("NDEATH", 30, payload(bdseq(0)))
    host.tick(100)
    assert host.readings() == [(0, 100), (90, 100)]


def test_a_device_s_death_ends_that_device_alone_at_the_payload_s_time(host):
    host.flare_is_born()
    host.send("DDEATH", 30, 2, skew=-4)
    host.tick(100)
    assert host.readings("exhaust") == [(0, 800), (26, "unreachable")]
    assert host.readings() == [(0, 100), (90, 100)]


def test_a_rebirth_makes_no_gap_but_ends_a_device_that_is_left_out(host):
    host.flare_is_born().be_born(100).tick(100)
    host.flare_is_born(101).be_born(200).tick(200, 206)
    assert host.readings("exhaust") == [(0, 800), (101, 800), (200, "unreachable")]
    assert host.readings() == [(0, 100), (100, 100), (200, 100)]


def test_a_metric_that_a_birth_drops_is_ended_and_reported_with_a_suggestion(host):
    host.send("NBIRTH", 10, 0, declared("FLOW1", 0, 100))
    assert host.readings() == [(0, 100), (10, "no-value")]
    assert host.node.problems()["flow"] == "Plant/Edge has no metric 'Flow'. Did you mean 'FLOW1'?"


def test_an_unchanged_value_is_written_every_minute(host):
    host.tick(*range(3600))
    assert host.readings() == [(second, 100) for second in range(0, 3541, 60)]


def test_a_value_is_repeated_only_up_to_the_broker_s_last_word(host):
    host.tick(100, 200, 300, heard=80)
    assert host.readings() == [(0, 100), (70, 100)]


def test_history_is_filed_under_its_own_time_and_does_not_become_current(host):
    host.send("NDATA", 5, 1, flow(7, -9000, wire.HISTORICAL), flow(8, 4, wire.HISTORICAL), skew=-9000)
    host.send("NDATA", 6, 2, metric(wire.HISTORICAL, double(9), alias=0))
    host.tick(100)
    assert host.readings() == [(-9000, 7), (0, 100), (4, 8), (90, 100)]
    assert host.reasons() == ["missing-time"]


def test_of_several_values_in_a_payload_the_latest_stands(host):
    host.send("NDATA", 5, 1, flow(103, 3), flow(102, 2))
    host.tick(100)
    assert host.readings() == [(0, 100), (2, 102), (3, 103), (90, 103)]


@pytest.mark.parametrize(
    ("flag", "why"),
    [(wire.NULL, "no-value"), (wire.TRANSIENT, "no-value"), (wire.quality(500), "device-fault")],
)
def test_a_null_transient_or_stale_value_ends_the_one_before_and_is_not_repeated(host, flag, why):
    host.send("NDATA", 5, 1, flow(7, 5, flag))
    host.tick(100)
    assert host.readings() == [(0, 100), (5, why)]


def test_repeats_follow_a_slow_clock_so_that_they_do_not_hide_the_next_change():
    host = Host()
    host.send("NBIRTH", 300, 0, declared("Flow", 0, 100), skew=-300)
    host.tick(400)
    host.send("NDATA", 401, 1, flow(0, 101), skew=-300)
    assert host.readings() == [(0, 100), (90, 100), (101, 0)]


def test_a_change_that_arrives_behind_a_repeat_takes_over_from_it(host):
    host.tick(100)
    host.send("NDATA", 101, 1, flow(0, 80))
    assert host.readings() == [(0, 100), (80, 0), (90, 100), (101, 0)]


def test_a_value_born_again_under_its_old_time_stands_from_the_birth(host):
    host.send_bytes("NDEATH", 30, payload(bdseq(1)))
    host.send("NBIRTH", 500, 0, bdseq(2), declared("Flow", 0, 100, second=0))
    assert host.readings()[-2:] == [(30, "unreachable"), (500, 100)]


def test_nothing_is_repeated_for_a_node_whose_clock_is_far_out():
    host = Host()
    host.send("NBIRTH", 0, 0, declared("Flow", 0, 100, -7200), skew=-7200)
    host.tick(100, 200)
    assert host.readings() == [(-7200, 100)]
    assert "clock" in host.node.problems()["flow"]


def test_an_idle_counter_is_repeated_an_hour_behind_so_that_no_step_is_squeezed():
    host = Host()
    host.send("NBIRTH", 0, 0, declared("Meter", 1, 5000))
    host.tick(*range(0, 12000, 60))
    host.send("NDATA", 12000, 1, metric(double(5100), alias=1))
    host.send_bytes("NDEATH", 12001, b"")
    assert host.readings("meter") == [(0, 5000), (3600, 5000), (7200, 5000), (12000, 5100)]
    assert min(later - earlier for (earlier, _), (later, _) in pairwise(host.readings("meter"))) >= 3600


def test_a_ticket_counts_once_however_often_the_node_is_born():
    host = Host()
    host.send("NBIRTH", 0, 0, declared("Load", 2, 11))
    host.send("NDATA", 5, 1, metric(double(12), alias=2, time=ms(4)))
    host.tick(9000)
    host.send("NBIRTH", 9001, 0, declared("Load", 2, 12, 9001))
    host.send_bytes("NDATA", 9002, payload(metric(double(13), alias=2), seq=1))
    assert (host.readings("load"), host.reasons()) == ([(4, 12)], ["missing-time"])


def test_a_template_s_members_are_read_by_their_path(host):
    def stack(value, datatype=None):
        return wire.field(18, wire.field(2, metric(double(value), name="Temperature", datatype=datatype)))

    host.send("DBIRTH", 1, 1, metric(stack(800, DOUBLE), name="Stack", alias=3, datatype=wire.TEMPLATE))
    host.send("DDATA", 9, 2, metric(stack(810), alias=3, time=ms(8)))
    assert (host.readings("exhaust"), host.reasons()) == ([(1, 800), (8, 810)], [])


def test_requests_for_a_rebirth_grow_rarer_down_to_one_a_minute():
    requests = RebirthRequests()
    assert [second for second in range(250) if requests.is_due(second)] == [
        0,
        1,
        3,
        7,
        15,
        31,
        63,
        123,
        183,
        243,
    ]


numbers = st.none() | st.integers(0, 3) | st.integers(0, 2**64 - 1)
parts = st.one_of(
    st.sampled_from([wire.NULL, wire.HISTORICAL, wire.TRANSIENT]),
    st.floats().map(double),
    st.builds(wire.field, st.integers(1, 20), numbers | st.binary(max_size=8)),
)
metrics = st.builds(
    lambda rest, **keys: metric(*rest, **keys),
    st.lists(parts, max_size=3),
    name=st.sampled_from([None, "Flow", "Meter", "Load", "Flame", "bdSeq"]),
    alias=numbers,
    time=numbers | st.just(ms(0)),
    datatype=st.none() | st.integers(0, 35),
)
payloads = st.binary(max_size=40) | st.builds(
    lambda each, **keys: payload(*each, **keys), st.lists(metrics, max_size=3), time=numbers, seq=numbers
)
kinds = st.sampled_from(["NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"])


@settings(max_examples=150)
@given(st.lists(st.tuples(kinds, payloads), max_size=6))
def test_any_bytes_give_sound_readings_or_clean_refusals(messages):
    host = Host().be_born().flare_is_born()
    for second, (kind, data) in enumerate(messages):
        host.send_bytes(kind, second, data)
        host.tick(second)
    batch = host.batch
    assert all(type(time) is int and 0 <= time < 2**63 for time in batch.times)
    for value, quality in zip(batch.values, batch.qualities, strict=True):
        assert quality != Quality.GOOD if value is None else math.isfinite(value)
    assert set(host.reasons()) <= {
        "bad-payload",
        "no-birth",
        "unknown-metric",
        "sequence-gap",
        "missing-time",
    }
    assert all(reject.detail.isprintable() for reject in batch.rejects)
