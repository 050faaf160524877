"""Clocks, tickets and overflows, which a server on this machine's clock cannot show. Times are in seconds."""

import math
from datetime import UTC, datetime

import pytest
from asyncua import ua
from hypothesis import given
from hypothesis import strategies as st

from calc.core.readings import Batch, Quality
from ingest.opcua.recorder import Recorder
from tests.ingest.opcua.server import plant
from tests.ingest.rig import site_and_sources

pytestmark = pytest.mark.xdist_group("opcua")

START = 1_750_000_000
HOUR = 3600
TICKETS = '{ unit = "t", kind = "batch" }'


class Feed:
    def __init__(self, channel='{ unit = "m3/h" }', keys="", server_ahead=0, point="i=1"):
        site, sources = site_and_sources(plant("opc.tcp://127.0.0.1", {"x": point}, keys, {"x": channel}))
        self.recorder, self.batch, self._ahead = Recorder(sources["plc"], site), Batch("plc"), server_ahead
        self.recorder.watch("x", START * 10**6)

    def message(self, at, *changes):
        self.recorder.hear((START + at + self._ahead) * 10**6, (START + at) * 10**6)
        for change in changes:
            self.recorder.change(self.batch, "x", change)
        self.recorder.repeat(self.batch)
        return self

    @property
    def readings(self):
        return [
            ((time - START * 10**6) / 1e6, value)
            for time, value in zip(self.batch.times, self.batch.values, strict=True)
        ]


def value(number, source=None, server=None, status=0):
    stamps = [None if at is None else datetime.fromtimestamp(START + at, UTC) for at in (source, server)]
    return ua.DataValue(number, ua.StatusCode(status), *stamps)


def test_an_unchanged_value_is_stored_every_minute_behind_the_keep_alives():
    feed = Feed().message(1, value(5.0, -HOUR))
    for at in range(2, 200, 2):
        feed.message(at)
    feed.recorder.end(feed.batch, Quality.UNREACHABLE)
    assert feed.readings == [(0, 5), (60, 5), (120, 5), (180, 5), (198, None)]


def test_repeats_and_the_end_follow_a_server_clock_that_is_a_little_fast():
    feed = Feed(server_ahead=300).message(1, value(5.0, 0)).message(10, value(6.0, 309)).message(80)
    feed.recorder.end(feed.batch, Quality.STOPPED)
    assert feed.readings == [(300, 5), (309, 6), (370, 6), (380, None)]


@pytest.mark.parametrize("ahead", [-START, -HOUR, 7 * HOUR])
def test_a_server_clock_that_is_far_out_gives_way_to_ours_and_is_reported(ahead):
    feed = Feed(server_ahead=ahead).message(1, value(5.0, ahead, ahead))
    feed.message(10, value(6.0, ahead + 7, ahead + 7), value(7.0, ahead + 9, ahead + 9))
    assert feed.readings == [(0, 5), (7, 6), (9, 7)]
    assert "stamped on receipt" in feed.recorder.problems()[0]


def test_stamping_on_receipt_can_be_chosen():
    feed = Feed(keys='time = "receipt"', server_ahead=120).message(1, value(5.0)).message(10, value(6.0, 125))
    assert (feed.readings, feed.recorder.problems()) == ([(1, 5), (10, 6)], [])


@pytest.mark.parametrize("source", [-24 * HOUR, HOUR])
def test_a_device_clock_that_is_far_out_writes_nothing_into_the_past_or_the_future(source):
    feed = Feed().message(1, value(5.0, 0)).message(10, value(6.0, source, 9))
    assert feed.readings == [(0, 5), (9, 6)]
    assert "set the device's clock" in feed.recorder.problems()[0]


def test_changes_that_share_a_stamp_keep_their_order():
    feed = Feed().message(1, value(5.0, 0)).message(10, value(6.0, 9), value(7.0, 9), value(8.0, 9))
    assert feed.readings[1:] == [(9, 6), (9.000001, 7), (9.000002, 8)]


def test_a_value_does_not_stand_over_changes_that_the_server_dropped():
    feed = Feed().message(1, value(5.0, 0)).message(50, value(6.0, 40, status=0x0480))
    assert feed.readings == [(0, 5), (1, None), (40, 6)]
    assert [reject.reason for reject in feed.batch.rejects] == ["queue-overflow"]


def test_a_ticket_counts_once_however_often_it_is_stamped_anew():
    lost = ua.StatusCodes.BadNoCommunication
    feed = Feed(TICKETS).message(1, value(12.0, 1)).message(10, value(13.0, -HOUR))
    feed.message(20, value(None, 19, status=lost), value(13.0, 20))
    feed.message(30, value(None, 29, status=lost), value(14.0, 30))
    feed.recorder.watch("x", (START + 40) * 10**6)
    feed.message(41, value(None, 40, status=lost), value(14.0, 41)).message(2 * HOUR)
    assert feed.readings == [(-HOUR, 13), (30, 14)]


def test_a_ticket_needs_its_own_time():
    feed = Feed(TICKETS).message(1, value(12.0, 1)).message(10, value(13.0, server=9))
    assert (feed.readings, [reject.reason for reject in feed.batch.rejects]) == ([], ["missing-time"])


@pytest.mark.parametrize(
    ("sent", "point", "quality", "problem"),
    [
        (None, "i=1", Quality.NO_VALUE, "no value"),
        (math.nan, "i=1", Quality.NOT_A_NUMBER, "nan is not a value in m3/h"),
        (True, "i=1", Quality.NOT_A_NUMBER, "True is not a value in m3/h"),
        ([1.0, 2.0], "i=1", Quality.NOT_A_NUMBER, "array of 2: choose an element with `index`"),
        ([1.0], '{ node = "i=1", index = 1 }', Quality.NOT_A_NUMBER, "array of 1"),
        (1.0, '{ node = "i=1", index = 0 }', Quality.NOT_A_NUMBER, "remove `index`"),
        (1e308, '{ node = "i=1", scale = 10 }', Quality.NOT_A_NUMBER, "is not a value"),
    ],
)
def test_what_is_no_number_is_a_bad_reading_with_its_cause(sent, point, quality, problem):
    feed = Feed(point=point).message(1, value(sent, 0))
    assert (feed.batch.values, feed.batch.qualities) == ([None], [quality])
    assert problem in feed.recorder.problems()[0]


_STAMPS = st.none() | st.datetimes(datetime(1601, 1, 1), timezones=st.just(UTC))
_VARIANTS = st.one_of(
    st.none(),
    st.floats(),
    st.floats(width=32).map(lambda single: ua.Variant(single, ua.VariantType.Float)),
    st.integers(-(2**63), 2**63 - 1),
    st.text(),
    st.binary(),
    st.lists(st.floats(), min_size=1),
)


@given(
    st.lists(
        st.builds(
            ua.DataValue,
            _VARIANTS,
            st.builds(ua.StatusCode, st.sampled_from([0, 0x480]) | st.integers(0, 2**32 - 1)),
            _STAMPS,
            _STAMPS,
        ),
        min_size=1,
    )
)
def test_any_value_status_and_time_give_a_sound_reading_near_the_present(changes):
    feed = Feed().message(1).message(2, *changes)
    assert len(feed.readings) >= len(changes)
    for (at, number), quality in zip(feed.readings, feed.batch.qualities, strict=True):
        assert abs(at) <= 603
        assert quality != Quality.GOOD if number is None else math.isfinite(number)
