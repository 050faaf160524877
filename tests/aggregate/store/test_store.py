import threading
from datetime import UTC, datetime

import duckdb
import polars as pl
import pytest

from aggregate.store.live_channels import set_live_channels
from aggregate.store.schema import FILE_NAME
from aggregate.store.store import Store
from aggregate.store.writer import Writer
from calc.core.errors import BadInput, Failure
from calc.core.readings import Batch, Outcome, Reject
from tests.support.environment import wait_for

PLANT = """
[plant]
name = "Test"
timezone = "UTC"
[channels]
flow = { unit = "m3/h", range = [0, 100] }
waste = { unit = "t", kind = "batch" }
"""
NOON = "2025-03-01 12:00"


def frame(channel, *rows):
    """Rows of time, value and place."""
    times, values, places = zip(*rows, strict=True)
    times = [datetime.fromisoformat(time).replace(tzinfo=UTC) for time in times]
    columns = pl.DataFrame({"time": times, "value": map(float, values), "place": places})
    return columns.with_columns(channel=pl.lit(channel), quality=0)


def shown(plant, channel="flow", aside=False):
    return [(row["value"], row["quality"]) for row in plant.readings(channel, aside)]


def counts(plant, source="test"):
    (row,) = (row for row in plant.ledger.status()["sources"] if row["source"] == source)
    return row


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(
    ("values", "stands", "aside"),
    [
        ([5, 5], (5, "good"), []),
        ([5, 4, 4], (5, "good"), [(4, "conflict")]),
        ([None, 5, 4], (5, "good"), [(4, "conflict")]),
        ([500, 5], (5, "good"), []),
        ([5, None], (5, "good"), [(None, "outranked")]),
        ([500], (500, "out-of-range"), []),
    ],
)
def test_an_instant_has_one_reading_and_the_first_good_one_stands(
    open_plant, values, stands, aside, together
):
    plant = open_plant(PLANT)
    readings = [(NOON, value) for value in values]
    for batch in [readings] if together else [[each] for each in readings]:
        plant.add("flow", batch)
    assert shown(plant) == [stands]
    assert shown(plant, aside=True) == aside
    assert counts(plant)["received"] == len(values)


def test_identical_tickets_of_one_file_are_two_and_the_file_again_adds_none(open_plant):
    plant = open_plant(PLANT)
    tickets = frame("waste", (NOON, 7, 0), (NOON, 7, 1), (NOON, 3, 0))
    assert plant.ledger.import_frames("import:a.csv", [tickets]) == Outcome(stored=3)
    assert plant.ledger.import_frames("import:b.csv", [tickets]) == Outcome(repeated=3)
    assert plant.records("waste", "day")[0]["value"] == 17


def test_a_file_that_repeats_itself_across_frames_is_stored_once(open_plant):
    plant = open_plant(PLANT)
    frames = [frame("flow", (NOON, 1, 0)), frame("flow", (NOON, 1, 0), (NOON, 2, 0), ("2025-03-01", 500, 0))]
    assert plant.ledger.import_frames("import:a", frames) == Outcome(2, 1, {"conflict": 1}, bad=1)
    assert plant.ledger.import_frames("import:a", frames) == Outcome(repeated=4)


def test_a_reading_in_a_new_unit_is_the_same_reading(open_plant):
    plant = open_plant(PLANT)
    plant.add("flow", {NOON: 61.2})
    plant.reopen(PLANT.replace("m3/h", "L/s"))
    assert plant.ledger.import_frames("import:a", [frame("flow", (NOON, 17, 0))]) == Outcome(repeated=1)


def test_readings_in_a_unit_that_no_longer_converts_are_a_finding(open_plant):
    plant = open_plant(PLANT)
    plant.add("flow", {NOON: 61.2})
    plant.reopen(PLANT.replace("m3/h", "Nm3/h"))
    assert shown(plant) == [(61.2, "wrong-unit")]
    (finding,) = plant.ledger.status()["findings"]
    assert (finding["code"], finding["subject"]) == ("unit-changed", "flow")


def test_a_failed_import_stores_nothing(open_plant):
    def frames():
        yield frame("flow", (NOON, 1, 0), (NOON, 2, 0))
        raise BadInput("line 9")

    plant = open_plant(PLANT)
    with pytest.raises(BadInput, match="line 9"):
        plant.ledger.import_frames("import:a", frames())
    assert shown(plant) == shown(plant, aside=True) == plant.ledger.status()["sources"] == []
    assert plant.ledger.import_frames("import:a", [frame("flow", (NOON, 1, 0))]) == Outcome(stored=1)


def test_live_readings_go_on_during_an_import_and_a_shared_one_counts_once(open_plant):
    plant = open_plant(PLANT)

    def frames():
        yield frame("waste", (NOON, 7, 0))
        plant.add("waste", {NOON: 7, "2025-03-02": 1})
        assert len(shown(plant, "waste")) == 2

    plant.ledger.import_frames("import:a", frames())
    assert plant.records("waste", "month")[0]["value"] == 8


def test_stamps_from_a_faulty_clock_are_kept_aside(open_plant):
    plant = open_plant(PLANT, now=NOON)
    times = ["1989-12-31 23:59", "1990-01-01", "2025-03-01 12:10", "2025-03-01 12:10:01", 2**62]
    plant.add("flow", zip(times, range(5), strict=True))
    assert shown(plant) == [(1, "good"), (2, "good")]
    assert shown(plant, aside=True) == [(0, "clock-fault"), (3, "clock-fault"), (4, "clock-fault")]
    assert [finding["code"] for finding in plant.ledger.status()["findings"]] == ["clock-fault"]
    plant.now = "2025-03-02"
    plant.add("flow", {"2025-03-01 12:10:01": 3})
    assert shown(plant)[-1] == (3, "good")


def test_archiving_changes_no_reading_count_or_latest_value(open_plant):
    plant = open_plant(PLANT)
    plant.add("flow", [(NOON, 5), ("2025-03-01 12:30", 7), (NOON, 5), ("2025-03-01 11:00", 500)])
    plant.ledger.store.commit([Batch("test", rejects=[Reject("not-json", "{\udcff")])])
    before = plant.readings("flow"), plant.ledger.status()
    plant.ledger.store.archive(at_least=1)
    plant.reopen()
    assert (plant.readings("flow"), plant.ledger.status()) == before
    assert plant.records("flow", "day")[0]["value"] == 2.5 + 7
    row = counts(plant)
    assert (row["received"], row["stored"], row["repeated"]) == (5, 3, 1)
    assert (row["set_aside"], row["bad"]) == ({"not-json": 1}, {"out-of-range": 1})


def test_after_a_crash_no_reading_is_held_past_the_last_commit(open_plant):
    plant = open_plant(PLANT, now="2025-03-01 12:06")
    set_live_channels(plant.ledger.store, ["flow", "waste"], at=0)
    plant.add("flow", {NOON: 60})
    plant.now = "2025-03-02"
    plant.reopen()
    plant.reopen()
    assert shown(plant) == [(60, "good"), (None, "stopped")]
    assert plant.records("flow", "day")[0]["value"] == 6


def test_a_store_from_a_newer_release_is_refused_and_left_untouched(tmp_path):
    Store(tmp_path, {}).close()
    with duckdb.connect(tmp_path / FILE_NAME) as connection:
        connection.execute("UPDATE marks SET value = 999 WHERE name = 'format'")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(Failure, match="format 999, from a newer release"):
        Store(tmp_path, {})
    assert (tmp_path / FILE_NAME).read_bytes() == before


def batch_of(*minutes):
    batch = Batch("test")
    for minute in minutes:
        batch.add("flow", 1_740_000_000_000_000 + minute * 60_000_000, minute)
    return batch


def test_a_batch_is_acknowledged_only_once_it_can_be_read_back(open_plant):
    plant = open_plant(PLANT)
    writer, seen = Writer(plant.ledger.store), []
    for minute in range(3):
        writer.submit(batch_of(minute), lambda minute=minute: seen.append((minute, "good") in shown(plant)))
    writer.submit(batch_of(3))
    writer.close()
    assert seen == [True] * 3
    assert len(shown(plant)) == 4


def test_while_writes_fail_nothing_is_acknowledged_and_the_queue_is_bounded(open_plant):
    plant = open_plant(PLANT)
    store, acknowledged = plant.ledger.store, []
    with store.database.cursor() as cursor:
        cursor.execute("ALTER TABLE inbox RENAME TO away")
        writer = Writer(store, queue_limit=2)
        writer.submit(batch_of(0, 1), lambda: acknowledged.append(0))
        second = threading.Thread(target=writer.submit, args=(batch_of(2), lambda: acknowledged.append(1)))
        second.start()
        wait_for(lambda: writer.failure)
        assert (acknowledged, writer.queued, second.is_alive()) == ([], 2, True)
        cursor.execute("ALTER TABLE away RENAME TO inbox")
    second.join()
    writer.close()
    assert (acknowledged, writer.failure, len(shown(plant))) == ([0, 1], None, 3)


def test_a_late_reading_or_a_correction_shows_in_the_hour_in_progress_at_once(open_plant):
    plant = open_plant(PLANT, now="2025-03-01 12:30")

    def so_far():
        return pytest.approx(plant.records("flow", "day")[0]["value"])

    plant.add("flow", {NOON: 60})
    assert so_far() == 30
    plant.add("flow", {"2025-03-01 12:20": 0})
    assert so_far() == 20
    who = {"author": "operator", "reason": "a test"}
    plant.ledger.enter({"kind": "replace", "channel": "flow", "at": NOON, "value": "30", **who})
    assert so_far() == 10
