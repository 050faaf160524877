import io
from datetime import datetime

import polars as pl
import pytest

from calc.core.errors import Failure
from config.validation import PlantProblems
from ingest.files.reader import FileReader
from ingest.registry import make_collector, probe_source
from tests.ingest.rig import RecordingSink, collecting, site_and_sources
from tests.support.environment import wait_for

PLANT = """
[channels]
flow = { unit = "m3/h", range = [0, 100] }
waste = { unit = "t", kind = "batch" }

[sources.drop]
type = "folder"
path = "drop"
"""


class Watch:
    """A collector whose looks at the folder, and whose clock, the test steps by hand."""

    def __init__(self, root, keys="", timezone="UTC"):
        self.folder = root / "drop"
        self.folder.mkdir(exist_ok=True)
        self.site, sources = site_and_sources(PLANT + keys, root, timezone)
        self.source, self.sink, self.now = sources["drop"], RecordingSink(), 0
        self.restart()

    def restart(self):
        self.collector = make_collector("drop", self.source, self.site, self.sink)

    def append(self, name, content):
        with (self.folder / name).open("ab") as file:
            file.write(content if isinstance(content, bytes) else content.encode())

    def look(self, column="value", after=60):
        """What this look handed to the store."""
        self.now += after
        self.sink.imports.clear()
        self.collector.look(self.now)
        return [cell for _, frames in self.sink.imports for frame in frames for cell in frame[column]]

    @property
    def detail(self):
        return self.collector.connection_state().detail


@pytest.fixture
def watch(tmp_path):
    return Watch(tmp_path)


def test_a_running_collector_imports_a_dropped_file_and_leaves_it_alone(tmp_path):
    with collecting(PLANT + 'poll = "0.02 s"', tmp_path) as (sink, collectors):
        wait_for(lambda: "drop cannot be read" in collectors["drop"].connection_state().detail)
        (tmp_path / "new").mkdir()
        (tmp_path / "new" / "a.CSV").write_text("time,flow\n2025-01-02,5\n")
        (tmp_path / "new").rename(tmp_path / "drop")
        origin, frames = wait_for(lambda: sink.imports)[0]
        assert collectors["drop"].connection_state().connected
    assert (origin, frames[0]["value"].to_list()) == ("drop:a.CSV", [5])
    assert [path.read_text() for path in (tmp_path / "drop").iterdir()] == ["time,flow\n2025-01-02,5\n"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_written_a_few_bytes_at_a_time_gives_each_whole_line_once(watch, encoding):
    content = "time,flow\r\n2025-01-02 00:00,123\r\n2025-01-02 00:05,456\r\n".encode(encoding)
    values = []
    for at in range(0, len(content), 3):
        watch.append("a.csv", content[at : at + 3])
        values += watch.look()
    assert (values, watch.sink.rejects) == ([123, 456], [])


def test_a_line_with_no_end_waits_and_says_so(watch):
    watch.append("a.csv", "time,flow\n2025-01-02,1\n2025-01-03,2")
    assert (watch.look(), watch.look()) == ([1], [])
    assert "whole_files = true" in watch.detail


def test_whole_files_are_read_to_their_end_once_they_settle(tmp_path):
    watch = Watch(tmp_path, "whole_files = true")
    watch.append("a.csv", "time,flow\n2025-01-02,1\n2025-01-03,2")
    assert (watch.look(), watch.look(after=5), watch.look()) == ([], [], [1, 2])


def test_a_half_copied_parquet_file_is_neither_read_nor_refused(watch):
    packed = io.BytesIO()
    pl.DataFrame({"time": [datetime(2025, 1, 2)], "flow": [7]}).write_parquet(packed)
    watch.append("a.parquet", packed.getvalue()[:100])
    assert watch.look() == []
    watch.append("a.parquet", packed.getvalue()[100:])
    assert (watch.look(), watch.look(), watch.sink.rejects) == ([], [7], [])


def test_a_restart_takes_up_the_file_with_what_it_had_shown(watch):
    watch.append("a.csv", "time;flow\n31/01/2025;1,5\n")
    watch.look()
    watch.restart()
    assert watch.look() == []
    watch.append("a.csv", "01/02/2025;1,250\n")
    watch.restart()
    assert watch.look() == [1.25]
    watch.append("a.csv", "02/03/2025;1\n")
    assert [time.month for time in watch.look("time")] == [3]


def test_a_damaged_journal_or_a_changed_option_reads_files_again(tmp_path, watch):
    watch.append("a.csv", "time,flow\n2025-01-02,1\n")
    watch.look()
    (tmp_path / "data" / "folders" / "drop.json").write_text("{")
    watch.restart()
    assert watch.look() == [1]
    assert Watch(tmp_path, 'date_order = "dmy"').look() == [1]


def test_the_repeated_hour_is_followed_across_appends(tmp_path):
    watch = Watch(tmp_path, timezone="Europe/Berlin")
    watch.append("a.csv", "time,flow\n")
    times = []
    for clock in ("02:00", "02:30", "02:00", "02:30", "03:00"):
        watch.append("a.csv", f"2024-10-27 {clock},1\n")
        watch.restart()
        times += [f"{time:%H:%M}" for time in watch.look("time")]
    assert times == ["00:00", "00:30", "01:00", "01:30", "02:00"]


def test_an_appended_twin_of_a_ticket_takes_the_next_place(watch):
    watch.append("a.csv", "date,waste\n2025-01-02,5\n")
    assert watch.look("place") == [0]
    watch.append("a.csv", "2025-01-02,5\n")
    assert watch.look("place") == [0, 1]


def test_a_rotated_file_gives_its_last_rows_and_the_new_one_its_first(watch):
    watch.append("a.csv", "time,flow\n2025-01-02,1\n")
    watch.look()
    watch.append("a.csv", "2025-01-03,2\n")
    (watch.folder / "a.csv").rename(watch.folder / "a.csv.1")
    watch.append("a.csv", "time,flow\n2025-01-04,3\n2025-01-05,4\n")
    watch.append("other.log", "time,flow\n2025-01-06,9\n")
    assert sorted(watch.look()) == [2, 3, 4]


@pytest.mark.parametrize("values", [[7], [7, 8, 9]], ids=["shorter", "longer"])
def test_a_rewritten_file_is_read_from_its_start(watch, values):
    watch.append("a.csv", "time,flow\n2025-01-01,1\n2025-01-02,2\n")
    watch.look()
    (watch.folder / "a.csv").write_text("time,flow\n" + "".join(f"2025-02-0{n},{n}\n" for n in values))
    assert watch.look() == values


def test_a_file_rewritten_while_it_is_read_stores_nothing_of_that_reading(watch, monkeypatch):
    watch.append("a.csv", "time,flow\n2025-01-01,1\n")
    frames = FileReader.frames

    def rewritten_meanwhile(reader):
        yield from frames(reader)
        (watch.folder / "a.csv").write_text("time,flow\n2025-01-02,22\n")

    with monkeypatch.context() as patch:
        patch.setattr(FileReader, "frames", rewritten_meanwhile)
        assert watch.look() == []
    assert watch.look() == [22]


def test_a_bad_file_is_rejected_once_while_the_others_go_on(watch):
    watch.append("bad.csv", "time,flow\n01/02/2025,1\n")
    watch.append("good.csv", "time,flow\n2025-01-02,5\n")
    assert watch.look() == [5]
    watch.look()
    watch.restart()
    watch.append("bad.csv", "02/02/2025,2\n")
    assert watch.look() + watch.look() == []
    assert [reject.reason for reject in watch.sink.rejects] == ["bad-file"]
    assert "bad.csv: line 2" in watch.detail
    assert 'date_order = "dmy|mdy"' in watch.detail
    watch.append("bad.csv", "13/02/2025,3\n")
    assert (watch.look(), watch.detail) == ([1, 2, 3], "")


def test_a_file_is_tried_again_after_the_store_fails(watch, monkeypatch):
    def full_disk(origin, frames):
        raise Failure("the disk is full")

    watch.append("a.csv", "time,flow\n2025-01-02,5\n")
    with monkeypatch.context() as patch:
        patch.setattr(watch.sink, "import_frames", full_disk)
        watch.look()
    assert "the disk is full" in watch.detail
    assert (watch.look(), watch.detail) == ([5], "")


def test_subfolders_are_read_only_on_request(tmp_path, watch):
    (watch.folder / "2025").mkdir()
    watch.append("2025/a.csv", "time,flow\n2025-01-02,5\n")
    assert (watch.look(), Watch(tmp_path, "subfolders = true").look()) == ([], [5])


def test_a_probe_shows_the_latest_values_and_keeps_nothing(tmp_path, watch):
    watch.append("a.csv", "time,flow,waste\n2025-01-03,150,\n2025-01-02,5,2\n")
    probe = probe_source("drop", watch.source, watch.site, wait=0)
    found = [(row.channel, row.value, "range" in row.problem) for row in probe.channels]
    assert (found, probe.seen) == ([("flow", 150, True), ("waste", 2, False)], ["a.csv"])
    assert not (tmp_path / "data").exists()


def test_a_probe_says_why_a_file_is_refused(watch):
    watch.append("a.csv", "time,flow\n01/02/2025,1\n")
    probe = probe_source("drop", watch.source, watch.site, wait=0)
    assert probe.channels == []
    assert probe.seen[0].startswith("a.csv is refused: line 2")


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ('timezone = "Mars/Olympus"', "sources.drop.timezone: 'Mars/Olympus' is not a time zone"),
        ('encoding = "hex"', "sources.drop.encoding: 'hex' is not an encoding"),
        ('censored = { cod = "zero" }', "there is no channel 'cod'"),
        ('pattern = "a/*.csv"', "subfolders = true"),
    ],
)
def test_a_wrong_key_is_refused_at_load(key, message):
    with pytest.raises(PlantProblems, match=message):
        site_and_sources(PLANT + key)
