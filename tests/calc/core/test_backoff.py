from calc.core.backoff import Backoff


def test_the_delay_doubles_from_the_first_to_the_longest():
    assert [Backoff(0.5, 30).delay(failures) for failures in range(9)] == [0, 0.5, 1, 2, 4, 8, 16, 30, 30]


def test_the_failures_of_grace_bring_no_delay():
    assert [Backoff(2, 30, grace=2).delay(failures) for failures in range(5)] == [0, 0, 0, 2, 4]


def test_no_delay_is_longer_than_the_longest():
    assert Backoff(0.01, 5).delay(10**9) == 5
    assert Backoff(120, 5).delay(1) == 5
