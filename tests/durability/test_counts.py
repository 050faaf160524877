"""Received = stored + repeated + set aside. The soak checks the counts after every kill too."""

from aggregate.store import store as store_module
from calc.core.readings import Batch, Reject
from tests.soak import audit

LOGGER = '[plant]\nname = "Logger"\ntimezone = "UTC"\n[channels]\nflow = { unit = "m3/h", range = [0, 100] }'


def test_every_input_is_counted_once_through_archiving_folding_and_reopening(open_plant, monkeypatch):
    monkeypatch.setattr(store_module, "_FOLD_AT", 5)
    plant = open_plant(LOGGER)
    for rounds in range(1, 7):
        at = f"2025-01-0{rounds}"
        plant.add("flow", {f"{at} 01:00": 1, f"{at} 02:00": None, f"{at} 03:00": 101})
        plant.add("flow", [(f"{at} 01:00", 1), (f"{at} 01:00", 2), (f"{at} 01:00", None), (rounds, 1)])
        plant.add("flow", [(f"{at} 01:00", 2)])  # what is aside already is a repeat too
        plant.ledger.store.commit([Batch("test", rejects=[Reject("not-json", f"payload {rounds}")])])
        plant.now = f"2030-01-0{rounds + 1}"
        if rounds % 2:
            plant.ledger.store.archive(at_least=1)
        if rounds % 3 == 0:
            plant.reopen()
        (row,) = plant.ledger.status()["sources"]
        assert (row["received"], row["stored"], row["repeated"]) == (9 * rounds, 3 * rounds, 2 * rounds)
        assert row["set_aside"] == dict.fromkeys(["conflict", "outranked", "clock-fault", "not-json"], rounds)
        assert row["bad"] == {"no-value": rounds, "out-of-range": rounds}
        assert row["rejected"]["not-json"]["latest"] == f"payload {rounds}"
    assert audit.ask(plant, "SELECT count(*) FROM tallies WHERE reason = 'not-json'") == [(2,)]
