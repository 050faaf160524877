"""How the suite asks for other programs."""

import re

import pytest

from tests.support.environment import ROOT
from tests.support.peers import PEERS, peer, peer_if_installed


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Where a peer called "analyser" would be, if the test installs it."""
    monkeypatch.setitem(PEERS, "analyser", "apt-get install analyser")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("GASLEDGER_TEST_PEERS", raising=False)
    return tmp_path / "analyser"


def outcome(ask):
    """Caught, since a skip would pass for a success."""
    try:
        return ask("analyser")
    except (pytest.skip.Exception, pytest.fail.Exception) as end:
        return type(end).__name__


@pytest.mark.parametrize(
    ("wish", "missing", "installed"),
    [
        ("", ("Skipped", None), ("path", "path")),
        ("required", ("Failed", "Failed"), ("path", "path")),
        ("ignored", ("Skipped", None), ("Skipped", None)),
        ("yes", ("Failed", "Failed"), ("Failed", "Failed")),
    ],
)
def test_a_missing_peer_skips_a_test_unless_the_run_requires_it(
    program, monkeypatch, wish, missing, installed
):
    monkeypatch.setenv("GASLEDGER_TEST_PEERS", wish)
    assert (outcome(peer), outcome(peer_if_installed)) == missing
    program.touch(0o755)
    expected = tuple(str(program) if each == "path" else each for each in installed)
    assert (outcome(peer), outcome(peer_if_installed)) == expected


def test_ci_installs_every_peer():
    script = (ROOT / ".ci" / "run").read_text()
    installed = {f"apt-get install {name}" for name in re.findall(r"missing\+=\((\S+)\)", script)}
    assert [cure for cure in PEERS.values() if cure not in installed and cure not in script] == []
