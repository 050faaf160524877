"""What must level off: the daemon's memory under steady traffic, and the store's size under small commits."""

import random
import time
from contextlib import closing
from pathlib import Path

from aggregate.store.backups import store_size
from aggregate.store.store import ARCHIVE_AT
from calc.core.readings import Batch
from tests.durability.rig import RiggedDaemon
from tests.soak.kills import subscribe
from tests.soak.traffic import FIRST, Sender, plant_file
from tests.support.plants import RunningPlant

CHANNELS = [f"level{n}" for n in range(20)]


def megabytes(process, kind):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(kind)) * 1024 / 1e6


def run_steadily(folder, broker, plc, seconds, seed):
    """Resident MB at each second, the last of these without mapped files, and polls' waits in seconds."""
    with RiggedDaemon(folder, plant_file(broker, plc), waits=True) as daemon:
        subscribe(daemon, broker)
        memory = []
        with Sender(broker, seed, rate=100):
            for second in range(seconds):
                time.sleep(1)
                if second % 10 == 0:
                    daemon.status()
                memory.append(megabytes(daemon.process, "VmRSS"))
            own = megabytes(daemon.process, "RssAnon")
        assert daemon.stop() == 0
    return memory, own, [float(line.split()[1]) for line in daemon.trace.read_text().splitlines()]


def commit_in_small_pieces(folder, cycles, seed):
    """A poll of 20 noisy channels in each commit, 10 s apart. A cycle fills the inbox and archives it.

    For each cycle: the readings so far, and the most bytes that the store and its log have taken.
    """
    channels = "\n".join(f'{name} = {{ unit = "degC" }}' for name in CHANNELS)
    toml = f'[plant]\nname = "Soak"\ntimezone = "UTC"\n[channels]\n{channels}'
    chance, commits, sizes = random.Random(seed), ARCHIVE_AT // len(CHANNELS), []
    with closing(RunningPlant(folder, toml, now=FIRST * 10**6)) as plant:
        store = plant.ledger.store
        for cycle in range(1, cycles + 1):
            largest = 0
            for number in range(1, commits + 1):
                plant.now += 10 * 10**6
                batch = Batch("plc")
                for name in CHANNELS:
                    batch.add(name, plant.now, round(chance.gauss(50, 5), 1))
                store.commit([batch])
                if number % 360 == 0 or number == commits:
                    plant.ledger.hourly.refresh()
                    store.archive()
                largest = max(largest, store_size(store))
            sizes.append((cycle * ARCHIVE_AT, largest))
    return sizes
