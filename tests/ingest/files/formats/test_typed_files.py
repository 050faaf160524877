"""Workbooks and Parquet files."""

import struct
import zipfile
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter

from calc.core.errors import BadInput
from calc.core.readings import Quality
from tests.ingest.files.reading import read_path


def workbook(path, date_1904=False, **sheets):
    with xlsxwriter.Workbook(
        path, {"default_date_format": "dd/mm/yyyy hh:mm", "date_1904": date_1904}
    ) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def test_a_monthly_report_is_read_as_a_person_sees_it(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "report.XLSX") as book:
        day, percent = book.add_format({"num_format": "d-mmm"}), book.add_format({"num_format": "0.0%"})
        book.add_worksheet("Cover").write("A1", "Biogas report")
        sheet = book.add_worksheet("Daily")
        sheet.merge_range("B2:E2", "Monthly gas report")
        sheet.merge_range("B4:B5", "Date")
        sheet.merge_range("C4:D4", "Flare")
        sheet.merge_range("E4:E5", "Methane")
        sheet.write_row("C5", ["Flow", "Temp"])
        sheet.write_row("C6", ["Nm³/h", "°C", "%"])
        sheet.write_datetime("B7", date(2025, 1, 31), day)
        sheet.write_row("C7", [1.234, 600])
        sheet.write("E7", 0.612, percent)
        sheet.write_row("B8", ["Sum", 1.234, 600])
        sheet.write_row("B9", ["Average", 1.234, 600])
        sheet.write_datetime("B11", date(2025, 2, 1), day)
        sheet.write_formula("C11", "=1/0", None, "#DIV/0!")
        sheet.write_row("D11", ["612,5", 59])
    result = read_path(tmp_path / "report.XLSX")
    assert result.times("flare_flow") == ["2025-01-31 00:00", "2025-02-01 00:00"]
    assert result.values("flare_flow") == [1.234, None]
    assert result.qualities("flare_flow") == [Quality.GOOD, Quality.NOT_A_NUMBER]
    assert result.values("flare_temp") == [600, 612.5]
    assert result.values("methane") == [61.2, 59]
    assert result.reader.remarks.skipped == {"summary": 2}
    assert "line 11" in result.notes


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbooks_date_and_time_may_be_two_cells(tmp_path, date_1904):
    rows = [["Date", "Time", "flow"], [date(2025, 1, 2), time(0, 10), 1], [date(2025, 1, 2), time(13, 0), 2]]
    assert read_path(workbook(tmp_path / "a.xlsx", date_1904, Log=rows)).times() == [
        "2025-01-02 00:10",
        "2025-01-02 13:00",
    ]


def flows(path, *cells):
    rows = [[date(2025, 1, day), cell] for day, cell in enumerate(cells, 1)]
    return workbook(path / "a.xlsx", Log=[["time", "flow"], *rows])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["14.090", 14.091, "2,5"], [14090, 14.091, 2.5]),
        (["14.090", 2.5e-7, "1.234.567"], [14090, 2.5e-7, 1234567]),
        (["1.234 m3/h", -1.234, "2,5"], [1234, -1.234, 2.5]),
        (["14.090", 14.091, "2.5"], [14.09, 14.091, 2.5]),
    ],
)
def test_a_number_kept_as_text_follows_the_typists_mark_and_a_true_one_does_not(tmp_path, cells, values):
    assert read_path(flows(tmp_path, *cells)).values() == pytest.approx(values)


def test_a_number_kept_as_text_that_nothing_settles_is_asked_about(tmp_path):
    pl.DataFrame({"time": [date(2025, 1, 1)], "flow": ["14.090"], "methane": [61.125]}).write_parquet(
        tmp_path / "a.parquet"
    )
    for path in (flows(tmp_path, "14.090", 2.5), tmp_path / "a.parquet"):
        with pytest.raises(BadInput, match=r"line 2: the mark in '14.090' .* --decimal point\|comma"):
            read_path(path)
        assert read_path(path, decimal="comma").values()[0] == 14090
        assert read_path(path, decimal="point").values()[0] == 14.09
    assert read_path(path, decimal="comma").values("methane") == [61.125]


def test_text_that_looks_like_a_number_is_still_a_tag_a_quality_or_a_time(tmp_path):
    rows = [["time", "tag", "value", "quality"], ["45659.5", "10.101", 1.5, "192.0"]]
    channels = '[channels]\nflow = { unit = "m3/h", column = "10.101" }'
    result = read_path(workbook(tmp_path / "a.xlsx", Log=rows), channels=channels)
    assert (result.times(), result.values(), result.qualities()) == (
        ["2025-01-02 12:00"],
        [1.5],
        [Quality.GOOD],
    )


def test_two_sheets_of_readings_are_asked_about(tmp_path):
    sheets = {name: [["time", "flow"], [datetime(2025, n, 1), n]] for n, name in enumerate(["Jan", "Feb"], 1)}
    path = workbook(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(BadInput, match=r"'Jan', 'Feb' all hold readings\. Choose one with --sheet"):
        read_path(path)
    with pytest.raises(BadInput, match="Did you mean 'Feb'"):
        read_path(path, sheet="Febr")
    assert read_path(path, sheet="feb").values() == [2]


def test_a_workbook_over_a_gigabyte_is_refused_before_it_is_unpacked(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Log=[["time", "flow"]])
    packed = bytearray(path.read_bytes())
    struct.pack_into("<I", packed, packed.index(b"PK\x01\x02") + 24, 1_200_000_000)  # a part's unpacked size
    path.write_bytes(packed)
    with pytest.raises(BadInput, match=r"unpacks to 1\.2 GB, and the limit is 1 GB"):
        read_path(path)


def test_a_stray_far_cell_is_refused_before_the_sheet_fills_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", 1)
    with pytest.raises(BadInput, match="1,048,576 rows and 16,384 columns"):
        read_path(tmp_path / "a.xlsx")


def test_another_kind_of_archive_is_named_as_such(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "time,flow")
    with pytest.raises(BadInput, match="not an xlsx workbook"):
        read_path(tmp_path / "a.zip")


def test_parquet_keeps_its_zones_and_its_digits(tmp_path):
    path = tmp_path / "export [1]*.parquet"
    pl.DataFrame(
        {
            "at": [datetime(2025, 1, 2, 5, 45, 0, 250_000, tzinfo=ZoneInfo("Asia/Kathmandu"))],
            "flow": [0.1 + 0.2],
            "methane": pl.Series([61.2], dtype=pl.Float32),
            "flame": [True],
            "^extra$": [[1, 2]],
        }
    ).write_parquet(path)
    result = read_path(path, zone="America/Chicago")
    assert result.times() == ["2025-01-02 00:00:00.250000"]
    assert result.values() + result.values("methane") + result.values("flame") == [0.1 + 0.2, 61.2, 1]


def test_parquet_may_be_long(tmp_path):
    rows = {"date": [date(2025, 1, 2)] * 2, "time": [time(1, 30)] * 2, "tag": ["flow", "x"], "value": [4, 5]}
    pl.DataFrame(rows).write_parquet(tmp_path / "a.parquet")
    result = read_path(tmp_path / "a.parquet")
    assert (result.times(), result.values()) == (["2025-01-02 01:30"], [4])
