from hypothesis import given
from hypothesis import strategies as st

from ingest.modbus.polls.ticks import Ticks


def stamps(poll, start, moments):
    ticks, found = Ticks(poll, start), []
    for moment in moments:
        ticks.begin_poll()
        found.append(ticks.stamp(moment))
    return found


def test_a_prompt_answer_gets_its_tick_and_a_late_one_its_second():
    assert stamps(10, 0, [10_004_000, 20_999_999, 33_200_000]) == [10_000_000, 20_000_000, 33_000_000]


def test_nothing_is_stamped_before_the_start():
    assert stamps(1, 5_300_000, [5_304_000, 6_002_000]) == [5_304_000, 6_000_000]


def test_stamps_follow_a_clock_that_is_set_back():
    assert stamps(1, 90_000_000, [91_002_000, 7_002_000, 8_002_000]) == [91_000_000, 7_000_000, 8_000_000]


@given(st.sampled_from([0.01, 0.3, 1, 1.5, 60]), st.sets(st.integers(1, 3_000_000), min_size=2))
def test_stamps_rise_with_the_clock_and_stay_within_a_poll_and_a_second_of_it(poll, moments):
    found = stamps(poll, 0, sorted(moments))
    assert found == sorted(set(found))
    for moment, stamp in zip(sorted(moments), found, strict=True):
        assert 0 <= moment - stamp < min(poll, 1) * 1e6
