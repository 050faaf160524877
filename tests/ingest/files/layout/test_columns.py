import pytest

from calc.core.errors import BadInput
from calc.core.readings import Quality


@pytest.mark.parametrize(
    ("heading", "channel", "value"),
    [
        ("flow (L/s)", "flow", 180),
        ("FLOW [M³/H]", "flow", 50),
        ("flow_L/min", "flow", 3),
        ("Flare temp (°F)", "flare_temp", 10),
        ("COD raw (g/L)", "cod", 50_000),
        ("Cod Raw (Mg/L)", "cod", 50),
        ("pressure (kPa(g))", "pressure", 500),
        ("methane (vol%)", "methane", 50),
        ("meter MWh", "meter", 50_000),
    ],
)
def test_a_unit_in_a_heading_is_converted(read, heading, channel, value):
    assert read(f"time,{heading}\n2025-01-02,50\n").values(channel) == [pytest.approx(value)]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("time,flow (Nm3/h)", "does not convert to m3/h"),
        ("time,flow\n,kg/h", "does not convert to m3/h"),
        ("time,flow (buckets)", "not a known unit"),
        ("time,pressure (mbar)", "gauge or an absolute"),
        ("time,flow (L/s)\n,m3/d", "two units"),
    ],
)
def test_a_unit_that_does_not_convert_is_refused(read, header, cause):
    with pytest.raises(BadInput, match=cause):
        read(f"{header}\n2025-01-02,50\n")


def test_the_plant_file_can_say_that_a_unit_is_mislabelled(read):
    channels = '[channels]\nflow = { unit = "Nm3/h", mislabelled = ["m3/h"] }'
    assert read("time,flow (m³/h)\n2025-01-02,50\n", channels=channels).values() == [50]


def test_a_channels_column_beats_its_name_and_the_rest_are_listed(read):
    result = read("time,cod,COD raw,flow min,.*\n2025-01-02,1,2,3,4\n")
    assert result.values("cod") == [2]
    assert result.reader.layout.unused_columns == ["cod", "flow min", ".*"]


def test_a_header_of_several_rows_names_its_columns_together(read):
    result = read("Date,Flare,,Engine\n,Flow,Temp,Hours\n,Nm3/min,degF,h\n2025-01-02,2,212,9\n")
    assert (result.values("flare_flow"), result.values("flare_temp")) == ([120], [pytest.approx(100)])
    assert result.values("flow") == []


def test_a_group_name_over_several_columns_picks_none_of_them(read):
    with pytest.raises(BadInput, match="'Methane Min', 'Methane Mean' all match"):
        read("Date,Methane,\n,Min,Mean\n2025-01-02,50,60\n")


def test_a_lone_group_name_is_no_title(read):
    assert read("Report\n,Flare,\nDate,Flow,Temp\n2025-01-02,2,9\n").values("flare_flow") == [2]


def test_a_total_that_bears_a_date_is_no_ticket(read):
    result = read("Date,Truck,waste\n2025-01-02,Total Haulage,5\n2025-01-02,B,6\n2025-01-02,Daily total,11\n")
    assert (result.values("waste"), result.reader.remarks.skipped) == ([5, 6], {"summary": 1})
    assert read("Date,Kind,flow\n2025-01-02,Average,5\n").values() == [5]


@pytest.mark.parametrize("top", ['"TOA5","Site","CR1000","1","CR1000.Std","CPU:a.CR1","2","T"', "A title\n"])
def test_toa5_gives_units_and_stamps_averages_at_their_end(read, top):
    result = read(
        f"{top}\r\n"
        '"TIMESTAMP","RECORD","flow","flare_temp"\r\n"TS","RN","L/s","Deg C"\r\n"","","Avg","Smp"\r\n'
        '"2025-01-02 00:10:00",0,10,600\r\n"2025-01-02 00:20:00",1,"NAN",610\r\n'
    )
    assert result.times() == ["2025-01-02 00:00", "2025-01-02 00:10"]
    assert result.values() == [pytest.approx(36), None]
    assert result.times("flare_temp") == ["2025-01-02 00:10", "2025-01-02 00:20"]


def test_a_long_file_gives_each_tag_its_unit_and_quality(read, any_block_size):
    result = read(
        "time,site,item,value,unit,quality\n"
        "2025-01-02 00:00,A,FLOW,10,L/s,Good\n"
        "2025-01-02 00:00,A,pump,1,rpm,odd\n"
        "2025-01-02 00:05,A,FLOW,7,m3/h,Bad: comms\n"
        "2025-01-02 00:10,A,FLOW,,m3/h,Good\n"
        "2025-01-02 00:15,A,FLOW,,m3/h,Bad\n"
    )
    assert result.values() == [pytest.approx(36), 7, None]
    assert result.qualities() == [Quality.GOOD, Quality.DEVICE_FAULT, Quality.DEVICE_FAULT]
    assert result.reader.remarks.unused_tags == {"pump"}
    assert result.reader.remarks.skipped == {"other-tag": 1, "no-value": 1}


def test_quality_zero_is_bad_beside_192_and_asked_about_alone(read):
    content = "time,tag,value,quality\n2025-01-02,flow,1,0\n"
    assert read(content + "2025-01-03,flow,1,192\n").qualities() == [Quality.DEVICE_FAULT, Quality.GOOD]
    with pytest.raises(BadInput, match=r"line 2: the quality '0' .* --good-quality"):
        read(content)
    assert read(content, good_quality=0).qualities() == [Quality.GOOD]


def test_a_wide_files_quality_column_marks_its_own_channel(read):
    result = read("time,flow,flow_quality,methane\n2025-01-02,1,Bad,60\n")
    assert result.qualities() + result.qualities("methane") == [Quality.DEVICE_FAULT, Quality.GOOD]


def test_unclear_tag_and_value_columns_are_asked_about(read):
    content = "time,a,b,low,mean\n2025-01-02,flow,methane,1,2\n"
    with pytest.raises(BadInput, match="--tag-column"):
        read(content)
    with pytest.raises(BadInput, match="--value-column"):
        read(content, tag_column="b")
    assert read(content, tag_column="b", value_column="mean").values("methane") == [2]


def test_the_plants_tags_may_come_late_in_a_long_file_but_must_come(read):
    others = "time,tag,value\n" + "2025-01-02,pump,1\n" * 400
    assert read(others + "2025-01-02,flow,4\n").values() == [4]
    with pytest.raises(BadInput, match=r"no tag in the column 'tag' matches a channel\. It has 'pump'"):
        read(others)
