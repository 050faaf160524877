import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.validation import PlantProblems
from ingest.opcua.nodes import read_node
from tests.ingest.opcua.server import plant
from tests.ingest.rig import site_and_sources
from tests.support.environment import ROOT

URL = "opc.tcp://127.0.0.1"


def source(url=URL, node="i=1", keys=""):
    return site_and_sources(plant(url, {"flow": node}, keys))[1]["plc"]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"url": "127.0.0.1:4840"}, "url: give an address such as"),
        ({"url": f"{URL}:99999"}, "url: give an address such as"),
        ({"url": "opc.tcp://me:hidden@127.0.0.1"}, "`password` are separate keys"),
        ({"node": "Flow"}, "read.flow.node: 'Flow' is not a node id"),
        ({"node": "ns=65536;i=1"}, "is not a node id"),
        ({"node": "i=4294967296"}, "is not a node id"),
        ({"node": "g=12"}, "is not a node id"),
        ({"node": '{ node = "i=1", scale = 0 }'}, "read.flow.scale: a scale of 0"),
        ({"keys": 'username = "me"\npassword = "hidden"'}, "password: a secret is not written"),
        ({"keys": 'password = "env:P"'}, "username: a password needs a user name"),
        ({"keys": 'username = "me"\nuser = { certificate = "a", key = "b" }'}, "user: .* remove one"),
        ({"keys": 'security = { certificate = "a", key = "b" }'}, "security.server_certificate: .*missing"),
    ],
)
def test_a_bad_table_is_refused_with_its_key_and_shows_no_password(wrong, message):
    with pytest.raises(PlantProblems, match=message) as refusal:
        source(**wrong)
    assert "hidden" not in str(refusal.value)


def test_the_port_has_a_default_and_equal_tables_are_equal():
    assert source(f"{URL}/UA") == source(f"{URL}:4840/UA", '{ node = "i=1" }') != source(f"{URL}/UA", "i=2")


def test_the_manual_s_security_table_loads():
    tables = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/opcua.md").read_text(), re.S)
    assert site_and_sources("".join(tables))[1]["plc"].security.mode == "SignAndEncrypt"


@given(
    st.sampled_from(["", "ns=2;", "nsu=a;"]),
    st.sampled_from(["", "i=", "s=", "g=", "b="]),
    st.text() | st.binary().map(lambda raw: raw.decode("latin-1")),
)
def test_any_text_is_a_node_or_is_cleanly_refused(namespace, kind, rest):
    try:
        assert read_node(namespace + kind + rest).written == namespace + kind + rest
    except ValueError as refusal:
        assert "is not a node id" in str(refusal)


def test_without_asyncua_the_plant_loads_and_collecting_names_the_extra():
    script = f"""
import sys
sys.modules["asyncua"] = sys.modules["cryptography"] = None
from ingest.registry import make_collector, probe_source
from tests.ingest.rig import site_and_sources
site, sources = site_and_sources({plant(URL, {"flow": "i=1"})!r})
print(probe_source("plc", sources["plc"], site, 1).channels[0].problem)
make_collector("plc", sources["plc"], site, None)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "with the extra [opcua]" in done.stdout
    assert "Failure: sources.plc: OPC UA needs the asyncua library" in done.stderr
