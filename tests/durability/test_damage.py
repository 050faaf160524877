"""A damaged store or log is refused, with its files kept and the way back named."""

import random
import shutil
from contextlib import closing

import duckdb
import pytest

from aggregate.store import schema
from aggregate.store.open_and_migrate import inspect
from aggregate.store.schema import FILE_NAME, log_of
from aggregate.store.store import Store
from calc.core.errors import Failure
from gasledger.cli.backup import restore
from tests.durability.rigged import MIGRATION
from tests.support.commands import gasledger
from tests.support.plants import RunningPlant

LOGGER = '[plant]\nname = "Logger"\ntimezone = "UTC"\n[channels]\nflow = { unit = "m3/h" }'
BLOCK, HEADERS = 256 * 1024, 3 * 4096


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """As a kill leaves it: a day in the store, a backup of that, and ten commits in the log."""
    folder = tmp_path_factory.mktemp("original")
    with closing(RunningPlant(folder, LOGGER)) as plant:
        plant.steady("2025-01-01", "2025-01-02", flow=10)
        plant.ledger.backup(folder / "kept.duckdb")
        plant.reopen()
        for minute in range(10):
            plant.add("flow", {f"2025-01-02 00:0{minute}": minute})
        shutil.copytree(folder / "data", folder / "killed")
    return folder


@pytest.fixture
def store(original, tmp_path):
    (tmp_path / "plant.toml").write_text(LOGGER)
    return shutil.copytree(original / "killed", tmp_path / "data") / FILE_NAME


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob(f"{FILE_NAME}*")}


def overwrite(path, at, noise=b"\xa5" * 8):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(noise)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def spoil_every_block(path):
    for at in range(HEADERS, path.stat().st_size, BLOCK):
        overwrite(path, at + 100)


def readings_in(folder):
    with closing(RunningPlant(folder, LOGGER)) as plant:
        return len(plant.readings("flow"))


DAMAGE = {
    "header": lambda store: overwrite(store, 8),
    "blocks": spoil_every_block,
    "store cut short": lambda store: cut(store, HEADERS + 1000),
    "store emptied": lambda store: cut(store, 0),
    "store gone": lambda store: store.unlink(),
    "log cut short": lambda store: cut(log_of(store), log_of(store).stat().st_size // 2),
    "log zeroed": lambda store: log_of(store).write_bytes(bytes(log_of(store).stat().st_size)),
    "log gone": lambda store: log_of(store).unlink(),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_refused_and_the_files_are_kept(original, store, damage):
    DAMAGE[damage](store)
    before = files(store.parent)
    with pytest.raises(Failure, match=r"is (damaged|missing)") as refusal:
        Store(store.parent, {})
    assert f"The last backup is {original / 'kept.duckdb'}" in str(refusal.value)
    assert files(store.parent) == before


def test_no_damage_to_the_log_drops_a_commit_in_silence(store):
    whole, log, unnoticed_by_duckdb = files(store.parent), log_of(store), 0
    for at in [*range(0, 32, 8), *random.Random(1).sample(range(len(whole[log.name])), 10)]:
        for name, content in whole.items():
            (store.parent / name).write_bytes(content)
        overwrite(log, at)
        before = files(store.parent)
        try:
            assert readings_in(store.parent.parent) == 96 + 10
        except Failure as refusal:
            assert "is damaged" in str(refusal) and files(store.parent) == before
            unnoticed_by_duckdb += "lacks its latest" in str(refusal)
    assert unnoticed_by_duckdb


def test_a_write_that_a_power_cut_tore_is_no_damage(store):
    with log_of(store).open("ab") as log:
        log.write((500).to_bytes(8, "little") + b"half of an entry")
    assert readings_in(store.parent.parent) == 96 + 10


def test_a_user_may_go_on_without_what_the_log_lost(store):
    DAMAGE["log gone"](store)
    with pytest.raises(Failure, match=r"lacks its latest 10 write\(s\)") as refusal:
        Store(store.parent, {})
    write_counter = store.with_name(f"{FILE_NAME}.writes")
    assert f"delete {write_counter}" in str(refusal.value)
    write_counter.unlink()
    assert readings_in(store.parent.parent) == 96


def test_the_daemon_refuses_damage_and_restore_is_the_way_back(original, store):
    spoil_every_block(store)
    store.with_name(f"{FILE_NAME}.wal.checkpoint").write_bytes(log_of(store).read_bytes())
    before, plant = files(store.parent), store.parent.parent / "plant.toml"
    assert "`gasledger restore` brings it back" in gasledger("run", plant, status=1).stderr
    restore(plant, original / "kept.duckdb")
    assert readings_in(plant.parent) == 96
    (kept,) = store.parent.glob("replaced-*")
    assert files(kept) == {name: content for name, content in before.items() if not name.endswith("writes")}


def test_damage_to_old_readings_shows_when_they_are_read_and_is_not_backed_up(open_plant):
    plant = open_plant(LOGGER)
    plant.steady("2025-01-01", "2025-01-02", flow=10)
    backup = plant.ledger.backup(None)
    plant.reopen()
    path = plant.ledger.store.database.path
    with plant.ledger.store.database.cursor() as cursor:
        query = "SELECT max(block_id) FROM pragma_storage_info('archive')"
        (block,) = cursor.execute(query).fetchone()
    plant.close()
    overwrite(path, HEADERS + block * BLOCK + 100)
    for attempt in (lambda: plant.readings("flow"), lambda: plant.ledger.backup(path.with_name("second"))):
        with pytest.raises(Failure, match="is damaged") as refusal:
            plant.reopen()
            attempt()
        assert str(backup) in str(refusal.value)
    assert not list(path.parent.glob("second*"))


def test_a_newer_store_is_left_untouched_even_with_a_log(store):
    with duckdb.connect(store) as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown")
        connection.execute("UPDATE marks SET value = 999 WHERE name = 'format'")
    before = files(store.parent)
    with pytest.raises(Failure, match="format 999, from a newer release"):
        Store(store.parent, {})
    assert files(store.parent) == before and log_of(store).name in before


def test_a_migration_backs_up_first_and_one_that_fails_changes_nothing(store, monkeypatch):
    version = len(schema.STEPS)
    monkeypatch.setattr(schema, "STEPS", [*schema.STEPS, MIGRATION, "DELETE FROM archive; FROM nowhere"])
    with pytest.raises(Failure, match="is left as it is"):
        Store(store.parent, {})
    assert inspect(store) == inspect(store.parent / "backups" / f"format-{version}.duckdb") == (version, 11)
    schema.STEPS.pop()
    assert readings_in(store.parent.parent) == 96 + 10
    assert inspect(store) == (version + 1, 11)
