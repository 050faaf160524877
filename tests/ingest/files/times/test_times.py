import pytest

from calc.core.errors import BadInput


def flows(*stamps):
    return "time;flow\n" + "".join(f"{stamp};{number}\n" for number, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-01-31T14:30:00", "2025/1/31 14:30", "31/01/2025 14:30", "1/31/2025 2:30 PM", "31-JAN-25 14:30",
        "31 Jan 2025 14:30", "Friday, January 31st, 2025 at 2:30 p.m.", "31 janv. 2025 14:30",
        "31.01.2025 14:30:00", "2025-01-31T09:00:00.000Z",
        "14:30 31/01/2025", "2025年1月31日 14:30", "20250131143000", "20250131T1430", "45688.604166667",
        "2025-01-31T09:00:00Z", "2025-01-31 10:00:00.000+01:00", "2025-01-31 04:00 -0500", "1738314000",
        "1738314000000", "2025-01-31 14:45 UTC+5:45",
    ],
)  # fmt: skip
def test_each_spelling_gives_the_same_instant(read, stamp):
    assert read(flows(stamp), zone="Asia/Kolkata").times() == ["2025-01-31 09:00"]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,flow\n2013-01-31,0:15:00,1\n",
        "flow,Time,Date\n1,12:15 AM,2013-01-31 00:00:00\n",
        "Year,Month,Day,Time,flow\n2013,Jan,31,00:15,1\n",
        "Day,Month,Year,Hour,Minute,flow\n31,1,2013,0,15,1\n",
        "Start,End,flow\n2013-01-31 00:15,2013-01-31 00:30,1\n",
        "Time (UTC+01:00),flow\n2013-01-31 01:15,1\n",
    ],
)
def test_the_time_may_be_spread_over_columns(read, content):
    assert read(content).times() == ["2013-01-31 00:15"]


def test_rows_out_of_order_keep_their_own_times(read, any_block_size):
    result = read("time,flow\n2025-01-03,3\n2025-01-01,1\n2025-01-04,4\n2025-01-02,2\n")
    assert result.values() == [1, 2, 3, 4]
    assert result.times() == [f"2025-01-0{day} 00:00" for day in (1, 2, 3, 4)]


def test_an_open_date_order_is_asked_for(read):
    content = "Date,Time,flow\n02-01-13,0:15:00,1\n"
    with pytest.raises(BadInput, match=r"line 2: the date '02-01-13' could be .*--date-order dmy\|mdy\|ymd"):
        read(content)
    assert read(content, date_order="mdy").times() == ["2013-02-01 00:15"]
    assert read(content, date_order="dmy").times() == ["2013-01-02 00:15"]


def test_a_late_date_settles_the_order_of_the_early_ones(read, any_block_size):
    result = read(flows("01/02/2025", "01/03/2025", "01/04/2025", "01/13/2025"))
    assert result.times()[0] == "2025-01-02 00:00"


@pytest.mark.parametrize("wrong", ["01/14/2025", "30/02/2025", "14/01/2025 25:00", "14/01/2025 10:00 EST"])
def test_a_stamp_that_does_not_fit_the_others_is_refused(read, wrong, any_block_size):
    with pytest.raises(BadInput, match=f"line 4: '{wrong}'"):
        read(flows("13/01/2025", "15/01/2025", wrong))


def test_two_different_time_columns_are_asked_about(read):
    content = "Sampled,Analysed,COD raw\n2025-01-02,2025-01-09,500\n"
    with pytest.raises(BadInput, match="--time-column"):
        read(content)
    assert read(content, time_column="sampled").times("cod") == ["2025-01-02 00:00"]


def test_a_time_of_day_that_cannot_be_read_is_not_dropped(read):
    with pytest.raises(BadInput, match="'Time' may hold the time of day"):
        read("Date,Time,flow\n2025-01-02,9h15,1\n2025-01-02,9h30,2\n")


@pytest.mark.parametrize(
    ("clocks", "order"),
    [
        (["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"], [0, 1, 2, 3, 4, 5]),
        (["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"], [0, 1, 3, 2, 4, 5]),
    ],
    ids=["as logged", "sorted"],
)
def test_the_hour_repeated_in_autumn_is_two_hours(read, clocks, order, any_block_size):
    result = read(flows(*(f"2024-10-27 {clock}" for clock in clocks)), zone="Europe/Berlin")
    assert [time[11:] for time in result.times()] == ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]
    assert result.values() == order


def test_the_repeated_hour_is_read_backwards_in_a_file_with_the_newest_first(read):
    clocks = ["03:00", "02:30", "02:00", "02:30", "02:00", "01:30"]
    result = read(flows(*(f"2024-10-27 {clock}" for clock in clocks)), zone="Europe/Berlin")
    assert result.values() == [5, 4, 3, 2, 1, 0]


def test_each_tag_passes_through_the_repeated_hour_by_itself(read, any_block_size):
    rows = [f"2024-10-27 {clock},{tag},1\n" for tag in ("flow", "methane") for clock in ("02:00", "02:00")]
    result = read("time,tag,value\n" + "".join(rows), zone="Europe/Berlin")
    assert result.times() == result.times("methane") == ["2024-10-27 00:00", "2024-10-27 01:00"]


def test_a_stamp_in_the_hour_missing_in_spring_asks_for_the_loggers_zone(read):
    content = flows("2025-03-30 01:30", "2025-03-30 02:30")
    with pytest.raises(BadInput, match=r"line 3: .* does not exist .* --timezone \+01:00"):
        read(content, zone="Europe/Berlin")
    assert read(content, zone="Europe/Berlin", timezone="+01:00").times()[1] == "2025-03-30 01:30"


def test_a_bare_date_exists_where_the_clocks_skip_midnight(read):
    assert read(flows("2024-09-08"), zone="America/Santiago").times() == ["2024-09-08 04:00"]


def test_end_stamps_move_flows_back_and_leave_counters_and_samples(read, any_block_size):
    rows = [f"2025-01-02 {clock},1,2,3\n" for clock in ("00:15", "00:30", "00:45", "06:00")]
    result = read("time,flow,meter,cod\n" + "".join(rows), stamp="end")
    assert [time[11:] for time in result.times()] == ["00:00", "00:15", "00:30", "05:45"]
    assert result.times("meter")[0] == result.times("cod")[0] == "2025-01-02 00:15"


def test_a_day_that_ends_at_24_00_asks_what_its_stamp_marks(read):
    content = flows("2025-03-29 24:00", "2025-03-30 24:00")
    with pytest.raises(BadInput, match=r"--stamp start\|end"):
        read(content)
    assert read(content, zone="Europe/Berlin", stamp="end").times() == [
        "2025-03-28 23:00",
        "2025-03-29 23:00",
    ]


def test_one_end_stamp_needs_its_interval(read):
    content = "Period ending,flow\n2025-01-02 01:00,5\n"
    with pytest.raises(BadInput, match="--interval"):
        read(content)
    assert read(content, interval="10 min").times() == ["2025-01-02 00:50"]
