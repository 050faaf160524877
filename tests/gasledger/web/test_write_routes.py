from contextlib import closing

import pytest
import xlsxwriter

from gasledger.web.routes import upload
from tests.gasledger.web.api import PLANT, serving
from tests.support.plants import RunningPlant

TICKET = {"channel": "waste", "time": "2025-03-01", "value": 12.5}


@pytest.fixture
def api(open_plant):
    with serving(open_plant(PLANT, now="2025-04-01")) as api:
        yield api


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    with (
        closing(RunningPlant(tmp_path_factory.mktemp("api"), PLANT, "2025-04-01")) as plant,
        serving(plant) as api,
    ):
        yield api


def origins(api):
    with api.ledger.store.database.cursor() as cursor:
        return {name for (name,) in cursor.execute("SELECT name FROM origins").fetchall()}


def test_two_equal_tickets_are_two_and_a_retry_adds_none(api):
    first, retry = (api.post("/api/readings", {"readings": [TICKET, TICKET]}).body for _ in range(2))
    assert first == {"stored": 2, "bad": 0, "repeated": 0, "set_aside": {}}
    assert retry == {"stored": 0, "bad": 0, "repeated": 2, "set_aside": {}}
    assert api.post("/api/readings", TICKET).body["repeated"] == 1
    assert api.values("waste") == [12.5, 12.5]
    assert "api:Lab" in origins(api)


def test_values_are_converted_and_times_are_the_plants(api):
    readings = [
        {"channel": "cod", "time": "2025-03-01 09:00", "value": "15.2 g/L"},
        {"channel": "pressure", "time": "2025-03-01T00:00:00Z", "value": 40, "unit": "mbarg"},
        {"channel": "flame", "time": 1740787200, "value": True},
    ]
    assert api.post("/api/readings", readings).body["stored"] == 3
    assert [(row["time"][:19], row["value"]) for row in api.get("/api/readings").body] == [
        ("2025-03-01T05:30:00", pytest.approx(104)),
        ("2025-03-01T05:30:00", 1),
        ("2025-03-01T09:00:00", pytest.approx(15_200)),
    ]


def test_an_instruments_faults_are_kept_and_counted(api):
    flows = [
        ("03-01 10:00", 900),
        ("03-01 10:01", None),
        ("03-01 10:02", 5),
        ("03-01 10:02", 6),
        ("09-01", 5),
    ]
    body = [{"channel": "flow", "time": f"2025-{time}", "value": value} for time, value in flows]
    counts = api.post("/api/readings", body).body
    assert counts == {"stored": 3, "bad": 2, "repeated": 0, "set_aside": {"conflict": 1, "clock-fault": 1}}


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"channel": "wast"}, "channel", "Did you mean 'waste'?"),
        ({"channel": ["waste"]}, "channel", "name the channel"),
        ({"time": "1/3/25"}, "time", "is not a time"),
        ({"time": None}, "time", "give a date"),
        ({"time": "2052-03-01"}, "time", "in the future"),
        ({"time": 1e300}, "time", "in the future"),
        ({"value": "12 m3"}, "value", "not a number in t"),
        ({"value": "12,5"}, "value", "no comma"),
        ({"value": float("nan")}, "value", "not a number"),
        ({"value": True}, "value", "not a number"),
        ({"value": {"a": 1}}, "value", "not a number"),
        ({"value": None}, "value", "give the value"),
        ({"units": "kg"}, "units", "Did you mean 'unit'?"),
    ],
)
def test_one_wrong_reading_refuses_all_and_names_its_field(untouched, change, field, words):
    status, body, _ = untouched.post("/api/readings", [TICKET, TICKET | change])
    assert (status, body["field"], body["index"]) == (400, field, 1)
    assert words in body["detail"]
    assert untouched.values("waste") == []


@pytest.mark.parametrize("path", ["/api/readings", "/api/entries"])
@pytest.mark.parametrize(
    "body", [b"", b"\xff{", b"[]", b"7", b"[" * 50_000, b'{"readings": 1}', b'{"kind": {}}']
)
def test_a_malformed_body_gets_a_sentence(untouched, path, body):
    status, refusal, _ = untouched.post(path, body)
    assert status == 400 and isinstance(refusal["detail"], str)


def test_an_entrys_author_is_the_tokens_holder(api):
    note = {"kind": "note", "from": "2025-03-01", "to": "2025-03-02", "reason": "<b>x</b>", "author": "Boss"}
    assert api.post("/api/entries", note | {"to": "2025-02-01"})[:2] == (
        400,
        {"detail": "the span must end after it starts", "field": "to"},
    )
    entry = api.post("/api/entries", note).body
    assert (entry["author"], entry["reason"]) == ("Lab", "<b>x</b>")
    assert api.get("/api/entries").body == [entry]
    assert api.get("/api/chain?check=true").body == api.ledger.seal() | {"faults": []}


def test_an_upload_is_previewed_and_then_stored_once(api):
    file, path = (
        b"time;flow;other\n01/03/2025 10:00;1,5;9\n02/03/2025 10:00;2,5;9\n",
        "/api/import?name=../a.csv",
    )
    assert "date_order=dmy" in api.post(path, file).body["detail"]
    preview = api.post(f"{path}&date_order=dmy&dry_run=true", file).body
    assert (preview["channels"][0]["readings"], preview["unused_columns"]) == (2, ["other"])
    assert api.values("flow") == []
    assert [api.post(f"{path}&date_order=dmy&sheet=", file).body["stored"] for _ in range(2)] == [2, 0]
    assert api.values("flow") == [1.5, 2.5]
    assert "import:../a.csv, uploaded by Lab" in origins(api)
    assert not list(api.plant.folder.rglob("http-scratch*"))


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("timezone=Mars", "timezone"),
        ("dryrun=true", "dryrun"),
        ("dry_run=2", "dry_run"),
        ("censored=x", "censored"),
    ],
)
def test_a_wrong_import_option_is_named(untouched, query, field):
    status, body, _ = untouched.post(f"/api/import?{query}", b"time,flow\n2025-03-01,1\n")
    assert (status, body["field"], untouched.values("flow")) == (400, field, [])


def test_a_workbook_is_known_by_its_bytes(api, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "cod"])
        sheet.write_row(1, 0, ["2025-03-01", 900])
    assert api.post("/api/import", (tmp_path / "lab.xlsx").read_bytes()).body["stored"] == 1
    assert api.values("cod") == [900]


def test_an_upload_never_takes_the_last_of_the_disk(untouched, monkeypatch):
    monkeypatch.setattr(upload, "ROOM_LEFT", 10**18)
    status, body, _ = untouched.post("/api/import", b"time,flow\n2025-03-01,1\n")
    assert status == 503 and "no room" in body["detail"]
