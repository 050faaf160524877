"""The same table, however its text is saved."""

import pytest

from calc.core.errors import BadInput
from tests.ingest.files.reading import read_path

CLEAN = "time,flow,methane\n2025-01-02 00:00,1280.5,61\n2025-01-02 00:05,95.25,60.5\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.replace(",", "\t").encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "CR alone": CLEAN.replace("\n", "\r"),
    "stray NULs": CLEAN.replace("95.", "9\x005.") + "\0\0\0\x1a",
    "no last line end": CLEAN.rstrip(),
    "semicolons and commas": CLEAN.replace(",", ";").replace(".", ","),
    "bars": CLEAN.replace(",", "|"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "quotes after spaces": CLEAN.replace(",1280.5", ', "1,280.5"'),
    "capitals": CLEAN.upper(),
    "title": "Monthly report\nExported:,2025-02-01 10:00\nTag,flow\n\n" + CLEAN,
    "title with numbers": "Gas report\nStation,12\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty trailing columns": CLEAN.replace("\n", ",,,\n"),
    "summary rows": CLEAN.replace("61\n", "61\nSum,1280.5,61\n") + "Average,687,60\n",
    "repeated header": CLEAN.replace("61\n", "61\ntime,flow,methane\n"),
    "comments": CLEAN.replace("61\n", '61\n# 2025-01-02 00:01,7,8\nlogger 5" restarted\n'),
    "newest first": "time,flow,methane\n2025-01-02 00:05,95.25,60.5\n2025-01-02 00:00,1280.5,61\n",
    "line break in a note": (
        'time,note,flow,methane\n2025-01-02 00:00,"up\noff, ""A""",1280.5,61\n2025-01-02 00:05,,95.25,60.5\n'
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_alike_however_it_is_saved(read, way, any_block_size):
    result = read(SAVED[way])
    assert result.times() == ["2025-01-02 00:00", "2025-01-02 00:05"]
    assert (result.values(), result.values("methane")) == ([1280.5, 95.25], [61, 60.5])


@pytest.mark.parametrize(("page", "heading"), [("cp1251", "Расход"), ("cp932", "流量"), ("cp1252", "Débit")])
def test_the_code_page_is_the_one_that_spells_the_plants_names(read, page, heading):
    channels = f'[channels]\nflow = {{ unit = "m3/h", column = "{heading}" }}'
    assert read(f"time,{heading}\n2025-01-02,7\n".encode(page), channels=channels).values() == [7]


def test_a_last_line_that_is_cut_short_is_left_out_and_named(read):
    result = read(CLEAN + "2025-01-02 00:10,12")
    assert result.values() == [1280.5, 95.25]
    assert result.reader.remarks.skipped == {"cut-short": 1}
    assert "line 4" in result.notes


def test_a_last_value_that_may_be_cut_is_pointed_out(read):
    assert "line 3 ('60.5'): the file has no last line end" in read(CLEAN.rstrip()).notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,flow\n", "no rows of readings"),
        ("time,speed\n2025-01-02,5\n", "no column matches a channel. Line 1 has 'time', 'speed'"),
        ("2025-01-02,5\n", "no row names the columns"),
        ("flow,methane\n5,6\n", "no column holds dates"),
        (CLEAN + "2025-01-02 00:10,95,5,60\n", "line 4 has more cells"),
        (CLEAN + "soon,95,60\n", "line 4: 'soon' is not a date"),
        (CLEAN + ",95,60\n", "line 4 has values and no time"),
        (CLEAN + "time,methane,flow\n2025-01-03 00:00,60,95\n", "line 4 is a header that differs"),
        (CLEAN + '2025-01-02 00:10,"95,60\n', "line 4: a quote opens"),
        (CLEAN + '2025-01-03,"9,6\n2025-01-04,9,6\n2025-01-05,9",6\n', "line 4: a quote opens"),
        ("time,flow,Flow\n2025-01-02,5,6\n", "all match the channel flow"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as xlsx or CSV"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(read, content, message, any_block_size):
    with pytest.raises(BadInput, match=message):
        read(content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(BadInput, match="No such file"):
        read_path(tmp_path / "absent.csv")
    with pytest.raises(BadInput, match="not a plain file"):
        read_path(tmp_path)


def test_an_endless_line_is_refused(read):
    with pytest.raises(BadInput, match="line 1 is over 4 MB"):
        read(b"x" * 5_000_000)


def test_a_large_file_comes_in_bounded_frames_of_the_stores_types(read, monkeypatch):
    monkeypatch.setattr("ingest.files.formats.delimited.BLOCK_BYTES", 2000)
    monkeypatch.setattr("ingest.files.reader.FRAME_READINGS", 500)
    result = read("time,flow\n" + "".join(f"{1_735_776_000 + n},{n}\n" for n in range(3000)))
    assert result.values() == list(range(3000))
    assert max(frame.height for frame in result.frames) <= 600
    assert [(name, str(kind)) for name, kind in result.frame.schema.items()] == [
        ("channel", "Categorical"),
        ("time", "Datetime(time_unit='us', time_zone='UTC')"),
        ("value", "Float64"),
        ("quality", "UInt8"),
        ("place", "Int32"),
    ]
