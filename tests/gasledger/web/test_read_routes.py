import asyncio
import io
import json
import re
import zipfile
from contextlib import closing

import pytest
from fastapi import HTTPException

from gasledger.exchange.format.manifest import MANIFEST
from gasledger.web.dependencies import Turns
from tests.gasledger.outputs.plant import YEAR, steady_mill
from tests.gasledger.web.api import serving
from tests.support.plants import RunningPlant


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    plant = steady_mill(lambda toml, now: RunningPlant(tmp_path_factory.mktemp("api"), toml, now))
    with closing(plant), serving(plant) as api:
        yield api


def test_totals_and_their_derivation_agree_and_a_correction_can_be_seen_through(api):
    assert api.get("/api/totals?period=2025").body["total"]["ER"] == pytest.approx(YEAR)
    assert api.get("/api/explain?period=2025&depth=0").body == api.ledger.explain({"period": "2025"}, "ER", 0)
    void = {"kind": "void", "channel": "gas", "from": "2025-01-31", "to": "2025-01-31", "reason": "fouled"}
    entry = api.post("/api/entries", void).body
    assert api.get("/api/totals").body["total"]["ER"] < YEAR * 60.1 / 84
    assert api.get("/api/totals?uncorrected=true").body["total"]["ER"] == pytest.approx(YEAR)
    api.post("/api/entries", {"kind": "withdrawal", "withdraws": entry["id"], "reason": "it was clean"})


def test_the_package_is_a_zip_of_the_reports_folder(api):
    status, body, headers = api.get("/api/package?from=2025-01-30&to=2025-01-31")
    name = "gasledger-2025-01-30-to-2025-01-31"
    assert (status, headers["Content-Disposition"]) == (200, f'attachment; filename="{name}.zip"')
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        assert json.loads(archive.read(f"{name}/totals.json"))["total"]["ER"] == pytest.approx(YEAR * 48 / 84)
        listed = json.loads(archive.read(f"{name}/{MANIFEST}"))["files"]
        assert {f"{name}/{path}" for path in listed} <= set(archive.namelist())
    assert api.get("/api/package?period=never").status == 400
    assert not list(api.plant.folder.rglob("http-scratch*"))


def test_records_come_as_one_list(api):
    rows = api.get("/api/records?by=day&period=2025-01&channel=water&channel=ch4").body
    assert [row["value"] for row in rows] == pytest.approx([60 * 24, 60 * 24, 60, 60])
    assert api.get("/api/records?period=2020").body == []


@pytest.mark.parametrize(("dates", "count"), [("period=2025-01", 2 * 144), ("", 3 * 144 + 73)])
def test_pages_of_readings_leave_none_out_and_repeat_none(api, dates, count):
    times, path = [], f"/api/readings?{dates}&channel=water&limit=50"
    while path:
        _, rows, headers = api.get(path)
        assert len(rows) <= 50
        times += [row["time"] for row in rows]
        path = headers["Link"] and re.fullmatch(r'<(.*)>; rel="next"', headers["Link"])[1]
    assert len(times) == count and times == sorted(set(times))


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("/api/readings?limit=999999", "limit should be less than or equal to 50000"),
        ("/api/explain?depth=deep", "depth should be a valid integer"),
        ("/api/records?channel=watr", "Did you mean 'water'?"),
    ],
)
def test_a_wrong_parameter_gets_a_sentence(api, path, words):
    status, body, _ = api.get(path)
    assert status == 400 and words in body["detail"]


def test_the_docs_come_whole_from_the_box(api):
    files = re.findall(r'(?:src|href)="([^"]*)"', api.get("/docs").body.decode())
    assert (
        [api.get(path).status for path in files if path.startswith("/docs/")]
        == [200] * 4
        == [200] * len(files)
    )
    paths = api.get("/openapi.json").body["paths"]
    assert set(paths["/api/readings"]) == {"get", "post"}
    assert all(
        route["description"] and route["security"] for path in paths.values() for route in path.values()
    )


def test_heavy_work_waits_its_turn_and_a_long_queue_is_refused():
    turns, working, most = Turns("queries", at_once=2, waiting=3), [], []

    async def work():
        async with turns.taken():
            working.append(1)
            await asyncio.sleep(0)
            most.append(len(working))
            working.pop()

    async def crowd():
        return await asyncio.gather(*(work() for _ in range(6)), return_exceptions=True), await work()

    (*served, refused), _ = asyncio.run(crowd())
    assert (served, max(most), len(most)) == ([None] * 5, 2, 6)
    assert isinstance(refused, HTTPException) and refused.status_code == 503
