"""A store of every released format still opens, and gives the figures that it gave."""

import gzip
import tomllib
from contextlib import closing

import pytest

from aggregate.store.open_and_migrate import inspect
from aggregate.store.schema import FILE_NAME, STEPS
from tests.aggregate.stores.make import STORES
from tests.support.plants import RunningPlant


@pytest.mark.parametrize("version", range(1, len(STEPS) + 1))
def test_a_store_of_each_format_gives_its_figures_and_takes_more(tmp_path, version):
    fixture, path = STORES / f"format-{version}", tmp_path / "data" / FILE_NAME
    assert fixture.is_dir(), "a new format needs its fixture: python -m tests.aggregate.stores.make"
    figures = tomllib.loads((fixture / "figures.toml").read_text())
    path.parent.mkdir()
    path.write_bytes(gzip.decompress((fixture / f"{FILE_NAME}.gz").read_bytes()))
    assert inspect(path)[0] == version

    with closing(RunningPlant(tmp_path, (fixture / "plant.toml").read_text(), now="2025-01-05")) as plant:
        total = plant.totals(last=figures["last"])["total"]
        assert {term: total[term] for term in figures["total"]} == pytest.approx(figures["total"])
        for name, days in figures["days"].items():
            records = plant.records(name, "day", last=figures["last"])
            assert [row["value"] for row in records] == pytest.approx(days)
        assert {name: len(plant.readings(name)) for name in figures["readings"]} == figures["readings"]
        for name, reasons in figures["aside"].items():
            assert [row["quality"] for row in plant.readings(name, aside=True)] == reasons
        sources = {row["source"]: row for row in plant.ledger.status()["sources"]}
        for name, counts in figures["sources"].items():
            assert {key: sources[name][key] for key in counts} == counts
        plant.add("water", {"2025-01-04 10:00": 7})
        assert plant.records("water", "day", first="2025-01-04", last="2025-01-04")[0]["value"] == 7
        assert plant.ledger.seal(check=True)["faults"] == []

    assert inspect(path)[0] == len(STEPS)
    backups = [inspect(each)[0] for each in path.parent.glob("backups/*")]
    assert backups == ([version] if version < len(STEPS) else [])
