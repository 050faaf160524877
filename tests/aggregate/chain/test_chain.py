import hashlib
import json
import struct

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from aggregate.chain import day_digests
from tests.support.commands import gasledger
from tests.support.daemons import RunningDaemon

PLANT = """
[plant]
name = "Test"
timezone = "UTC"
[channels]
flow = { unit = "m3/h" }
level = { unit = "%" }
waste = { unit = "t", kind = "batch" }
"""
SOURCE = """
# the password is swordfish
[sources.scada]
type = "mqtt"
host = "plc.internal"
username = "operator"
password = "env:BROKER_PASSWORD"
read.flow = { topic = "plant/flow" }
"""


def test_a_stranger_can_check_the_chain_by_the_manual_alone(open_plant):
    plant = open_plant(PLANT)
    plant.add("flow", {"2025-03-01 00:00:01": None, "2025-03-01": 2.5})
    head = plant.ledger.seal()
    midnight = 1_740_787_200_000_000
    run = hashlib.sha256(struct.pack("<2q2d2B2i2B", midnight, midnight + 10**6, 2.5, 0, 0, 1, 0, 0, 0, 1))
    day = hashlib.sha256(f'[["flow","m3/h","test",2,"{run.hexdigest()}"]]'.encode())
    previous, links = "0" * 64, list(plant.ledger.chain.links())
    for link in links:
        assert json.loads(link.body)["previous"] == previous
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(head["key"]))
        key.verify(bytes.fromhex(link.signature), link.body.encode())
        previous = hashlib.sha256(link.body.encode()).hexdigest()
    assert previous == head["hash"]
    assert json.loads(links[-1].body)["days"] == {"2025-03-01": [2, day.hexdigest()]}
    assert (plant.folder / "data/signing.key").stat().st_mode & 0o077 == 0


@pytest.fixture
def sealed(open_plant):
    plant = open_plant(PLANT)
    plant.steady("2025-03-01", "2025-03-04", flow=5, level=50)
    plant.ledger.seal()
    plant.add("waste", [("2025-03-02", 7), ("2025-03-02", 3)])
    plant.ledger.enter({"kind": "void", "channel": "flow", "at": "2025-03-01", "author": "a", "reason": "b"})
    plant.add("flow", {"2025-03-02 00:07": 6})
    plant.reopen()
    plant.ledger.store.archive(at_least=1)
    plant.ledger.seal()
    return plant


@pytest.mark.parametrize("at_once", [50, 200, 10**6])
def test_late_readings_archiving_and_batch_sizes_break_no_seal(sealed, monkeypatch, at_once):
    monkeypatch.setattr(day_digests, "_READINGS_AT_ONCE", at_once)
    head = sealed.ledger.seal(check=True)
    assert (head["number"], head["faults"]) == (5, [])


@pytest.mark.parametrize(
    ("tampering", "fault"),
    [
        ("UPDATE archive SET value = 70 WHERE value = 7", "2025-03-02 (UTC) has a reading that was changed"),
        (
            "DELETE FROM archive WHERE time >= 1740960000000000",
            "2025-03-03 (UTC) has 0 reading(s) where link 2",
        ),
        ("INSERT INTO archive FROM archive WHERE value = 6", "has 2 reading(s) where link 5 sealed 1"),
        ("UPDATE archive SET lot = 0 WHERE value = 6", "has 193 reading(s) where link 2 sealed 192"),
        ("UPDATE series SET unit = 'L/s' WHERE id = 0", "2025-03-01 (UTC) has a reading that was changed"),
        (
            "UPDATE chain SET body = replace(body, 'void', 'note')",
            "link 4 of the chain (entry) does not match",
        ),
        ("DELETE FROM chain WHERE number = 4", "has link 5 where link 4 should be"),
    ],
)
def test_tampering_with_the_store_is_named(sealed, tampering, fault):
    with sealed.ledger.store.database.cursor() as cursor:
        cursor.execute(tampering)
    assert fault in "\n".join(sealed.ledger.seal(check=True)["faults"])


def test_each_version_of_the_plant_file_is_chained_without_its_secrets(open_plant):
    plant = open_plant(PLANT)
    for toml in (PLANT, PLANT + SOURCE, PLANT + SOURCE):
        plant.reopen(toml)
        plant.ledger.seal()
    _, second = plant.ledger.chain.links("plant")
    assert "plant/flow" in second.body
    assert not any(word in second.body for word in ("swordfish", "internal", "operator", "BROKER"))


def test_the_daemon_seals_and_takes_entries(tmp_path):
    (tmp_path / "a.csv").write_text("time,flow\n2025-03-01 00:00,5\n")
    with RunningDaemon(tmp_path, PLANT) as daemon:
        gasledger("import", daemon.path, tmp_path / "a.csv")
        at = ("--channel", "flow", "--at", "2025-03-01")
        gasledger("correct", daemon.path, *at, "--value", "4", "--author", "a", "--reason", "b")
        assert [row["quality"] for row in daemon.readings("flow")] == ["replaced", "corrected"]
        head = json.loads(gasledger("chain", daemon.path, "--check", "--format", "json").stdout)
        assert (head["number"], head.pop("faults"), daemon.status()["chain"]) == (3, [], head)
