import math

import pytest
from prometheus_client.parser import text_string_to_metric_families

from calc.core.readings import Batch, Quality, Reject
from gasledger.daemon.daemon import Daemon
from gasledger.outputs.prometheus import exposition
from tests.gasledger.outputs.plant import METHANE, MONTH, NOW, TODAY, YEAR, serving, steady_mill
from tests.support.daemons import http_text
from tests.support.environment import free_port, wait_for
from tests.support.mill import mill


def samples(text):
    """By name and then the labels' values, in the order of the labels' names."""
    return {
        (each.name.removeprefix("gasledger_"), *(each.labels[key] for key in sorted(each.labels))): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
    }


def test_the_results_are_shown_and_all_that_was_received_is_accounted_for(open_plant):
    plant = steady_mill(open_plant)
    name, earlier = 'a "logger"\n', plant.at(NOW) - 30 * 86_400 * 10**6
    first, second = Batch(name), Batch(name)
    first.add("water", earlier, 1)
    first.add("water", earlier + 1, None, Quality.NO_VALUE)
    for time, value in [(earlier, 1), (earlier, 2), (0, 3)]:
        second.add("water", time, value)
    second.rejects += [Reject("bad-payload", "?")] * 2
    for batch in (first, second):
        plant.ledger.store.commit([batch])
    with serving(plant) as host:
        shown = samples(exposition(host.snapshots).decode())
    assert {key[:-1]: count for key, count in shown.items() if key[-1] == name} == {
        ("readings_received_total",): 7,
        ("readings_stored_total",): 2,
        ("readings_repeated_total",): 1,
        ("readings_set_aside_total", "conflict"): 1,
        ("readings_set_aside_total", "clock-fault"): 1,
        ("readings_set_aside_total", "bad-payload"): 2,
        ("readings_bad_total", "no-value"): 1,
    }
    assert shown["methane_flow_kg_per_hour",] == pytest.approx(METHANE)
    assert shown["stream_destruction_efficiency_ratio", "flare"] == 0.9
    tonnes = [shown["emission_reductions_tonnes", period] for period in ("today", "this-month", "this-year")]
    assert tonnes == pytest.approx([TODAY, MONTH, YEAR])


def test_the_daemon_serves_metrics_that_show_a_lost_source(tmp_path):
    port = free_port()
    source = (
        f'[sources.scada]\ntype = "mqtt"\nhost = "127.0.0.1"\nport = {free_port()}\nread.gas.topic = "gas"'
    )
    (tmp_path / "plant.toml").write_text(mill(more=f'{source}\n[http]\nlisten = "127.0.0.1:{port}"'))
    with Daemon(tmp_path / "plant.toml"):
        wait_for(lambda: samples(http_text(port, "/metrics")[1])["health", "degraded"])
        kind, text = http_text(port, "/metrics")
    shown = samples(text)
    assert kind.startswith("text/plain; version=0.0.4")
    assert (shown["source_connected", "scada"], shown["health", "ok"]) == (0, 0)
    assert math.isnan(shown["methane_flow_kg_per_hour",])
    assert shown["channel_last_good_age_seconds", "gas"] == math.inf
