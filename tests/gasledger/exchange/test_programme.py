import csv
import json
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from multiprocessing import active_children
from threading import Thread
from types import SimpleNamespace

import polars as pl
import pytest
from typer.testing import CliRunner

from aggregate.chain.link import SigningKey
from calc.core.errors import BadInput, Failure
from gasledger.cli.app import app
from gasledger.exchange.format.differences import json_differences
from gasledger.exchange.format.manifest import Listed, read_manifest
from tests.support.environment import ROOT, free_port, wait_for
from tests.support.packages import edit_table, enter, send, totalled, works

pytestmark = pytest.mark.long
SPAN = {"first": "2025-12-20", "last": "2026-01-10"}
NOW = "2026-01-13T00:00Z"
INSTRUMENTS = """
[instruments.meter]
channels = ["boiler_flow", "sludge", "cake"]
serial = "1"
accuracy = "2 %"
interval = "1 yr"
"""


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    """Three methodologies in three zones, with each plant's own totals."""
    folder, own = tmp_path_factory.mktemp("programme"), {}
    for name, example, zone in (
        ("=Works", "ams-iii-h-v19", "Asia/Kathmandu"),
        ("Landfill", "ams-iii-g-v08", "America/Sao_Paulo"),
        ("Lagoon", "am0013-v04", "Pacific/Auckland"),
    ):
        with closing(works(folder / name, "2026-01-12 10:17", SPAN["first"], example, name, zone)) as plant:
            if name == "=Works":
                text = (plant.folder / "plant.toml").read_text()
                plant.reopen(text.replace("[plant]", '[plant]\ngap_policy = "substitution"') + INSTRUMENTS)
                enter(plant, "calibration", at="2026-01-03", instrument="meter", error="3 %")
                enter(plant, "replace", at="2025-12-27 09:00", channel="sludge_solids", value=4.1)
                enter(plant, "void", "2026-01-04 10:00", "2026-01-04 14:00", channel="flare_flow")
            name_there, key = send(plant, folder / "place")["plant"], plant.ledger.seal()["key"]
            own[name] = SimpleNamespace(id=name_there, key=key, totals=plant.ledger.totals(SPAN))
    return SimpleNamespace(folder=folder, place=folder / "place", own=own)


@pytest.fixture
def place(programme, tmp_path):
    return shutil.copytree(programme.place, tmp_path / "place")


def run(place, *options):
    span = ["--from", SPAN["first"], "--to", SPAN["last"]]
    return CliRunner().invoke(app, ["programme", str(place), *span, *map(str, options)])


def said(result, code):
    return {each["subject"]: each["message"] for each in result["findings"] if each["code"] == code}


def test_the_sum_is_that_of_each_plants_own_totals_by_vintage(programme):
    result, own = totalled(programme.place, NOW, **SPAN), [each.totals for each in programme.own.values()]
    for row in result["plants"]:
        assert list(json_differences(row["total"], programme.own[row["plant"]].totals["total"])) == []
    for number, vintage in enumerate(result["years"]):
        years = [totals["years"][number] for totals in own]
        assert (vintage["year"], vintage["plants"]) == (2025 + number, 3)
        assert vintage["ER"] == pytest.approx(sum(year["ER"] for year in years))
        assert vintage["credits"] == sum(year["credits"] for year in years)
        split = {key: pytest.approx(vintage[key]) for key in ("ER", "credits")}
        assert result["vintages"][number] == split | {"vintage": 2025 + number}
    assert result["total"]["credits"] == sum(totals["total"]["credits"] for totals in own) > 0
    lost = [sum(loss["tonnes"] for loss in totals["total"]["lost"]) for totals in own]
    assert [row["lost"] for row in result["plants"]] == pytest.approx(sorted(lost, reverse=True))
    assert {row["status"] for row in result["plants"]} == {"ok"}


def test_late_plants_are_named_and_this_month_is_the_coordinators(programme):
    later = totalled(programme.place, "2026-02-10T00:00Z", period="this-month")
    assert [(row["status"], row["counted"]) for row in later["plants"]] == [("late", False)] * 3
    assert (later["total"]["ER"], later["total"]["provisional"]) == (None, True)
    january = totalled(programme.place, "2026-02-10T00:00Z", period="2026-01")
    assert said(january, "plant-late")[programme.own["Lagoon"].id].endswith(
        "last exported up to 2026-01-12 10:00, and is counted only up to then: check its link."
    )
    assert {row["to"] for row in january["plants"]} == {"2026-01-12"}


def test_damaged_twice_present_and_unfinished_plants_are_named_and_left_out(programme, place):
    lagoon, landfill, sewage = (programme.own[name] for name in ("Lagoon", "Landfill", "=Works"))
    hours = next((place / "hours" / f"plant={lagoon.id}").rglob("*.parquet"))
    hours.write_bytes(hours.read_bytes()[:200] + b"\0\1\2\3" + hours.read_bytes()[204:])
    next((place / "readings" / f"plant={sewage.id}").rglob("*.parquet")).unlink()
    for top in place.iterdir():
        if (own := top / f"plant={landfill.id}").exists():
            shutil.copytree(own, top / "plant=same")
    (place / "_staged" / "plant=new").mkdir()
    outcome = run(place, "--workers", 1, "--format", "json")
    result = json.loads(outcome.stdout)
    assert type(outcome.exception) is Failure
    assert str(outcome.exception).startswith("4 plant(s) are left out")
    damaged = said(result, "plant-damaged")
    assert "hours.parquet is not the file that manifest.json lists" in damaged[lagoon.id]
    assert ".parquet is missing" in damaged[sewage.id]
    assert "its first export is unfinished" in damaged["new"]
    assert f"present twice, and only {landfill.id} is counted" in said(result, "plant-duplicate")["same"]
    assert result["total"]["ER"] == pytest.approx(landfill.totals["total"]["ER"])
    assert result["total"]["provisional"]


def test_listed_keys_show_strangers_and_absentees_and_names_stay_text(programme, tmp_path):
    keys = [each.key for name, each in programme.own.items() if name != "Lagoon"]
    (tmp_path / "keys").write_text(f"# ours\n{keys[0]}  # the works\n{keys[1]}\n{'ab' * 32}\n")
    outcome = run(programme.place, "--workers", 1, "--keys", tmp_path / "keys", "--format", "csv")
    totals = {
        row["plant"]: row for row in csv.DictReader(outcome.stdout.splitlines()) if row["year"] == "total"
    }
    assert (totals["'=Works"]["status"], totals["Lagoon"]["status"]) == ("ok", "unknown-key")
    assert totals["Lagoon"]["ER"] == ""
    assert "No export is signed by the key abab" in outcome.stderr
    assert isinstance(run(tmp_path / "nowhere").exception, BadInput)


def test_hours_that_a_box_inflated_and_signed_fail_only_when_verified(programme, place):
    landfill = programme.own["Landfill"]
    for other in (*place.glob("*/plant=lagoon*"), *place.glob("*/plant=works*")):
        shutil.rmtree(other)
    hours = place / "hours" / f"plant={landfill.id}" / "month=2026-01" / "hours.parquet"
    edit_table(hours, lambda rows: rows.with_columns(pl.col("value", "destroyed") * 1.1))
    path = place / "plants" / f"plant={landfill.id}" / "manifest.json"
    manifest = read_manifest(path.read_bytes())
    manifest.files["hours/month=2026-01/hours.parquet"] = Listed.of(hours)
    manifest.signed_by(SigningKey(programme.folder / "Landfill" / "data")).write(path)
    assert totalled(place, NOW, **SPAN)["total"]["ER"] > landfill.totals["total"]["ER"]
    (message,) = said(totalled(place, NOW, verify=True, **SPAN), "plant-damaged").values()
    assert "hours/month=2026-01/hours.parquet: value of" in message


def test_a_dask_cluster_and_local_processes_agree_though_each_loses_a_worker(programme, tmp_path):
    from distributed import Client

    options = ["--verify", "--format", "json"]
    others = set(active_children())
    (killer := Thread(target=lambda: wait_for(lambda: set(active_children()) - others).pop().kill())).start()
    local = json.loads(run(programme.place, *options, "--workers", 2).stdout)
    killer.join()
    assert local["total"]["ER"] == pytest.approx(sum(x.totals["total"]["ER"] for x in programme.own.values()))
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    # The first worker to be given a plant leaves its mark, and is killed with that plant in hand.
    (tmp_path / "doom.py").write_text(
        "import os, signal\n"
        "from distributed import WorkerPlugin\n"
        "class Doom(WorkerPlugin):\n"
        "    def transition(self, key, start, finish, **_):\n"
        f"        if finish == 'executing' and not os.path.exists({str(tmp_path / 'killed')!r}):\n"
        f"            os.mkdir({str(tmp_path / 'killed')!r})\n"
        "            os.kill(os.getpid(), signal.SIGKILL)\n"
        "async def dask_setup(worker):\n"
        "    await worker.plugin_add(Doom(), name='doom')\n"
    )
    local_only = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", 1, "--no-nanny", "--preload", tmp_path / "doom.py"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *local_only]
            process = subprocess.Popen(command, cwd=ROOT)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", port)
        workers = [start(*worker, "--local-directory", tmp_path) for _ in range(2)]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        outcome = run(programme.place, *options, "--scheduler", address)
        assert outcome.exception is None
        wait_for(lambda: sorted(str(each.poll()) for each in workers) == ["-9", "None"])
    assert list(json_differences(json.loads(outcome.stdout), local)) == []
