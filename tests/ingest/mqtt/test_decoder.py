import json
import math
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from calc.core.readings import Batch, Quality
from ingest import stamps
from ingest.mqtt.decoder import MessageDecoder
from ingest.mqtt.paths import JsonPath, parse_path
from ingest.mqtt.topics import covers, fewest_filters
from tests.ingest.mqtt.plant import NOON, plant
from tests.ingest.rig import site_and_sources

AT_NOON = NOON * 10**6
TWO = """
    methane = { topic = "t", value = "ch4", time = "ts" }
    flow = { topic = "t", value = "flow", time = "ts" }
"""


def decoder_of(read, timezone="UTC"):
    site, sources = site_and_sources(plant(read), timezone=timezone)
    return MessageDecoder(sources["scada"].read, site)


def decode(read, payload, topic="t", timezone="UTC"):
    batch = Batch("scada")
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    decoder_of(read, timezone).decode(topic, data, batch)
    return batch


def rows(batch):
    """Each with its seconds from noon, and its value or why it is bad."""
    columns = zip(batch.channels, batch.times, batch.values, batch.qualities, strict=True)
    return [(name, at / 1e6 - NOON, Quality(bad).label if bad else value) for name, at, value, bad in columns]


def reasons(batch):
    return [reject.reason for reject in batch.rejects]


@pytest.mark.parametrize(
    ("channel", "payload", "result"),
    [
        ("flow", b"12.5", 12.5),
        ("flow", b" +012.5\r\n\0", 12.5),
        ("flow", b'"-1e2"', -100),
        ("flow", b"\xef\xbb\xbf7", 7),
        ("flow", b"nan", "not-a-number"),
        ("flow", b"-Infinity", "not-a-number"),
        ("flow", b"1e999", "not-a-number"),
        ("flow", b'"1_000"', "not-a-number"),
        ("flow", b'"12,5"', "not-a-number"),
        ("flow", b"[1, 2]", "not-a-number"),
        ("flow", b"null", "no-value"),
        ("flow", b"true", "not-a-number"),
        ("methane", b"ON", "not-a-number"),
        ("flame", b"ON", 1),
        ("flame", b"False", 0),
        ("flame", b"true", 1),
    ],
)
def test_a_bare_payload_is_a_number_or_a_bad_reading(channel, payload, result):
    assert [row[2] for row in rows(decode(f'{channel} = {{ topic = "t" }}', payload))] == [result]


@pytest.mark.parametrize(
    "written",
    [
        NOON + 0.25,
        NOON * 10**3 + 250,
        NOON * 10**6 + 250_000,
        NOON * 10**9 + 250_000_000,
        f"{NOON}250",
        "2025-01-01T12:00:00.25Z",
        "2025-01-01t12:00:00.250000000z",
        "2025-01-01T07:00:00.25-0500",
        "2025-01-01 17:45:00.250",
    ],
)
def test_every_spelling_of_a_time_gives_the_same_instant(written):
    assert decode(TWO, {"ts": written, "ch4": 1}, timezone="Asia/Kathmandu").times == [AT_NOON + 250_000]


@pytest.mark.parametrize("utc", ["2025-10-26T00:30Z", "2025-10-26T01:30Z"])
def test_a_local_time_in_the_repeated_hour_is_the_one_nearer_its_receipt(monkeypatch, utc):
    instant = int(datetime.fromisoformat(utc).timestamp()) * 10**6
    monkeypatch.setattr(stamps, "now", lambda: instant + 10**6)
    assert decode(TWO, {"ts": "2025-10-26 02:30", "ch4": 1}, timezone="Europe/Berlin").times == [instant]


def test_receipt_times_rise_on_a_stuck_clock_but_follow_a_corrected_one(monkeypatch):
    monkeypatch.setattr(stamps, "now", iter([10**12, 10**12, 10**12 - 5, 1000]).__next__)
    clock = stamps.ReceiptClock()
    assert [clock.stamp() for _ in range(4)] == [10**12, 10**12 + 1, 10**12 + 2, 1000]


@pytest.mark.parametrize("written", [True, None, "noon", "01/02/2025", [NOON], ""])
def test_a_time_that_cannot_be_read_is_refused_and_not_replaced(written):
    batch = decode(TWO, {"ts": written, "ch4": 1})
    assert (rows(batch), reasons(batch)) == ([], ["bad-time"])


def test_one_bad_value_does_not_spoil_its_neighbour():
    batch = decode(TWO, b'{"ts": %d, "ch4": NaN, "note": "NaN \\" inf", "flow": 7}' % NOON)
    assert rows(batch) == [("methane", 0, "not-a-number"), ("flow", 0, 7)]


def test_a_message_may_hold_only_some_values_but_not_none():
    some, none = decode(TWO, {"ts": NOON, "flow": 7}), decode(TWO, {"ts": NOON, "CH4": 1})
    assert (rows(some), reasons(some)) == ([("flow", 0, 7)], [])
    assert (rows(none), reasons(none)) == ([], ["missing-value"])
    assert none.rejects[0].detail.startswith("t: there is no ch4 in")


def test_an_array_gives_a_reading_for_each_element_that_has_a_time():
    batch = decode(TWO, [{"ts": NOON, "ch4": 60, "flow": 7}, {"ch4": 1}, {"ts": NOON + 1, "ch4": 61}])
    assert rows(batch) == [("methane", 0, 60), ("flow", 0, 7), ("methane", 1, 61)]
    assert reasons(batch) == ["missing-time"]


def test_a_list_of_tags_is_picked_from_by_name_with_the_payload_s_time_and_each_one_s_quality():
    keys = 'topic = "t", each = "values", value = "v", time = "$.at", quality = "q"'
    read = f"methane = {{ {keys}, where = {{ id = 'AT.1' }} }}\nflow = {{ {keys}, where = {{ id = 2 }} }}"
    tags = [{"id": "2", "v": 7, "q": False}, {"id": "x", "v": 1}, {"id": "AT.1", "v": 60, "q": True}]
    batch = decode(read, {"at": NOON, "values": tags})
    assert (rows(batch), batch.values) == ([("flow", 0, "device-fault"), ("methane", 0, 60)], [7, 60])
    assert reasons(decode(read, {"at": NOON, "values": tags[1:2]})) == []
    assert reasons(decode(read, {"at": NOON, "tags": tags})) == ["missing-value"]


@pytest.mark.parametrize(
    ("good", "fields", "result"),
    [
        ("", {"q": "Good"}, 7),
        ("", {"q": 192.0}, 7),
        ("", {"q": 0}, "device-fault"),
        ("", {"q": 1}, "device-fault"),
        ("", {}, "device-fault"),
        (", good = [0]", {"q": 0}, 7),
        (", good = [0]", {"q": False}, "device-fault"),
        (', good = ["absent"]', {}, 7),
    ],
)
def test_only_a_listed_quality_is_good(good, fields, result):
    batch = decode(f'flow = {{ topic = "t", value = "v", quality = "q"{good} }}', {"v": 7} | fields)
    assert rows(batch)[0][2] == result


def test_telegraf_s_single_and_batched_metrics_are_read():
    read = (
        'flow = { topic = "t", shape = "telegraf", value = "rate", where = { name = "gas", tags.line = 1 } }'
    )
    ours = {"name": "gas", "tags": {"line": "1"}, "fields": {"rate": 7}, "timestamp": NOON}
    other = ours | {"tags": {"line": "2"}, "fields": {"rate": 9}}
    assert rows(decode(read, ours)) == rows(decode(read, {"metrics": [other, ours]})) == [("flow", 0, 7)]


def test_thingsboard_s_device_and_gateway_telemetry_is_read():
    read = 'flow = { topic = "t", shape = "thingsboard", value = "rate" }'
    record = {"ts": NOON * 1000, "values": {"rate": "7"}}
    gateway = decode(read.replace("}", ', each = "Flare 1" }'), {"Flare 1": [record], "Flare 2": [record]})
    assert rows(decode(read, record)) == rows(decode(read, [record])) == rows(gateway) == [("flow", 0, 7)]


def test_places_in_an_array_and_keys_with_dots_have_paths():
    assert rows(decode('flow = { topic = "t", value = "[1]", time = "[0]" }', [NOON, 7])) == [("flow", 0, 7)]
    read = """
        flow = { topic = "t", value = 'd["FT.1"][0]' }
        methane = { topic = "t", value = 'd["FT.1"][1]' }
    """
    assert decode(read, {"d": {"FT.1": [7, 60]}}).values == [7, 60]
    assert decode(read, {"d": {"FT.1": "76"}}).values == []


def test_a_topic_is_read_by_its_own_points_and_by_every_wildcard_that_matches():
    read = 'flow = { topic = "a/b" }\nmethane = { topic = "a/+" }\nmeter = { topic = "a/#" }'
    found = [sorted(decode(read, 1, topic).channels) for topic in ("a/b", "a/c", "a", "b")]
    assert found == [["flow", "meter", "methane"], ["meter", "methane"], ["meter"], []]
    assert fewest_filters(["a/b", "a/+", "a/#", "b/+/c", "b/x/+"]) == ["a/#", "b/+/c", "b/x/+"]


@pytest.mark.parametrize(
    ("payload", "refused"),
    [
        (b'{"v": 7, "x": ' + b"[" * 31 + b"]" * 31 + b"}", []),
        (b'{"v": 7, "x": ' + b"[" * 32 + b"]" * 32 + b"}", ["too-deep"]),
        (b'{"v": 7, "x": "\\"' + b"[" * 99 + b'"}', []),
        (b"[" * 500_000, ["too-deep"]),
        (b'"\\' * 300_000, ["bad-payload"]),
        (b'{"v": 7}'.ljust(2**20), []),
        (b'{"v": 7}'.ljust(2**20 + 1), ["too-large"]),
    ],
    ids=range(7),
)
def test_the_limits_of_nesting_and_size_are_exact(payload, refused):
    batch = decode('flow = { topic = "t", value = "v" }', payload)
    assert (batch.values, reasons(batch)) == ([] if refused else [7], refused)


EVERY_SORT = decoder_of(
    """
    methane = { topic = "t", value = "v", time = "ts" }
    meter = { topic = "t", value = "q", time = "ts" }
    flow = { topic = "t" }
    flame = { topic = "+", each = "values", value = "v[0]", quality = "q", where = { "$.q" = true } }
    cod = { topic = "#", shape = "telegraf", value = "v" }
    """,
    "Europe/Berlin",
)
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
times = (
    st.datetimes().map(str) | st.floats().map(str) | st.sampled_from(["0001-01-01", "9999-12-31T23:00-23:00"])
)
keys = st.sampled_from(["v", "ts", "q", "values", "metrics", "fields", "timestamp"])
documents = st.recursive(
    scalars | st.fixed_dictionaries({"ts": scalars | times, "v": scalars, "q": scalars}),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=4),
    max_leaves=6,
)


@settings(max_examples=300)
@given(st.binary() | documents.map(lambda document: json.dumps(document).encode()))
def test_any_bytes_or_json_give_sound_readings_or_one_clean_refusal(payload):
    batch = Batch("scada")
    EVERY_SORT.decode("t", payload, batch)
    assert len(batch.rejects) == 1 or (len(batch) and not batch.rejects)
    assert all(reject.detail.isprintable() and len(reject.detail) < 400 for reject in batch.rejects)
    for _, time, value, quality in zip(
        batch.channels, batch.times, batch.values, batch.qualities, strict=True
    ):
        assert type(time) is int and 0 <= time < 2**63
        assert quality != Quality.GOOD if value is None else type(value) is float and math.isfinite(value)


@given(st.lists(st.text("a.$[] 1") | st.integers(0, 9), max_size=4))
def test_a_path_that_a_probe_shows_can_be_pasted_into_the_plant_file(keys):
    assert parse_path(str(JsonPath(tuple(keys)))).keys == tuple(keys)


def levels(*names):
    return st.lists(st.sampled_from(names), min_size=1, max_size=3).map("/".join)


@given(levels("a", "+", "$s", ""), st.sampled_from(["", "/#"]), levels("a", "b", "$s", ""))
def test_wildcards_match_as_paho_s_do(start, rest, topic):
    assert covers(start + rest, topic) == topic_matches_sub(start + rest, topic)
