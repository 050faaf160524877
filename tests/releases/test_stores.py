"""A release's store opens whole. No corrected rule may change what these tests expect."""

import gzip
import json

import pytest

from tests.releases.make import PERIOD
from tests.releases.product import answer, command, daemon, free_ports, request

pytestmark = pytest.mark.xdist_group("releases")


def holds(now, then):
    """Whether an answer has all that it had. It may have gained fields."""
    if isinstance(then, dict):
        return isinstance(now, dict) and all(key in now and holds(now[key], then[key]) for key in then)
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == then


def assert_whole(plant, release):
    then = release.answers
    assert holds(answer("readings", plant), then["readings"])
    assert holds(answer("readings", plant, "--aside"), then["set_aside"])
    assert holds(answer("journal", plant), then["journal"])
    closed = answer("totals", plant, "--period", "2024")
    assert holds(closed["total"], then["closed"]["total"])
    assert holds(closed["years"], then["closed"]["years"])


def test_the_store_opens_whole_and_its_chain_goes_on(release, tmp_path):
    plant, then = release.unpack(tmp_path), release.answers
    assert {"replace", "calibration", "closing"} <= {entry["kind"] for entry in then["journal"]}
    assert holds(answer("token", "list", plant), then["tokens"])
    plant.write_text(f'{plant.read_text()}[http]\nlisten = "127.0.0.1:{(port := free_ports(1)[0])}"\n')
    with daemon(plant):
        assert_whole(plant, release)
        sample = {"channel": "cod_in", "time": "2025-01-21 09:00", "value": 15_000}
        assert request(port, "POST", "/api/readings", sample, then["token"][:-1])[0] == 401
        assert request(port, "POST", "/api/readings", sample, then["token"])[2]["stored"] == 1
        note = {"kind": "note", "from": "2025-01-21", "to": "2025-01-21", "reason": "upgraded"}
        assert request(port, "POST", "/api/entries", note, then["token"])[2]["author"] == "laboratory"
        head = answer("chain", plant, "--check")
        assert (head["faults"], head["key"]) == ([], then["chain"]["key"])
        assert head["number"] > then["chain"]["number"]


def test_the_backup_restores_whole(release, tmp_path, monkeypatch):
    plant, backup = release.folder / "plant.toml", tmp_path / "backup.duckdb"
    backup.write_bytes(gzip.decompress((release.folder / "backup.duckdb.gz").read_bytes()))
    monkeypatch.setenv("GASLEDGER_DATA_DIR", str(tmp_path / "restored"))
    command("restore", plant, backup)
    assert (tmp_path / "restored" / "gasledger.duckdb").exists()
    assert_whole(plant, release)
    assert answer("chain", plant, "--check")["faults"] == []


def test_a_new_export_continues_the_releases_and_keeps_its_chain(release, tmp_path):
    plant, place = release.unpack(tmp_path), release.copy_of("export", tmp_path)
    sent = {path: path.stat().st_mtime_ns for path in place.glob("readings/*/*/*.parquet")}
    (late := tmp_path / "late.csv").write_text("time,cod_in\n2025-01-21 09:00,15000\n")
    command("import", plant, late)
    exported = answer("export", plant, "--to-folder", place)
    (manifest,) = place.glob("plants/*/manifest.json")
    assert json.loads(manifest.read_text())["head"] == exported["head"] != release.answers["chain"]["hash"]
    now = {path: path.stat().st_mtime_ns for path in place.glob("readings/*/*/*.parquet")}
    assert len(now) == len(sent) + 1
    assert sent.items() < now.items()
    (row,) = answer("programme", place, *PERIOD, "--verify")["plants"]
    assert (row["status"], row["faults"]) == ("ok", [])
