import re

import pytest

from config.validation import PlantProblems
from tests.ingest.mqtt.plant import BARE, plant
from tests.ingest.rig import site_and_sources
from tests.support.environment import ROOT


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (plant(""), "read: name at least one channel"),
        (plant('flwo = { topic = "t" }'), "read.flwo: there is no channel 'flwo'"),
        (plant('cod = { topic = "t" }'), "read.cod.time: a sample needs its own time"),
        (plant('flow = { topic = "a/#/b" }'), "read.flow.topic: 'a/#/b' is not a topic"),
        (plant('flow = { topic = "a+" }'), "read.flow.topic: 'a+' is not a topic"),
        (plant('flow = { topic = "" }'), "read.flow.topic: this should be a line of printable text"),
        (plant('flow = { topic = "$share/g/t" }'), "read.flow.topic: a shared subscription"),
        (plant('flow = { topic = "t", value = "a..b" }'), "read.flow.value: 'a..b' is not a JSON path"),
        (plant('flow = { topic = "t", time = "ts" }'), "read.flow.value: the payload is JSON"),
        (plant('flow = { topic = "t", value = "v", good = [0] }'), "read.flow.quality: `good` lists"),
        (plant('flow = { topic = "t", value = "v", where = "id" }'), "read.flow.where: give a table"),
        (plant('flow = { topic = "t", value = "v", shape = "telegraph" }'), "read.flow.shape: 'telegraph'"),
        (plant(BARE, keys="version = 4"), "version: 4 is not a version of MQTT"),
        (plant(BARE, keys='username = "u"\npassword = "open"'), "password: a secret is not written"),
        (plant(BARE, keys='password = "env:P"'), "username: a password needs a user name"),
        (plant(BARE, keys='tls = { key = "k.pem" }'), "tls.certificate: a key needs its certificate"),
        (plant(BARE, port=70000), "port: this should be less than 65536"),
        (plant(BARE).replace("127.0.0.1", "mqtt://127.0.0.1"), "host: 'mqtt://127.0.0.1' is not a name"),
        (plant(BARE).replace("127.0.0.1", "127.0.0.1:1883"), "host: '127.0.0.1:1883' is not a name"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_bad_table_is_refused_with_its_key(toml, message):
    with pytest.raises(PlantProblems) as problems:
        site_and_sources(toml)
    assert problems.value.lines[0].startswith(f"sources.scada.{message}")


@pytest.mark.parametrize(("keys", "port"), [("", 1883), ("tls = false", 1883), ("tls = true", 8883)])
def test_the_default_port_follows_tls(keys, port):
    sources = site_and_sources(plant(BARE, keys=keys).replace("port = 1883", ""))[1]
    assert sources["scada"].address.port == port


def test_two_loads_of_one_table_are_equal_so_that_a_reload_leaves_it_running():
    toml = plant('flow = { topic = "t", value = "v", where = { id = 1 } }', keys="tls = true")
    assert site_and_sources(toml)[1] == site_and_sources(toml)[1]
    assert site_and_sources(toml)[1] != site_and_sources(toml.replace("id = 1", "id = 2"))[1]


@pytest.mark.parametrize("protocol", ["mqtt", "sparkplug"])
def test_the_manual_s_example_loads_and_feeds_all_its_channels(protocol):
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / f"{protocol}.md").read_text(), re.DOTALL)[1]
    site, sources = site_and_sources(example)
    assert [source.live_channels() for source in sources.values()] == [list(site.channels)]
