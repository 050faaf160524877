"""Whatever the bytes, a file gives sound readings or a clean refusal."""

import io
import zipfile
from datetime import datetime

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from calc.core.errors import BadInput
from tests.ingest.files.reading import read_path

TEXTS = [
    b"time,flow (L/s),cod\n2024-10-27 02:00,1.5,40\n2024-10-27 02:00,2.5,41\n2024-10-27 03:00,Bad,\n",
    b'Date;Time;tag;value;unit;quality\n27.10.24;2:15;flow;"1,5";m3/h;192\n28.10.24;2:30;waste;2;t;0\n',
    b"TOA5,a\nTIMESTAMP,flow\nTS,m3/h\n,Avg\n2025-01-02 00:10:00,1\n2025-01-02 00:20:00,2\n",
    b"Year\tMonth\tDay\tHour\tflow\n2025\t3\t30\t1\t5\n2025\t3\t31\t2\t6\n",
]
SCRAPS = st.binary(max_size=6) | st.sampled_from(
    [
        b'"',
        b",",
        b";",
        b"\n",
        b"\r",
        b"\0",
        b"<",
        b"-",
        b":",
        b"(",
        b"9999",
        b"24:00",
        b"1e308",
        b"\xef\xbb\xbf",
    ]
)
EDITS = st.lists(st.tuples(st.integers(0, 10_007), st.integers(0, 8), SCRAPS), min_size=1, max_size=4)


def edited(content, edits):
    for at, removed, inserted in edits:
        at %= len(content) + 1
        content = content[:at] + inserted + content[at + removed :]
    return content


def assert_read_or_refused(folder, content):
    (folder / "input").write_bytes(content)
    try:
        frames = read_path(folder / "input", zone="Europe/Berlin").frames
    except BadInput as refusal:
        assert str(refusal)
        return
    for frame in frames:
        assert frame.drop("value").null_count().sum_horizontal().item() == 0
        assert frame["value"].drop_nulls().is_finite().all()
        assert not frame.filter(quality=0)["value"].has_nulls()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("arbitrary")


@pytest.fixture(scope="module")
def workbook_parts():
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "flow"])
        sheet.write_row(1, 0, [datetime(2025, 1, 2), 1.5])
    with zipfile.ZipFile(packed) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "theme" not in name}


@given(st.sampled_from([b"", b"PAR1", b"PK\x03\x04", b"\xff\xfe", b"time,flow\n"]), st.binary())
def test_arbitrary_bytes(folder, start, content):
    assert_read_or_refused(folder, start + content)


@pytest.mark.parametrize("text", TEXTS, ids=["wide", "long", "toa5", "parts"])
@given(EDITS)
def test_damaged_text(folder, text, edits):
    assert_read_or_refused(folder, edited(text, edits))


@given(st.sampled_from(["workbook.xml", "sheet1.xml", "styles.xml", "Strings.xml", ".rels"]), EDITS)
def test_damaged_workbooks(folder, workbook_parts, part, edits):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in workbook_parts.items():
            archive.writestr(name, edited(content, edits) if name.endswith(part) else content)
    assert_read_or_refused(folder, packed.getvalue())


@settings(max_examples=5)  # each starts a process
@given(EDITS)
def test_damaged_parquet(folder, edits):
    packed = io.BytesIO()
    pl.DataFrame({"time": [datetime(2025, 1, 2)], "flow": [1.5]}).write_parquet(packed)
    in_place = [(at, len(inserted), inserted) for at, _, inserted in edits]
    assert_read_or_refused(folder, edited(packed.getvalue(), in_place))
