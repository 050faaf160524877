"""The checkout's root, free ports, and waiting."""

import socket
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=30):
    """Returns the first true result. The limit only ends a hang; it measures nothing."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


def outside_case(name):
    """A folder of reference data that is not ours to ship. The test is skipped without it."""
    folder = ROOT.parent / "shared" / "cases" / name
    if not folder.is_dir():
        pytest.skip(f"the {name} data is not beside the checkout")
    return folder
