"""From readings to alerts, in the real daemon."""

import json

import pytest

from calc.core.backoff import Backoff
from calc.core.instants import MINUTE
from calc.core.readings import Batch
from gasledger.alerts import delivery, service
from gasledger.daemon import daemon as daemon_module
from gasledger.daemon.daemon import Daemon
from tests.support.brokers import running_broker
from tests.support.environment import wait_for
from tests.support.mill import mill

FLARE = """
[plant]
name = "Mill"
timezone = "UTC"

[channels]
gas = { unit = "Nm3/h" }
ch4 = { unit = "%" }
flame = { unit = "bool" }

[gas.flare]
use = "open_flare"
flow = "gas"
methane = "ch4"
basis = "dry"
flame = "flame"
"""
ALERTS = '[alerts]\nafter = "0 s"\nclear_after = "0 s"\nignore = ["disk-low", "no-data", "gap"]\n'


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(daemon_module, "FLARES_EVERY", 0.2)
    monkeypatch.setattr(service, "YEAR_EVERY", 0.5)
    monkeypatch.setattr(delivery, "RETRY", Backoff(0.1, 0.1))


def add(daemon, ago, **values):
    batch = Batch("test")
    for channel, value in values.items():
        batch.add(channel, daemon.ledger.store.clock() - ago, value)
    daemon.submit(batch)
    assert daemon.flush(60)


def told(events, code):
    return [event["state"] for event in events if event["code"] == code]


def test_a_cold_flare_is_told_once_to_each_through_an_outage_and_a_restart(tmp_path, hook):
    hook.status = 503
    with running_broker() as broker:
        messages = broker.watch("gasledger/alerts")
        mqtt = f'[alerts.mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'
        (path := tmp_path / "plant.toml").write_text(
            f'{FLARE}{ALERTS}{mqtt}[alerts.webhook]\nurl = "{hook.url}"'
        )

        def published(code):
            return told((json.loads(each.payload) for each in messages), code)

        with Daemon(path) as daemon:
            add(daemon, 6 * MINUTE, gas=100, ch4=50, flame=0)
            wait_for(lambda: published("flare-cold") and published("alerts-undelivered"))
            assert {"flare-cold", "alerts-undelivered"} <= {
                each["code"] for each in daemon.status()["findings"]
            }
        with Daemon(path) as daemon:
            hook.status = 200
            wait_for(lambda: hook.events and daemon.flares.latest)
            add(daemon, 2 * MINUTE, flame=1)
            wait_for(lambda: hook.events[1:] and published("flare-cold")[1:])
        assert published("flare-cold") == [event["state"] for event in hook.events] == ["started", "cleared"]
    assert hook.events[0] == hook.tries[0][2]
    # 50 Nm3 of methane an hour at 0.716 kg each, with no methodology to give another GWP than 28
    assert hook.events[0]["evidence"]["tonnes_per_hour"] == pytest.approx(50 * 0.716e-3 * 28, rel=1e-3)


def test_missed_precision_is_told_and_clears_with_more_samples(tmp_path, hook):
    (path := tmp_path / "plant.toml").write_text(f'{mill()}\n{ALERTS}[alerts.webhook]\nurl = "{hook.url}"')
    with Daemon(path) as daemon:
        add(daemon, 2 * MINUTE, cod_in=10_000)
        add(daemon, 2 * MINUTE, cod_in=12_000)
        wait_for(lambda: told(hook.events, "precision-missed"))
        for _ in range(6):
            add(daemon, 2 * MINUTE, cod_in=11_000)
        wait_for(lambda: told(hook.events, "precision-missed")[1:])
    assert told(hook.events, "precision-missed") == ["started", "cleared"]


def test_a_store_that_cannot_be_written_is_told(tmp_path, hook):
    (path := tmp_path / "plant.toml").write_text(f'{FLARE}{ALERTS}[alerts.webhook]\nurl = "{hook.url}"')
    with Daemon(path) as daemon:
        daemon.writer.failure = "No space left on device"
        wait_for(lambda: hook.events)
        add(daemon, 0, ch4=50)
        wait_for(lambda: hook.events[1:])
    assert told(hook.events, "write-failed") == ["started", "cleared"]


def test_a_silent_channel_does_not_clear_because_its_source_went_down(tmp_path, hook):
    with running_broker() as broker:
        source = f'[sources.lan]\ntype = "mqtt"\nhost = "127.0.0.1"\nport = {broker.port}\n'
        source += 'read.ch4.topic = "ch4"\n'
        (path := tmp_path / "plant.toml").write_text(
            f'{FLARE}{source}{ALERTS}[alerts.webhook]\nurl = "{hook.url}"'
        )
        with Daemon(path):
            wait_for(
                lambda: told(hook.events, "channel-silent") and len(told(hook.events, "source-down")) % 2 == 0
            )
            broker.stop()
            wait_for(lambda: len(told(hook.events, "source-down")) % 2)
    assert set(json.loads((tmp_path / "data/alerts.json").read_text())["standing"]) == {
        "channel-silent ch4",
        "source-down lan",
    }


def test_an_overdue_calibration_clears_once_it_is_entered(tmp_path, hook):
    meter = '[instruments.meter]\nchannels = ["gas"]\nserial = "1"\naccuracy = "2 %"\ninterval = "12 month"\n'
    (path := tmp_path / "plant.toml").write_text(
        f'{mill()}\n{meter}{ALERTS}[alerts.webhook]\nurl = "{hook.url}"'
    )
    with Daemon(path) as daemon:
        wait_for(lambda: told(hook.events, "calibration-overdue"))
        today = daemon.collection()["time"][:10]
        daemon.ledger.enter(
            {
                "kind": "calibration",
                "instrument": "meter",
                "at": today,
                "error": "1 %",
                "author": "Lab",
                "reason": "due",
            }
        )
        wait_for(lambda: told(hook.events, "calibration-overdue")[1:])
    assert told(hook.events, "calibration-overdue") == ["started", "cleared"]
