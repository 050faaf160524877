import json
import re
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from calc.core.errors import BadInput
from gasledger.cli.app import app
from tests.support.environment import ROOT, outside_case

PLANT = """
[plant]
name = "Test plant"
timezone = "America/Chicago"
start = 2025-01-01

[channels]
flow = { unit = "m3/h" }
influent = { unit = "MGD", column = "INFLU" }
waste = { unit = "t", kind = "batch" }
cod = { unit = "mg/L", kind = "sample" }
"""


@pytest.fixture(autouse=True)
def plant(tmp_path, monkeypatch):
    monkeypatch.delenv("GASLEDGER_DATA_DIR", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.toml").write_text(PLANT)


def gasledger(command, *arguments):
    return CliRunner().invoke(app, [command, "plant.toml", *arguments], catch_exceptions=False)


def answer(command, *arguments):
    return json.loads(gasledger(command, *arguments, "--format", "json").stdout)


def test_the_report_accounts_for_every_row_and_a_second_import_adds_nothing(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time,flow,waste,remark\n"
        "2025-01-02 00:00,10,5,\n2025-01-02 00:00,11,5,\n2025-01-02 01:00,Bad,,\n2025-01-02 02:00,,,\n"
        "Total,21,10,\n"
    )
    (first,) = answer("import", "a.csv")
    assert (first["stored"], first["bad"], first["repeated"]) == (4, 1, 0)
    assert sum(first["set_aside"].values()) == 1
    assert first["skipped"] == {"no-value": 1, "summary": 1}
    assert first["unused_columns"] == ["remark"]
    assert answer("import", "a.csv")[0]["stored"] == 0
    assert "columns not used: remark" in gasledger("import", "a.csv").stdout


def test_a_bad_file_is_named_and_stores_nothing_while_the_others_are_imported(tmp_path):
    (tmp_path / "bad.csv").write_text("time,flow\n2025-01-02,1\nsoon,2\n")
    (tmp_path / "good.csv").write_text("time,flow\n2025-01-03,3\n")
    command = [sys.executable, "-m", "gasledger", "import", tmp_path / "plant.toml"]
    done = subprocess.run(
        [*command, tmp_path / "bad.csv", tmp_path / "good.csv"], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "bad.csv is not imported: line 3: 'soon'" in done.stderr
    assert "good.csv" in done.stdout
    assert [reading["value"] for reading in answer("readings")] == [3]


def test_a_fault_late_in_a_large_file_undoes_its_start(tmp_path, monkeypatch):
    monkeypatch.setattr("ingest.files.formats.delimited.BLOCK_BYTES", 30)
    monkeypatch.setattr("ingest.files.reader.FRAME_READINGS", 1)
    (tmp_path / "a.csv").write_text("time,flow\n2025-01-02,1\n2025-01-03,1\n2025-01-04,1\nsoon,2\n")
    with pytest.raises(BadInput, match="line 5"):
        gasledger("import", "a.csv")
    assert answer("readings") == []


def test_progress_goes_to_standard_error(tmp_path, monkeypatch):
    monkeypatch.setattr("ingest.files.formats.delimited.BLOCK_BYTES", 30)
    monkeypatch.setattr("ingest.files.reader.FRAME_READINGS", 1)
    (tmp_path / "a.csv").write_text("time,flow\n" + "".join(f"2025-01-0{day},1\n" for day in range(1, 10)))
    result = gasledger("import", "a.csv", "--format", "json")
    assert re.match(r"a\.csv: \d+%, readings: 1\n", result.stderr)
    assert json.loads(result.stdout)[0]["stored"] == 9


def test_a_dry_run_shows_how_a_file_would_be_read_and_opens_no_store(tmp_path):
    (tmp_path / "a.csv").write_text("Date;flow (L/s);cod\n01/02/2025;2,5;<50\n")
    (report,) = answer("import", "a.csv", "--dry-run", "--date-order", "dmy", "--censored", "cod=half")
    cod, flow = report["channels"]
    assert (report["read_as"]["separator"], report["read_as"]["decimal mark"]) == ("semicolon", "comma")
    assert (flow["converted_from"], flow["highest"], cod["highest"]) == ("L/s", pytest.approx(9), 25)
    assert flow["first"] == "2025-02-01T00:00:00-06:00"
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--date-order", "dym", "--date-order: 'dym' is not known"),
        ("--timezone", "Mars", "--timezone: 'Mars' is not a time zone"),
        ("--censored", "zero", "CHANNEL=RULE"),
        ("--censored", "cdo=zero", "--censored: there is no channel 'cdo'"),
        ("--interval", "15", "--interval: '15' needs a unit"),
    ],
)
def test_a_wrong_option_is_named(option, value, message):
    with pytest.raises(BadInput, match=message):
        gasledger("import", "a.csv", option, value)


def test_memphis_gives_its_published_day_with_no_options():
    answer("import", str(outside_case("memphis") / "live_data_INF.csv"))
    records = answer("records", "--from", "2025-03-09", "--to", "2025-03-09", "--by", "day")
    (day,) = [record for record in records if record["channel"] == "influent"]
    assert (day["value"], day["unit"], day["coverage"]) == (pytest.approx(188_534, abs=1), "m3", 1)
