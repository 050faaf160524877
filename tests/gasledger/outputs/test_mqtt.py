import json
import signal

import pytest

from calc.core.errors import BadInput
from tests.gasledger.outputs.plant import METHANE, MONTH, TODAY, YEAR, serving, steady_mill
from tests.support.brokers import needs_mosquitto, running_broker
from tests.support.daemons import RunningDaemon
from tests.support.environment import wait_for
from tests.support.mill import mill


def table(port):
    return f'[outputs.mqtt]\nhost = "127.0.0.1"\nport = {port}\ntopic = "site/carbon"\n'


def latest(messages):
    return {each.topic.removeprefix("site/carbon/"): json.loads(each.payload) for each in list(messages)}


def health(messages):
    return latest(messages).get("health", {}).get("value")


def test_the_figures_are_retained_and_are_marked_stale_on_stopping(open_plant):
    with running_broker() as broker:
        seen = broker.watch("site/carbon/#")
        with serving(steady_mill(open_plant, table(broker.port))):
            wait_for(
                lambda: len(got := latest(seen)) == 8 and not any(each.get("stale") for each in got.values())
            )
            wait_for(lambda: health(seen) == "ok")
            late = broker.watch("site/carbon/#")
            wait_for(lambda: len(latest(late)) == 8)
            shown = latest(each for each in list(late) if each.retain)
        wait_for(lambda: health(seen) == "offline")
    assert {topic: each["value"] for topic, each in shown.items()} == {
        "methane_flow": pytest.approx(METHANE),
        "destruction_efficiency": 0.9,
        "gas/flare/methane_flow": pytest.approx(METHANE),
        "gas/flare/destruction_efficiency": 0.9,
        "er_today": pytest.approx(TODAY),
        "er_this_month": pytest.approx(MONTH),
        "er_this_year": pytest.approx(YEAR),
        "health": "ok",
    }
    assert (shown["er_today"]["unit"], shown["er_today"]["time"]) == ("t CO2e", "2025-02-02T12:00:00+05:30")
    assert latest(seen)["er_today"] == shown["er_today"] | {"stale": True}


def test_a_broker_that_lost_its_retained_topics_gets_them_again(open_plant):
    with running_broker() as broker, serving(open_plant(mill(more=table(broker.port)), now="2024-12-30")):
        before = broker.watch("site/carbon/#")
        wait_for(lambda: health(before) == "ok")
        broker.restart(keep_sessions=False)
        after = broker.watch("site/carbon/#")
        wait_for(lambda: len(latest(after)) == 8)
        assert latest(after)["er_today"]["value"] is None


@needs_mosquitto
def test_the_will_says_offline_when_the_daemon_is_killed(tmp_path):
    with running_broker() as broker, RunningDaemon(tmp_path, mill(more=table(broker.port))) as daemon:
        seen = broker.watch("site/carbon/health")
        wait_for(lambda: health(seen) == "ok")
        daemon.stop(signal.SIGKILL)
        wait_for(lambda: health(seen) == "offline")
        late = broker.watch("site/carbon/health")
        assert wait_for(lambda: health(late)) == "offline"


def test_a_missing_password_names_the_output(open_plant):
    plant = open_plant(mill(more=table(1883) + 'username = "box"\npassword = "env:NO_SUCH_PASSWORD"'))
    with pytest.raises(BadInput, match=r"outputs\.mqtt: .*NO_SUCH_PASSWORD"), serving(plant):
        pass
