"""Checks a store against the traffic that was sent to it."""

import shutil
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from unittest.mock import patch

import pytest
from polars.testing import assert_frame_equal

from aggregate.store import schema
from aggregate.store.sql import fetch
from tests.durability.rigged import MIGRATION
from tests.soak.traffic import EVERY, FILE_ROWS, FIRST, flow
from tests.support.plants import RunningPlant

_HOURS = "FROM hours ORDER BY subject, start"


@contextmanager
def opened_copy(daemon):
    """A copy, so that the daemon still has to recover from the kill by itself."""
    steps = schema.STEPS + [MIGRATION] * daemon.rig.get("migrations", 0)
    with tempfile.TemporaryDirectory() as folder, patch.object(schema, "STEPS", steps):
        shutil.copytree(
            daemon.data, Path(folder) / "data", ignore=shutil.ignore_patterns("backups", "*.sock")
        )
        with closing(RunningPlant(Path(folder), daemon.path.read_text(), now="2100-01-01")) as plant:
            yield plant


def ask(plant, query):
    with plant.ledger.store.database.cursor() as cursor:
        return cursor.execute(query).fetchall()


def good_rows(plant, channel):
    """From the tables themselves, since a listing would hide a row that is there twice."""
    rows = f"readings JOIN series ON series = id WHERE channel = '{channel}' AND quality = 0"
    return ask(plant, f"SELECT time // 1000000, value FROM {rows} ORDER BY time")


def check_nothing_is_there_twice(plant):
    assert (
        ask(plant, "SELECT series, time FROM readings WHERE quality = 0 GROUP BY ALL HAVING count(*) > 1")
        == []
    )


def check_files_are_whole(plant, acknowledged):
    rows = "readings JOIN series ON series = id WHERE channel = 'logged'"
    files = dict(ask(plant, f"SELECT value, count(*) FROM {rows} GROUP BY value"))
    assert set(files.values()) <= {FILE_ROWS}, f"a part of a file was stored: {files}"
    assert acknowledged <= set(files), f"files were lost: {acknowledged - set(files)}"


def check_counts_match_the_tables(plant):
    def rows_by_source(table):
        source = "split_part(name, ':', 1)"
        return dict(
            ask(plant, f"SELECT {source}, count(*) FROM {table} JOIN origins ON origin = id GROUP BY 1")
        )

    stored, aside = rows_by_source("readings"), rows_by_source("aside")
    sources = plant.ledger.status()["sources"]
    assert {row["source"]: row["stored"] for row in sources if row["stored"]} == stored
    for row in sources:
        assert row["received"] == row["stored"] + row["repeated"] + aside.get(row["source"], 0), row


def check_hours_equal_a_clean_rebuild(plant):
    def hours():
        plant.ledger.hourly.refresh()
        with plant.ledger.store.database.cursor() as cursor:
            return fetch(cursor, _HOURS)

    kept = hours()
    ask(plant, "DELETE FROM hours; DELETE FROM built")
    plant.reopen()
    assert_frame_equal(kept, hours(), rel_tol=1e-9)


def check_each_message_is_there_once(plant, sent):
    assert good_rows(plant, "flow") == [(FIRST + n * EVERY, flow(n)) for n in range(sent)]
    assert good_rows(plant, "meter") == [(FIRST + n * EVERY, 1000 + 3 * n) for n in range(sent)]
    whole_hours = [sum(map(flow, range(n, n + 60))) / 60 for n in range(0, sent - 60, 60)]
    assert [row["value"] for row in plant.records("flow")[: len(whole_hours)]] == pytest.approx(whole_hours)


def check_the_chain_holds(plant):
    chain = plant.ledger.chain
    assert list(chain.faults(chain.seal(plant.ledger.plant.file))) == []
