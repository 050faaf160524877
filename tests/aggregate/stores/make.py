"""Makes the fixture of the newest format: `python -m tests.aggregate.stores.make`.

It leaves something in every table: readings in the archive and the inbox, sealed and not, hours built and
hours to build, and a correction.
"""

import gzip
import shutil
import sys
import tempfile
from pathlib import Path

from aggregate.store.schema import FILE_NAME, STEPS
from calc.core.instants import MINUTE
from calc.core.journal_entries import Entry
from calc.core.readings import Batch, Reject
from tests.support.plants import RunningPlant

STORES = Path(__file__).parent


def fill(plant):
    store = plant.ledger.store
    plant.steady("2025-01-01", "2025-01-02", water=10)
    plant.steady("2025-01-01", "2025-01-03", gas=100, ch4=60)
    second_day = [(plant.at("2025-01-02") + 15 * MINUTE * step, 20) for step in range(96)]
    plant.add("water", second_day[:48])
    plant.add("cod", {"2025-01-01 08:00": 10_000, "2025-01-02 08:00": 10_000})
    plant.add("power", {"2025-01-01": 1000, "2025-01-02": 2000, "2025-01-03": 3000})
    plant.ledger.seal()
    night = plant.at("2025-01-02 00:00"), plant.at("2025-01-02 06:00")
    plant.ledger.chain.enter(Entry("void", "operator", "the meter was iced", *night, channels=("gas",)))
    plant.ledger.hourly.refresh()
    store.archive(at_least=1)
    plant.add("water", [*second_day[48:], ("2025-01-03", None)])
    plant.add("water", [("2025-01-01 06:00", 10), ("2025-01-01 07:00", 99), ("1970-01-02", 5)])
    store.commit([Batch("test", rejects=[Reject("not-json", "{")])])


def make():
    fixture = STORES / f"format-{len(STEPS)}"
    if (packed := fixture / f"{FILE_NAME}.gz").exists():
        sys.exit(f"{packed} exists, and a released fixture never changes")
    fixture.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        plant = RunningPlant(Path(folder), (STORES / "plant.toml").read_text(), now="2025-01-04")
        fill(plant)
        plant.close()
        packed.write_bytes(gzip.compress(plant.ledger.store.database.path.read_bytes(), mtime=0))
    for name in ("plant.toml", "figures.toml"):
        shutil.copy(STORES / name, fixture)


if __name__ == "__main__":
    make()
