import json
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

from tests.support.brokers import needs_mosquitto, running_broker
from tests.support.commands import gasledger
from tests.support.daemons import RunningDaemon
from tests.support.environment import free_port, wait_for
from tests.support.mill import mill, troubled_readings
from tests.support.modbus_server import ModbusServer

PAST = 1_740_000_000


def live_plant(modbus_port=None, mqtt_port=None, extra=""):
    plc = f"""
    [sources.plc]
    type = "modbus"
    host = "127.0.0.1"
    port = {modbus_port}
    poll = "0.2 s"
    read.gas = {{ holding = 0, type = "float32" }}
    """
    scada = f"""
    [sources.scada]
    type = "mqtt"
    host = "127.0.0.1"
    port = {mqtt_port}
    read.ch4 = {{ topic = "analyser", value = "gas.ch4", time = "ts" }}
    read.water = {{ topic = "inlet" }}
    """
    return mill(more=(plc if modbus_port else "") + (scada if mqtt_port else "") + extra)


def analysis(number):
    return {"ts": PAST + number, "gas": {"ch4": number}}


def subscribed(daemon, broker):
    """A bare value is not queued, so one that is stored shows that the subscriptions stand."""
    before = len(daemon.good("water"))
    wait_for(lambda: broker.publish("inlet", "1") or len(daemon.good("water")) > before)


def write_history(path):
    rows = {}
    for name, stamp, value in troubled_readings(1, "2024-12-29", 5):
        rows.setdefault(stamp, {})[name] = "Bad" if value is None else f"{value:.2f}"
    names = sorted({name for row in rows.values() for name in row})
    lines = [",".join([stamp, *(row.get(name, "") for name in names)]) for stamp, row in rows.items()]
    path.write_text("\n".join([",".join(["time", *names]), *lines]) + "\n")


def test_live_values_are_stored_and_end_when_the_daemon_stops(tmp_path):
    with ModbusServer() as plc, running_broker() as broker:
        plc.set(holding=0, words="4366 0000")
        with RunningDaemon(tmp_path, live_plant(plc.port, broker.port)) as daemon:
            subscribed(daemon, broker)
            broker.publish("analyser", "{not json\x1b[2J")
            broker.publish("analyser", analysis(61))
            wait_for(lambda: daemon.good("ch4") == [61] and 230 in daemon.good("gas"))
            assert sum(daemon.source("scada")["set_aside"].values()) == 1
            shown = gasledger("status", daemon.path).stdout
            assert "the daemon is running" in shown and "[bad-payload]" in shown and "\x1b" not in shown
            assert daemon.stop() == 0
    assert daemon.log.splitlines()[-1].endswith("info: stopped")
    assert [daemon.readings(name)[-1]["quality"] for name in ("gas", "water")] == ["stopped", "stopped"]
    assert not daemon.status()["running"]
    assert sum(daemon.source("scada")["set_aside"].values()) == 1


def test_commands_and_http_answer_alike_whether_the_daemon_runs_or_not(tmp_path):
    folder = tmp_path / ("deeper than a socket's path may be " * 4)
    period = ("--from", "2024-12-29", "--to", "2025-01-02", "--format", "json")
    questions = [("totals",), ("records", "--by", "day"), ("readings", "--channel", "cod_in")]
    with RunningDaemon(folder, mill()) as daemon:
        write_history(folder / "past.csv")
        gasledger("import", daemon.path, folder / "past.csv")
        running = [
            json.loads(gasledger(name, daemon.path, *more, *period).stdout) for name, *more in questions
        ]
        assert running[0]["total"]["ER"] > 0
        assert daemon.get("/api/totals?from=2024-12-29&to=2025-01-02") == (200, running[0])
        assert daemon.get("/api/records?from=2024-12-29&to=2025-01-02&by=day") == (200, running[1])
        for path, cause in [("totals?period=soon", "'soon'"), ("records?channel=gaz", "Did you mean 'gas'")]:
            status, body = daemon.get(f"/api/{path}")
            assert status == 400 and cause in body["detail"]
        assert "Did you mean 'gas'" in gasledger("records", daemon.path, "--channel", "gaz", status=2).stderr
        assert daemon.stop(signal.SIGINT) == 0
    stopped = [json.loads(gasledger(name, daemon.path, *more, *period).stdout) for name, *more in questions]
    assert stopped == running


def test_a_second_daemon_and_a_port_in_use_each_get_one_message(tmp_path):
    with RunningDaemon(tmp_path / "first", mill(), {"JOURNAL_STREAM": "1:2"}) as first:
        (line,) = gasledger("run", first.path, status=1).stderr.splitlines()
        assert "another gasledger daemon is already running" in line
        (line,) = gasledger("run", first.path, status=1, GASLEDGER_DATA_DIR=str(tmp_path)).stderr.splitlines()
        assert f"http.listen: cannot listen on 127.0.0.1:{first.port}: Address already in use" in line
        assert first.status()["running"]
        assert first.log.startswith("<6>collecting for Mill")


def test_help_and_status_through_the_daemon_load_neither_polars_nor_duckdb(tmp_path):
    with RunningDaemon(tmp_path, mill()) as daemon:
        for arguments in (["--help"], ["status", daemon.path]):
            command = [sys.executable, "-X", "importtime", "-m", "gasledger", *arguments]
            modules = subprocess.run(command, capture_output=True, text=True, check=True).stderr
            assert "typer" in modules and "polars" not in modules and "duckdb" not in modules


def test_a_source_that_never_answers_stalls_no_other_and_shows_in_health(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        running_broker() as broker,
        RunningDaemon(tmp_path, live_plant(mute.getsockname()[1], broker.port)) as daemon,
    ):
        subscribed(daemon, broker)
        status, health = daemon.get("/api/health")
        assert (status, health["status"]) == (200, "degraded")
        assert health["sources"] == {"plc": False, "scada": True}
        assert daemon.stop() == 0


@needs_mosquitto
def test_messages_sent_around_kills_and_restarts_are_each_stored_once(tmp_path):
    with running_broker() as broker, RunningDaemon(tmp_path, live_plant(mqtt_port=broker.port)) as daemon:
        subscribed(daemon, broker)
        sent = 0
        for how in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
            for number in range(sent, sent := sent + 100):
                broker.publish("analyser", analysis(number))
                if number == sent - 10:
                    daemon.stop(how)
            daemon.start()
        wait_for(lambda: len(daemon.good("ch4")) >= sent)
        assert daemon.good("ch4") == list(range(sent))


def test_an_old_retained_value_credits_nothing_over_three_restarts(tmp_path):
    with running_broker() as broker:
        broker.publish("inlet", "500", retain=True)
        with RunningDaemon(tmp_path, live_plant(mqtt_port=broker.port)) as daemon:
            for _ in range(3):
                subscribed(daemon, broker)
                daemon.stop()
                daemon.start()
            subscribed(daemon, broker)
            assert set(daemon.good("water")) == {1}


def test_after_kill_9_the_last_polled_value_is_not_held(tmp_path):
    with ModbusServer() as plc:
        plc.set(holding=0, words="4366 0000")
        with RunningDaemon(tmp_path, live_plant(plc.port)) as daemon:
            wait_for(lambda: daemon.good("gas"))
            daemon.stop(signal.SIGKILL)
    assert daemon.readings("gas")[-1]["quality"] == "stopped"


@needs_mosquitto
def test_a_reload_loses_no_message_and_a_bad_file_leaves_the_old_one_running(tmp_path):
    with running_broker() as broker, RunningDaemon(tmp_path, live_plant(mqtt_port=broker.port)) as daemon:
        subscribed(daemon, broker)
        sent, enough = [], threading.Event()

        def send():
            while not enough.is_set():
                broker.publish("analyser", analysis(len(sent)))
                broker.publish("inlet", str(1000 + len(sent)))
                sent.append(len(sent))
                time.sleep(0.005)

        sender = threading.Thread(target=send)
        sender.start()
        try:
            good = live_plant(mqtt_port=broker.port)
            said = daemon.reload(good.replace('"gas"', '"gaz"'))
            assert "not reloaded" in said and "gas.flare.flow" in said
            with socket.create_server(("127.0.0.1", 0)) as taken:
                port, daemon.port = daemon.port, taken.getsockname()[1]
                assert "cannot listen" in daemon.reload(good.replace("Mill", "Other"))
                daemon.port = port
            assert wait_for(lambda: daemon.get("/api/status")[1])["plant"] == "Mill"
            assert "not reloaded" not in daemon.reload(good.replace("removal = 0.85", "removal = 0.8"))
            added = 'read.exhaust = { topic = "flare" }'
            assert "not reloaded" not in daemon.reload(live_plant(mqtt_port=broker.port, extra=added))
        finally:
            enough.set()
            sender.join()
        wait_for(lambda: broker.publish("flare", "700") or daemon.good("exhaust"))
        wait_for(lambda: len(daemon.good("ch4")) == len(sent))
        assert daemon.good("ch4") == sent
        assert [value - 1000 for value in daemon.good("water") if value >= 1000] == sent


def test_an_edited_plant_file_is_pointed_out_until_it_is_reloaded(tmp_path):
    with RunningDaemon(tmp_path, mill()) as daemon:
        (tmp_path / "lab.csv").write_text("date,cod_in\n2025-01-01,14\n")
        daemon.write(mill(cod="kg/m3"))
        assert "SIGHUP" in gasledger("status", daemon.path).stderr
        assert "SIGHUP" in gasledger("import", daemon.path, tmp_path / "lab.csv", status=2).stderr
        daemon.reload(mill(cod="kg/m3"))
        gasledger("import", daemon.path, tmp_path / "lab.csv")
        assert daemon.good("cod_in") == [14]


@pytest.mark.parametrize("answers", [True, False])
def test_probing_shows_value_unit_and_words_and_stores_nothing(tmp_path, answers):
    with ModbusServer() as plc:
        plc.set(holding=0, words="4366 0000")
        (tmp_path / "plant.toml").write_text(live_plant(plc.port if answers else free_port()))
        result = gasledger("check", tmp_path / "plant.toml", "--probe", status=0 if answers else 1)
    assert ("230  m3/h  4366 0000" in result.stdout) == answers
    assert ("no good value was read for gas" in result.stderr) != answers
    assert not (tmp_path / "data").exists()
