import json
import shutil
from contextlib import closing

import duckdb
import polars as pl
import pytest

from calc.core.errors import BadInput, Failure
from gasledger.exchange.export import s3
from gasledger.exchange.export.destination import Address, Folder
from tests.support.buckets import KEYS, s3_server
from tests.support.commands import gasledger
from tests.support.daemons import RunningDaemon
from tests.support.environment import free_port, wait_for
from tests.support.packages import contents, enter, send, totalled, works
from tests.support.plants import load_text

pytestmark = pytest.mark.long
JANUARY = {"first": "2025-01-20", "last": "2025-01-31"}


class FailingLink(Folder):
    """It is cut after so many writes."""

    def __init__(self, root, writes=10**6):
        super().__init__(root)
        self.writes, self.sent = writes, []

    def _count(self):
        if (left := self.writes) == 0:
            raise Failure("the link is down")
        self.writes = left - 1

    def put(self, key, path):
        self._count()
        super().put(key, path)
        self.sent.append(key)

    def move(self, key, to):
        self._count()
        super().move(key, to)


@pytest.fixture
def plant(tmp_path):
    running = works(tmp_path / "box", "2025-02-03 10:17", name="Sewage wörks/../")
    yield running
    running.close()


def stored(plant):
    with plant.ledger.store.database.cursor() as cursor:
        return cursor.execute("SELECT count(*), round(fsum(value), 3) FROM readings").fetchone()


def queried(place):
    files = f"read_parquet('{place}/readings/**/*.parquet', hive_partitioning = true)"
    return duckdb.sql(f"SELECT count(*), round(fsum(value), 3) FROM {files}").fetchall()[0]


def reduction(plant):
    return pytest.approx(plant.ledger.totals(JANUARY)["total"]["ER"], rel=1e-12)


def test_only_what_is_new_is_sent_and_queries_count_each_reading_once(plant, tmp_path):
    name = send(plant, place := tmp_path / "place")["plant"]
    assert name.startswith("sewage-works-")
    before = contents(place)
    assert send(plant, place)["files"] == 1  # the manifest
    plant.now = "2025-02-03 12:00"
    plant.add("boiler_flow", {"2025-02-03 11:00": 180, "2025-02-03 11:30": 190})
    send(plant, place)
    changed = [path for path, content in contents(place).items() if before.get(path) != content]
    assert sorted(path.split("/")[0] for path in changed) == [
        "chain",
        "hours",
        "plants",
        "readings",
        "samples",
    ]
    assert not [path for path in changed if "month=2025-01" in path]
    assert pl.read_parquet(place / next(path for path in changed if "lots" in path))["value"].to_list() == [
        180,
        190,
    ]
    assert queried(place) == stored(plant)
    by_month = pl.scan_parquet(place / "readings").group_by("plant", "month").len().collect()
    assert (set(by_month["plant"]), set(by_month["month"])) == ({name}, {"2025-01", "2025-02"})
    hours = pl.read_parquet(place / "hours")
    assert hours.select("subject", "start").is_unique().all()


def test_a_cut_at_any_write_leaves_one_whole_state_and_the_next_export_goes_on_from_there(plant, tmp_path):
    send(plant, first := tmp_path / "first")
    old, old_readings = reduction(plant), stored(plant)
    plant.add("boiler_flow", {"2025-01-25 00:01": 599})
    enter(plant, "void", "2025-01-26", "2025-01-27", channel="flare_flow")
    send(plant, uncut := FailingLink(shutil.copytree(first, tmp_path / "uncut")))
    assert len(uncut.sent) == 5  # chain, entries, hours, readings and the manifest, and then four moves
    for writes in range(9):
        cut = FailingLink(place := shutil.copytree(first, tmp_path / f"cut{writes}"), writes)
        with pytest.raises(Failure, match="the link is down"):
            send(plant, cut)
        assert queried(place) in (old_readings, stored(plant))
        if writes in (4, 5, 7):
            assert totalled(place, **JANUARY)["total"]["ER"] == (old if writes < 5 else reduction(plant))
        send(plant, resumed := FailingLink(place))
        assert set(cut.sent) & set(resumed.sent) <= {uncut.sent[-1]}
        assert contents(place) == contents(tmp_path / "uncut")


def test_a_lost_file_is_sent_again_and_a_stray_one_removed(plant, tmp_path):
    send(plant, place := tmp_path / "place")
    whole = contents(place)
    for table in ("readings", "hours"):
        lost = next((place / table).rglob("*.parquet"))
        lost.rename(lost.with_name("stray.parquet"))
    assert send(plant, place)["files"] == 3
    assert contents(place) == whole


def test_a_box_restored_from_a_backup_does_not_write_over_what_it_has_lost(plant, tmp_path):
    plant.ledger.seal()
    plant.reopen()
    backup = shutil.copytree(plant.folder, tmp_path / "backup")
    plant.add("boiler_flow", {"2025-01-25 00:01": 599})
    send(plant, place := tmp_path / "place")
    whole = contents(place)
    with closing(type(plant)(backup, (backup / "plant.toml").read_text(), plant.now)) as restored:
        restored.add("boiler_flow", {"2025-01-25 00:02": 1})
        with pytest.raises(Failure, match="link 3 of the exported chain is not this box's"):
            send(restored, place)
    assert contents(place) == whole


def test_a_bucket_serves_as_a_folder_does(plant, monkeypatch):
    monkeypatch.setattr(s3, "RETRIES", 0)
    for name, value in KEYS.items():
        monkeypatch.setenv(name, value)
    with s3_server("plants") as endpoint:
        address = Address.typed("s3://plants/our programme/", endpoint)
        send(plant, address.open())
        enter(plant, "void", "2025-01-26", "2025-01-27", channel="flare_flow")
        assert send(plant, address.open())["files"] == 4  # chain, entries, January's hours, manifest
        assert address.open().sizes("_staged") == {}
        result = totalled(address, verify=True, **JANUARY)
        assert (result["total"]["ER"], result["left_out"]) == (reduction(plant), 0)
        with pytest.raises(Failure, match=r"s3://absent cannot be used .*bucket does not exist"):
            send(plant, Address.typed("s3://absent", endpoint).open())
    nobody = Address.typed("s3://plants", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(Failure, match="check the link, the address and the keys"):
        send(plant, nobody.open())
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    with pytest.raises(BadInput, match="needs keys"):
        nobody.open()


@pytest.mark.parametrize(
    ("table", "refusal"),
    [
        ('to = "ftp://host/x"', "export.to: .* is no folder"),
        ('to = "share"\nregion = "eu"', "export.region: it is for a bucket"),
        ('to = "s3://b"\naccess_key_id = "AKIA"', "a secret is not written in the plant file"),
    ],
)
def test_a_mistaken_export_table_is_refused(tmp_path, table, refusal):
    with pytest.raises(BadInput, match=refusal):
        load_text(tmp_path, f'[plant]\nname = "Test"\ntimezone = "UTC"\n[export]\n{table}')


def test_the_daemon_exports_on_a_schedule_says_when_it_cannot_and_serves_the_command(tmp_path):
    with closing(works(tmp_path / "box", "2025-01-24")) as plant:
        text, readings = (plant.folder / "plant.toml").read_text(), stored(plant)
    (share := tmp_path / "share").write_text("a file, where the share should be mounted")

    def failed():
        return [each["message"] for each in daemon.status()["findings"] if each["code"] == "export-failed"]

    with RunningDaemon(plant.folder, f'{text}\n[export]\nto = "../share"\nevery = "1 s"') as daemon:
        assert "share" in wait_for(failed, 90)[0]
        share.unlink()
        wait_for(lambda: not failed(), 90)
        daemon.reload(text)
        assert queried(share) == readings
        sent = gasledger("export", daemon.path, "--to-folder", tmp_path / "stick", "--format", "json")
        assert daemon.stop() == 0
    assert [path.name for path in (share / "plants").iterdir()] == [
        f"plant={json.loads(sent.stdout)['plant']}"
    ]
    assert queried(tmp_path / "stick") == readings
