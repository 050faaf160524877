from calc.core.findings import Finding
from gasledger.alerts import outbox
from gasledger.alerts.outbox import Outbox
from gasledger.alerts.tracking import Sight, Tracker
from gasledger.installation.alerts_table import Alerts

SETTINGS = Alerts.model_validate({"webhook": {"url": "env:HOOK"}})
SILENT = Finding("channel-silent", "gas", "warning", "gas is silent").as_json()
SIGHTS = {
    "#": {"now": Sight([SILENT])},
    ".": {"now": Sight([])},
    "?": {"now": Sight([], lambda finding: False)},
    "x": {"year": Sight([])},
}


def changes(minutes):
    """One look a minute: # the finding shows, . it does not, ? it could not, x the look failed."""
    tracker = Tracker(SETTINGS, {})
    return [(n, state) for n, seen in enumerate(minutes) for state, _ in tracker.update(SIGHTS[seen], 60 * n)]


def test_a_finding_is_told_once_when_it_starts_and_once_when_it_clears():
    assert changes("..#####.........##") == [(3, "started"), (12, "cleared"), (17, "started")]


def test_a_blip_is_not_told_and_flapping_is_told_once():
    assert changes("#.#.#.#.") == []
    assert changes("##..##.....#.....##") == [(1, "started")]


def test_nothing_clears_while_it_cannot_be_seen():
    assert changes("##????????xxxxxxxx......") == [(1, "started"), (23, "cleared")]


def test_only_what_needs_action_is_told():
    kinds = [
        ("note", "info"),
        ("gap", "warning"),
        ("precision-missed", "warning"),
        ("calibration-due", "warning"),
    ]
    sights = {"year": Sight([SILENT | {"code": code, "severity": severity} for code, severity in kinds])}
    tracker = Tracker(SETTINGS, {})
    tracker.update(sights, 0)
    assert [finding["code"] for _, finding in tracker.update(sights, 60)] == [
        "precision-missed",
        "calibration-due",
    ]


def test_alerts_are_kept_in_memory_until_the_disk_takes_them(tmp_path):
    box, event = Outbox(folder := tmp_path / "absent", ["email"]), SILENT | {"id": "1"}
    box.post({}, [event])
    assert box.owed("email") == [event]
    folder.mkdir()
    box.post({}, [])
    assert Outbox(folder, ["email"]).owed("email") == [event]


def test_a_damaged_file_stops_nothing_and_a_full_queue_keeps_the_newest(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_OWED", 2)
    (tmp_path / "alerts.json").write_text("[1")
    box = Outbox(tmp_path, ["email"])
    box.post({}, [SILENT | {"id": number} for number in "123"])
    assert [event["id"] for event in box.owed("email")] == ["2", "3"]
