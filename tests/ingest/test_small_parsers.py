"""Arbitrary input for the small parsers: paths, times, topics, patterns and the folder's journal."""

from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.folder.progress import ReadProgress
from ingest.limits import Refused
from ingest.modbus.points.missing_values import missing_patterns
from ingest.mqtt.paths import parse_path
from ingest.sparkplug.state import HostState
from ingest.sparkplug.topics import parse_topic
from ingest.stamps import LATEST, read_stamp


def text_around(*pieces):
    """Noise alone seldom gets past a parser's first character."""
    noise = st.binary(max_size=4).map(lambda raw: raw.decode("latin-1")) | st.text(max_size=2)
    return st.lists(st.sampled_from(pieces) | st.sampled_from(pieces) | noise, max_size=9).map("".join)


@settings(max_examples=200)
@given(text_around("$", ".", "[", "]", "[0]", '"', "'", '["a.b"]', "gas"))
def test_any_text_is_a_json_path_that_finds_or_misses_or_is_cleanly_refused(text):
    try:
        path = parse_path(text)
    except ValueError as refusal:
        assert "is not a JSON path" in str(refusal)
    else:
        document = 5
        for key in reversed(path.keys):
            document = {key: document} if isinstance(key, str) else [None] * min(key, 99) + [document]
        assert path.find(document, document) == 5 or any(
            isinstance(key, int) and key > 99 for key in path.keys
        )


@settings(max_examples=200)
@given(
    text_around("0001-01-01", "9999-12-31", "2025-10-26", "T", "02:30", "+23:59", "Z", "1e999", "-", "17")
    | st.integers()
)
def test_any_text_is_a_time_that_the_store_can_hold_or_is_cleanly_refused(written):
    try:
        assert 0 <= read_stamp(written, ZoneInfo("Europe/Berlin")) <= LATEST
    except Refused as refusal:
        assert refusal.reason == "bad-time"


@given(text_around("spBv1.0/G/NDATA/", "spBv1.0/G/DBIRTH/N/", "/", "N"))
def test_any_topic_is_sparkplug_s_or_is_passed_over(text):
    topic = parse_topic(text)
    assert topic is None or text.split("/") == ["spBv1.0", *(level for level in topic if level is not None)]


@given(st.binary() | text_around('{"online":', "true", "0", "}", "[").map(str.encode), st.booleans())
def test_no_other_bytes_pass_for_the_host_s_death(payload, legacy):
    assert HostState("host", legacy).says_offline(payload) is False


@given(
    st.sampled_from([("int16", 2), ("uint32", 4), ("float32", 4), ("float64", 8)]),
    text_around("8000", " ", "0x", "FFFF") | st.integers() | st.floats(),
)
def test_any_no_value_pattern_has_its_type_s_size_or_is_cleanly_refused(kind, written):
    try:
        assert {len(pattern) for pattern in missing_patterns(kind[0], [written])} == {kind[1]}
    except ValueError as refusal:
        assert "never holds" in str(refusal)


@given(
    st.binary() | text_around('{"rules":"now"', ',"files":{"a":', "{", "}", "[" * 500, "null").map(str.encode)
)
def test_a_journal_of_any_bytes_has_every_file_read_again(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "journal.json"
    path.write_bytes(content)
    assert ReadProgress.load(path, "now").files == {}
