import json
import shutil
import threading
from contextlib import closing
from datetime import UTC, datetime

import polars as pl
import pytest
from pypdf import PdfReader

from calc.core.errors import BadInput, Failure
from gasledger.exchange.format.differences import json_differences
from gasledger.exchange.package import write
from gasledger.exchange.package.verify import verify_package
from gasledger.exchange.package.write import write_package
from tests.support.commands import gasledger, gasledger_in_new_python
from tests.support.daemons import RunningDaemon
from tests.support.example_plants import EXAMPLES
from tests.support.mill import mill, troubled_readings
from tests.support.packages import contents, enter, without_workbook_and_pdf, works

pytestmark = pytest.mark.long
JANUARY = {"first": "2025-01-20", "last": "2025-01-31"}


def packaged(plant, dates, folder):
    """The package's totals, once it has passed and is seen to hold what the box itself answers."""
    write_package(plant.ledger, dates, folder)
    verdict = verify_package(folder, plant.ledger.seal()["key"])
    assert verdict.faults == []
    reported, own = json.loads((folder / "totals.json").read_text()), plant.ledger.totals(dates, current=True)
    assert list(json_differences({key: reported[key] for key in own}, json.loads(json.dumps(own)))) == []
    return reported


def readings_of(folder):
    return pl.read_parquet(folder / "readings")


@pytest.fixture
def plant(tmp_path):
    running = works(tmp_path / "box", "2025-02-05 10:17")
    yield running
    running.close()


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_plant_gives_a_package_that_passes(tmp_path, example):
    with closing(works(tmp_path / "box", "2026-01-08 10:17", "2025-12-25", example)) as plant:
        totals = packaged(plant, {"period": "2026"}, tmp_path / "out")
    assert totals["total"]["ER"] is not None
    assert (totals["to"], totals["total"]["provisional"]) == ("2026-01-08", True)


def test_corrections_late_imports_a_changed_unit_and_a_closing_all_travel(plant, tmp_path):
    untouched = plant.ledger.totals(JANUARY)["total"]
    enter(plant, "void", "2025-01-25 10:05", "2025-01-25 18:05", channel="boiler_flow")
    enter(plant, "replace", at="2025-01-27 09:00", channel="sludge_solids", value=4.1)
    closed = enter(plant, "closing", JANUARY["first"], JANUARY["last"])["details"]["ER"]
    text = (plant.folder / "plant.toml").read_text()
    plant.reopen(text.replace('"t", kind = "batch"', '"kg", kind = "batch"'))
    tickets = pl.DataFrame({"place": [0, 1]}).with_columns(
        channel=pl.lit("cake"), time=datetime(2025, 1, 22, tzinfo=UTC), value=9000.0, quality=0
    )
    plant.ledger.import_frames("import:late.csv", [tickets])
    # A bad reading, the good one that beats it, and values that Parquet must keep to the bit.
    plant.add("methane", {"2025-01-23 00:10": None, "2025-01-23 00:20": -0.0, "2025-01-23 00:21": 0.0})
    plant.add("methane", {"2025-01-23 00:10": 61.0})
    totals = packaged(plant, JANUARY, tmp_path / "out")

    (comparison,) = totals["closed"]
    assert comparison["reported"]["ER"] == closed != totals["total"]["ER"]
    assert comparison["difference"]["ER"] == pytest.approx(totals["total"]["ER"] - closed, abs=1e-6)
    assert (
        totals["total"]["MD"] < totals["uncorrected"]["total"]["MD"] == pytest.approx(untouched["MD"], 1e-3)
    )
    assert [entry["kind"] for entry in totals["journal"]] == ["void", "replace", "closing"]
    cake = readings_of(tmp_path / "out").filter(channel="cake")
    assert set(cake["unit"]) == {"t", "kg"}
    assert cake.filter(origin="import:late.csv").select("value", "place").rows() == [(9000, 0), (9000, 1)]


@without_workbook_and_pdf()
def test_later_days_are_left_out_but_for_those_that_bear_on_the_period(tmp_path):
    with closing(works(tmp_path / "box", "2025-03-20")) as plant:
        packaged(plant, JANUARY, tmp_path / "short")
        assert f"{readings_of(tmp_path / 'short')['time'].max():%F}" == "2025-02-12"
        # Only a reading of 1 March shows that this shutdown is false.
        text = (plant.folder / "plant.toml").read_text()
        plant.reopen(text.replace("[channels]", '[channels]\nbypass = { unit = "m3/h" }'))
        plant.add("bypass", {"2025-03-01 12:00": 50})
        enter(plant, "shutdown", "2025-01-30", "2025-03-05", channel="bypass")
        totals = packaged(plant, JANUARY, tmp_path / "long")
    assert "shutdown-contradicted" in [finding["code"] for finding in totals["findings"]]


@without_workbook_and_pdf()
def test_a_counter_that_is_next_read_months_later_still_bridges_the_periods_end(plant, tmp_path):
    plant.now = "2025-06-01"
    plant.add("grid_import", {"2025-05-30": 150_000})
    totals = packaged(plant, {"first": "2025-01-20", "last": "2025-02-20"}, tmp_path / "out")
    assert f"{readings_of(tmp_path / 'out')['time'].max():%m}" == "05"
    assert totals["total"]["ER"] is not None


@without_workbook_and_pdf()
def test_what_arrives_while_it_is_made_is_in_none_of_its_files(plant, tmp_path, monkeypatch):
    before, write_readings = plant.ledger.totals(JANUARY)["total"]["MD"], write.write_readings

    def meanwhile():
        plant.add("boiler_flow", {"2025-01-25 00:01": 599})
        enter(plant, "void", "2025-01-26", "2025-01-27", channel="boiler_flow")

    def interrupted(*arguments):
        (other := threading.Thread(target=meanwhile)).start()
        other.join()
        write_readings(*arguments)

    monkeypatch.setattr(write, "write_readings", interrupted)
    totals = write_package(plant.ledger, JANUARY, tmp_path / "out")
    assert totals["total"]["MD"] == pytest.approx(before) != plant.ledger.totals(JANUARY)["total"]["MD"]
    assert verify_package(tmp_path / "out").faults == []


def test_it_is_written_whole_or_not_at_all_and_over_nobodys_files(plant, tmp_path, monkeypatch):
    (mine := tmp_path / "mine").mkdir()
    (mine / "notes.txt").write_text("mine")
    for taken in (mine, mine / "notes.txt"):
        with pytest.raises(BadInput, match="left as it is"):
            write_package(plant.ledger, JANUARY, taken)
    with pytest.raises(BadInput, match="no time of that period"):
        write_package(plant.ledger, {"period": "2020"}, tmp_path / "deep" / "out")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(write, "write_workbook", full)
    with pytest.raises(Failure, match="No space left"):
        write_package(plant.ledger, JANUARY, tmp_path / "out")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["box", "mine"]
    assert contents(mine) == {"notes.txt": b"mine"}
    assert not list((plant.folder / "data").glob("*scratch*"))


def test_a_store_that_was_tampered_with_gives_no_package(plant, tmp_path):
    plant.ledger.seal()
    with plant.ledger.store.database.cursor() as cursor:
        cursor.execute("UPDATE archive SET value = 1 WHERE rowid = 200")
    with pytest.raises(Failure, match=r"does not match its own chain: 2025-01-2\d"):
        write_package(plant.ledger, JANUARY, tmp_path / "out")


def test_the_daemon_makes_one_that_passes_on_another_machine(tmp_path, monkeypatch):
    with closing(works(tmp_path / "box", "2025-02-05")) as plant:
        text = (plant.folder / "plant.toml").read_text()
        key = plant.ledger.seal()["key"]
    (out := tmp_path / "out").mkdir()
    with RunningDaemon(plant.folder, f'{text}\n[backup]\nfolder = "secret-place"') as daemon:
        gasledger("report", daemon.path, "--from", JANUARY["first"], "--to", JANUARY["last"], "--out", out)
    assert not list((plant.folder / "data").glob("*scratch*"))
    shutil.rmtree(plant.folder)
    moved = out.rename(tmp_path / "büro [1] *")
    (tmp_path / "key.txt").write_text(f"{key.upper()}\r\n")
    before = contents(moved)
    assert not [name for name, content in before.items() if b"secret-place" in content]
    monkeypatch.chdir(moved)
    elsewhere = {"TZ": "America/Denver", "HOME": "/nonexistent", "GASLEDGER_DATA_DIR": str(tmp_path / "data")}
    result = gasledger_in_new_python("verify", ".", "--key", tmp_path / "key.txt", **elsewhere)
    assert result.stdout.startswith("verified: Sewage works, AMS-III.H v19, 2025-01-20 to 2025-01-31: ER ")
    assert "not pinned" not in result.stdout
    assert contents(moved) == before
    assert not (tmp_path / "data").exists()


def test_a_report_comes_out_the_same_in_every_process(open_plant, tmp_path):
    """Here one sample's lower and upper limits are both used, which a set could put in either order."""
    polishing = 'system = "aerobic_poorly_managed"\nflow = "water"\ncod_in = "cod_out"\ncod_out = "100 mg/L"'
    plant = open_plant(mill(more=f"[[methodology.project.wastewater]]\n{polishing}"), now="2025-01-03")
    for name, time, value in troubled_readings(1, "2024-12-29", 2):
        if name.startswith("cod"):
            plant.add(name, {time: value})
    levels = {"water": 60, "gas": 100, "ch4": 60, "gas_temperature": 35, "gas_pressure": 40, "exhaust": 700}
    plant.steady("2024-12-29", "2025-01-01", power=5, **levels)
    write_package(plant.ledger, {"period": "2024"}, tmp_path / "out")
    assert "the lower limit in PE; the upper" in " ".join(
        " ".join(page.extract_text() for page in PdfReader(tmp_path / "out/report.pdf").pages).split()
    )
    for seed in "123":
        result = gasledger_in_new_python("verify", tmp_path / "out", PYTHONHASHSEED=seed)
        assert "bytes differ" not in result.stderr
