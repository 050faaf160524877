"""The other programs that tests use where they are installed.

A test that lacks one is skipped. With GASLEDGER_TEST_PEERS=required it fails; with `ignored`, none is found.
Run as a module, this lists the files of those that it finds.
"""

import os
import shutil
from pathlib import Path

import pytest

NPM_FOLDER = Path(__file__).parents[1] / "peers"

# Each with the command that installs it. `.ci/run` must install them all.
PEERS = {
    "mosquitto": "apt-get install mosquitto",
    "mosquitto_passwd": "apt-get install mosquitto",
    "mbpoll": "apt-get install mbpoll",
    "node": "apt-get install npm",
    "sparkplug-client": "npm install --prefix tests/peers",
    "systemd-analyze": "apt-get install systemd",
    "soffice": "apt-get install libreoffice-calc",
    "chromium": "apt-get install chromium",
}

needs = pytest.mark.needs  # needs("mbpoll") asks for it before any fixture is set up


def peer(name):
    """Its path. The test goes no further without it."""
    return peer_if_installed(name) or pytest.skip(f"this needs {name}: {PEERS[name]}")


def peer_if_installed(name):
    """For a test that has a stand-in."""
    cure, wish = PEERS[name], os.environ.get("GASLEDGER_TEST_PEERS", "")
    if wish not in ("", "required", "ignored"):
        pytest.fail(f"GASLEDGER_TEST_PEERS is {wish!r}: it must be required or ignored", pytrace=False)
    path = None if wish == "ignored" else _find(name)
    if not path and wish == "required":
        pytest.fail(f"this run requires {name}: {cure}", pytrace=False)
    return path


def _find(name):
    if PEERS[name].startswith("npm"):
        folder = NPM_FOLDER / "node_modules" / name
        return str(folder) if (folder / "package.json").is_file() else None
    places = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"])
    spellings = (name, "chromium-browser") if name == "chromium" else (name,)
    return next(filter(None, (shutil.which(each, path=places) for each in spellings)), None)


if __name__ == "__main__":
    for found in filter(None, map(_find, PEERS)):
        print(Path(found).resolve())
