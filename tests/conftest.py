import gc
import shutil
from itertools import count

import pytest
from hypothesis import settings

from aggregate.store.connection import Database
from tests.support.peers import peer
from tests.support.plants import RunningPlant

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# The collector would spend a tenth of the run on searching the libraries' and pytest's own objects.
gc.set_threshold(20_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        for name in mark.args:
            peer(name)


@pytest.fixture(autouse=True)
def _never_a_real_plants_data(monkeypatch):
    monkeypatch.delenv("GASLEDGER_DATA_DIR", raising=False)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Copying one is far quicker than making one."""
    (store := Database(tmp_path_factory.mktemp("empty"))).close()
    return store.path


@pytest.fixture
def open_plant(tmp_path, empty_store):
    """open_plant(toml, now=…) gives a RunningPlant in a folder of its own."""
    opened, numbers = [], count()

    def opener(toml, **options):
        folder = tmp_path / f"plant{next(numbers)}"
        (folder / "data").mkdir(parents=True)
        shutil.copy(empty_store, folder / "data")
        opened.append(RunningPlant(folder, toml, **options))
        return opened[-1]

    yield opener
    for plant in opened:
        plant.close()
