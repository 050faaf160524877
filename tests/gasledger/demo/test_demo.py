import os
import re
import signal
import subprocess

from tests.support.commands import COMMAND, gasledger
from tests.support.daemons import http_get
from tests.support.environment import free_port
from tests.support.expectations import CHECKS


def test_the_demo_stops_by_itself_and_leaves_a_real_plants_data_alone(tmp_path):
    real = tmp_path / "real"
    places = {"GASLEDGER_DATA_DIR": str(real), "TMPDIR": str(tmp_path)}
    shown = gasledger("demo", "--for", "0s", "--port", free_port(), **places).stdout
    assert "(simulated)" in shown and re.search(r"^total +[\d,.]+ ", shown, re.MULTILINE)
    assert {"gap", "flare-out-of-limits", "counter-glitch"} <= set(re.findall(r"\[([a-z-]+)\]", shown))
    assert not CHECKS & set(re.findall(r"\[([a-z-]+)\]", shown))
    assert list(tmp_path.iterdir()) == []


def test_the_demo_collects_from_both_servers_at_the_address_that_it_prints():
    command = [*COMMAND, "demo", "--port", str(free_port())]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as demo:
        try:
            port = next(found[1] for line in demo.stdout if (found := re.search(r":(\d+)/api/totals", line)))
            assert http_get(port, "/api/health")[1]["sources"] == {"plc": True, "scada": True}
            totals = http_get(port, "/api/totals")[1]
            assert totals["total"]["ER"] > 15_000
            assert (len(totals["years"][0]["months"]), totals["years"][0]["provisional"]) == (12, False)
        finally:
            os.killpg(demo.pid, signal.SIGINT)  # as Ctrl-C does
        assert "Traceback" not in demo.communicate()[1]
        assert demo.returncode == 0


def test_a_duration_that_is_none_is_refused():
    assert "'soon' is not a length of time" in gasledger("demo", "--for", "soon", status=2).stderr
