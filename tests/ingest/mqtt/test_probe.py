from ingest.registry import probe_source
from tests.ingest.mqtt.plant import BARE, STAMPED, analysis, connected, plant
from tests.ingest.rig import site_and_sources
from tests.support.environment import free_port, wait_for


def probe(read, port, wait=30):
    site, sources = site_and_sources(plant(read, port))
    result = probe_source("scada", sources["scada"], site, wait)
    return {each.channel: each for each in result.channels}, result.seen


def test_a_probe_shows_the_value_and_lists_topics_and_paths(broker):
    broker.publish("plant/analyser", analysis(61.5), retain=True)
    channels, seen = probe(STAMPED, broker.port)
    assert (channels["methane"].value, channels["methane"].problem) == (61.5, "")
    assert '"ch4": 61.5' in channels["methane"].raw
    assert seen == ["plant/analyser: ts = 1735732800, gas.ch4 = 61.5"]


def test_a_probe_says_what_is_wrong_with_each_channel(broker):
    broker.publish("plant/analyser", analysis(615), retain=True)
    broker.publish("plant/flow", "7", retain=True)
    broker.publish("plant/Flame", "ON", retain=True)
    broker.publish("plant/meter", {"kwh": 5, "uptime": 86400}, retain=True)
    read = f"""
        {STAMPED}
        {BARE}
        flame = {{ topic = "plant/flame" }}
        meter = {{ topic = "plant/meter", value = "kwh", time = "uptime" }}
        cod = {{ topic = "plant/meter", value = "cod", time = "uptime" }}
    """
    channels = {}

    def all_topics_are_seen():
        found, seen = probe(read, broker.port, wait=0.5)
        channels.update(found)
        return len(seen) == 4

    wait_for(all_topics_are_seen)
    assert "outside the channel's range" in channels["methane"].problem
    assert "only a retained value" in channels["flow"].problem
    assert channels["flame"].problem == "no message came on plant/flame"
    assert channels["flame"].hints == ("a similar topic is plant/Flame",)
    assert "stamped 1970-01-02" in channels["meter"].problem
    assert "there is no cod" in channels["cod"].problem


def test_a_probe_takes_nothing_from_the_daemon_s_session(broker, tmp_path):
    with connected(broker.port, tmp_path, STAMPED):
        pass
    broker.publish("plant/analyser", analysis(50))
    broker.publish("plant/analyser", analysis(51, second=1), retain=True)
    assert probe(STAMPED, broker.port)[0]["methane"].value == 51
    with connected(broker.port, tmp_path, STAMPED) as (sink, _):
        wait_for(lambda: 50 in sink.good("methane"))


def test_a_probe_without_a_broker_says_so():
    assert "no link to the broker at 127.0.0.1" in probe(BARE, free_port())[0]["flow"].problem
