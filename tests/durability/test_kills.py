"""A few of the soak's kills."""

import pytest

from tests.soak.kills import survive_kills
from tests.support.brokers import needs_mosquitto, running_broker

pytestmark = pytest.mark.long


@needs_mosquitto
@pytest.mark.timeout(600)  # it starts seven daemons
def test_kills_in_each_phase_lose_nothing_and_store_nothing_twice(tmp_path):
    aims = ["import", "rebuild", "checkpoint", "backup", "migration"]
    with running_broker() as broker:
        done = survive_kills(tmp_path, broker, None, aims, seed=1, rebuild_every=len(aims))
    assert done["messages"] and done["files cut short"]
