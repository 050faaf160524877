import json
import re

import pytest
from asyncua import ua
from typer.testing import CliRunner

from gasledger.cli.app import app
from ingest.registry import probe_source
from tests.ingest.opcua.server import plant
from tests.ingest.rig import site_and_sources
from tests.support.environment import ROOT, free_port

pytestmark = pytest.mark.xdist_group("opcua")


def probe(toml):
    site, sources = site_and_sources(toml)
    found = probe_source("plc", sources["plc"], site, 60)
    return {each.channel: each for each in found.channels}, found.seen


def test_the_manual_s_example_is_probed_by_the_command(plc, tmp_path):
    plc.add(212.5, "ns=2;s=Flow", unit="m³/h")
    plc.add(ua.Variant([350, 8125], ua.VariantType.Int16), "ns=2;s=Temperatures")
    example = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/opcua.md").read_text(), re.S)[0]
    (tmp_path / "plant.toml").write_text(example.replace(":4840", f":{plc.port}"))
    arguments = ["check", str(tmp_path / "plant.toml"), "--probe", "--wait", "60", "--format", "json"]
    report = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    biogas, exhaust = report["probe"]
    assert (biogas["value"], exhaust["value"]) == (212.5, 812.5)
    assert exhaust["raw"].startswith("Int16 [350, 8125], Good, 20")
    assert biogas["hints"] == ["the server gives its unit as m³/h"]
    assert {"ns=2 is urn:mill", "ns=2;s=Flow  (Mill/Flow)"} <= set(report["seen"]["plc"])
    assert not (tmp_path / "data").exists()


def test_a_probe_says_what_is_wrong_with_each_channel(plc):
    plc.add(1.0, "ns=2;s=Digester.Pressure")
    nodes = {
        "typo": "ns=2;s=Digester.Presure",
        "foreign": "nsu=urn:other;i=1",
        "broken": plc.add(1.0, status="BadSensorFailure"),
        "high": plc.add(900.0),
    }
    found, _ = probe(plant(plc.url, nodes, channels={"high": '{ unit = "%", range = [0, 100] }'}))
    assert "BadNodeIdUnknown" in found["typo"].problem
    assert found["typo"].hints == ("the server has ns=2;s=Digester.Pressure",)
    assert "no namespace urn:other" in found["foreign"].problem
    assert "BadSensorFailure" in found["broken"].problem
    assert "outside the channel's range, 0 to 100" in found["high"].problem


def test_a_probe_points_out_clocks_that_differ(plc, monkeypatch):
    monkeypatch.setattr("ingest.opcua.probe.now", lambda: 0)
    found, _ = probe(plant(plc.url, {"flow": plc.add(1.0)}))
    assert "minutes ahead" in found["flow"].hints[0]


def test_a_probe_without_a_server_says_so():
    found, seen = probe(plant(f"opc.tcp://127.0.0.1:{free_port()}", {"flow": "i=1"}))
    assert "Connection refused. Check `url`" in found["flow"].problem
    assert seen == []
