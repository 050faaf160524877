"""The registry names each protocol's parts as text, which mypy cannot check."""

import inspect
import subprocess
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name
from typing import get_type_hints

import pytest

from ingest.registry import PROTOCOLS, make_collector, probe_source, source_model

ROOT = Path(__file__).parents[2]


def parameters(function):
    hints = get_type_hints(function.__init__ if inspect.isclass(function) else function)
    return [(name, hints[name]) for name in inspect.signature(function).parameters]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_collector_and_a_probe_take_what_the_registry_passes(protocol):
    parts = PROTOCOLS[protocol]
    for part, caller in ((parts.collector, make_collector), (parts.probe, probe_source)):
        passed = dict(parameters(caller)) | {"source": source_model(protocol)}
        assert parameters(resolve_name(part)) == list(passed.items())


def test_each_extra_that_a_message_names_can_be_installed():
    offered = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert {parts.extra.name for parts in PROTOCOLS.values() if parts.extra} <= offered.keys()


def test_no_protocols_settings_import_a_library_that_the_plant_file_does_not():
    script = """
import sys
import config.plant
from ingest.registry import PROTOCOLS, source_model
packages = lambda: {name.partition(".")[0] for name in sys.modules}
before = packages()
for protocol in PROTOCOLS:
    source_model(protocol)
print(*packages() - before)
"""
    imported = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert [name for name in imported if name not in sys.stdlib_module_names and name[0] != "_"] == []
