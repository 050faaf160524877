"""The systemd unit, as systemd's own tools judge it."""

import subprocess

from tests.support.environment import ROOT
from tests.support.peers import peer

UNIT = (ROOT / "deploy/gasledger.service").read_text()


def analyze(folder, unit, *arguments):
    """`verify` wants the program to exist, so another stands in its place."""
    path = folder / "gasledger.service"
    path.write_text(unit.replace("/opt/gasledger/current/bin/gasledger", "/bin/true"))
    return subprocess.run([peer("systemd-analyze"), *arguments, path], capture_output=True, text=True)


def complaints(folder, unit):
    """It reports an unknown key or value without failing, and other units' faults too."""
    done = analyze(folder, unit, "verify")
    return done.returncode, [line for line in done.stderr.splitlines() if "gasledger" in line]


def values(key):
    return [line.partition("=")[2] for line in UNIT.splitlines() if line.startswith(f"{key}=")]


def test_systemd_has_no_complaint_about_the_unit_but_would_about_a_typo(tmp_path):
    assert complaints(tmp_path, UNIT) == (0, [])
    assert complaints(tmp_path, UNIT.replace("WatchdogSec", "WatchdogSecs"))[1]


def test_systemd_rates_its_exposure_at_most_2_5_of_10(tmp_path):
    done = analyze(tmp_path, UNIT, "security", "--offline=true", "--threshold=25")
    assert done.returncode == 0, done.stdout + done.stderr


def test_no_setting_shuts_out_serial_ports():
    assert values("SupplementaryGroups") == ["dialout"]
    for key in ("PrivateDevices", "ProtectClock", "DeviceAllow", "DevicePolicy", "PrivateUsers"):
        assert not values(key)


def test_polars_may_run_its_cpu_check_from_memory():
    assert not values("MemoryDenyWriteExecute")


def test_a_hung_or_crashed_daemon_is_restarted_for_ever():
    assert values("Type") == ["notify"]
    assert int(values("WatchdogSec")[0]) > 0
    assert values("Restart") == ["always"]
    assert values("StartLimitIntervalSec") == ["0"]


def test_the_memory_cap_leaves_room_for_a_reloads_check_during_a_rebuild():
    assert int(values("MemoryMax")[0].removesuffix("M")) > 400 + 200
