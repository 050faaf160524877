"""The mill in steady state at noon on its fourth day, with its outputs running."""

from contextlib import contextmanager
from datetime import timedelta

from aggregate.store.writer import Writer
from gasledger.daemon.daemon import output_plans
from gasledger.outputs.snapshot_cache import SnapshotCache
from gasledger.runtime.services import Services
from tests.support.mill import mill

NOW = "2025-02-02 12:00"
METHANE = 100 * 0.6 * 104_000 * 16.04 / (8314 * 308.15)  # kg/h
_HOURLY_ER = METHANE / 1000 * 0.9 * 21  # the methane destroyed binds, and no power is used
TODAY, MONTH, YEAR = (hours * _HOURLY_ER for hours in (12, 36, 84))


def steady_mill(open_plant, more=""):
    plant = open_plant(mill(start="2025-01-30", more=more) + "\n", now=NOW)
    levels = {"water": 60, "gas": 100, "ch4": 60, "gas_temperature": 35, "gas_pressure": 40, "exhaust": 700}
    plant.steady("2025-01-30", "2025-02-02 12:01", timedelta(minutes=10), power=5, **levels)
    plant.steady("2025-01-30", NOW, timedelta(hours=12), cod_in=15_000, cod_out=1000)
    return plant


class Host:
    """As much of the daemon as the outputs use, round a plant whose clock the test sets."""

    def __init__(self, plant):
        self.ledger, self.writer, self.connection_states = plant.ledger, Writer(plant.ledger.store), {}
        self.snapshots = SnapshotCache(self)

    def collection(self):
        return self.ledger.collection(self.connection_states, [])


@contextmanager
def serving(plant):
    host, services = Host(plant), Services()
    try:
        services.change_to(output_plans(plant.installation, host.snapshots))
        host.snapshots.snapshot(patience=60)
        yield host
    finally:
        services.stop()
        host.writer.close()
