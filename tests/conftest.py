import gc
from itertools import count

import pytest
from hypothesis import settings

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


@pytest.fixture
def open_plant(tmp_path):
    """open_plant(toml, now=…) gives a RunningPlant in a folder of its own."""
    opened, numbers = [], count()

    def opener(toml, **options):
        (folder := tmp_path / f"plant{next(numbers)}").mkdir()
        opened.append(RunningPlant(folder, toml, **options))
        return opened[-1]

    yield opener
    for plant in opened:
        plant.discard()
