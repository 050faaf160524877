"""Makes a release's folder of fixtures: python -m tests.releases.make CHECKOUT/.venv/bin/gasledger

The command is that of a clean checkout of the release, installed there by `make .venv/has-product`.
The keys and the token that are made here guard nothing but these fixtures.
"""

import gzip
import json
import os
import random
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from tests.releases.product import broker, free_ports, request, wait_for

HERE = Path(__file__).parent
PERIOD = ("--from", "2024-12-27", "--to", "2025-01-05")
_FIRST, _DAYS = datetime(2024, 12, 27), 24  # a week more than the period's package holds
_LEVELS = {"wastewater": 60, "engine_flow": 380, "methane": 60}
_LIVE = """
[http]
listen = "127.0.0.1:{}"

[sources.scada]
type = "mqtt"
host = "127.0.0.1"
port = {}
read.methane = {{ topic = "mill/analyser", value = "ch4", time = "ts" }}
"""


def make(program):
    def run(*arguments):
        return subprocess.run([program, *arguments], stdout=subprocess.PIPE, text=True, check=True).stdout

    release = run("--version").split()[1]
    if (folder := HERE / release).exists():
        sys.exit(f"{folder} exists, and a release's fixtures are made only once")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        (made := Path(scratch, release)).mkdir()
        token = _fill_store(program, run)
        _keep(run, made, token)
        _list_interface(program, made / "interface")
        shutil.move(made, folder)


def _fill_store(program, run):
    shutil.copy(HERE / "plants" / "sound.toml", "plant.toml")
    _write_readings()
    run("import", "plant.toml", "scada.csv", "lab.csv")
    token = run("token", "create", "plant.toml", "laboratory", "--role", "operator").strip()
    text, (http, mqtt) = Path("plant.toml").read_text(), free_ports(2)
    Path("plant.toml").write_text(text + _LIVE.format(http, mqtt))
    with broker(mqtt) as (client, _), subprocess.Popen([program, "run", "plant.toml"]) as daemon:
        try:
            _collect(client, partial(request, http, token=token))
            _make_entries(run)
        finally:
            daemon.terminate()
    assert daemon.returncode == 0
    Path("plant.toml").write_text(text)
    return token


def _write_readings():
    chance, total = random.Random(1), 500_000
    logged, sampled = ["time,wastewater,engine_flow,methane,running,grid_import"], ["time,cod_in,cod_out"]
    for step in range(_DAYS * 48):
        time = _FIRST + timedelta(minutes=30 * step)
        levels = (f"{level * chance.uniform(0.97, 1.03):.1f}" for level in _LEVELS.values())
        logged.append(f"{time},{','.join(levels)},1,{total}")
        total += chance.randrange(45, 50)
        if step % 48 == 18:
            cod_in = 1550 if time.day == 29 else chance.randrange(15_200, 15_800)
            sampled.append(f"{time},{cod_in},{chance.randrange(2050, 2150)}")
    Path("scada.csv").write_text("\n".join(logged) + "\n")
    Path("lab.csv").write_text("\n".join(sampled) + "\n")


def _collect(client, ask):
    """Live readings, one of them set aside, and a sample by HTTP."""

    def source():
        with suppress(ConnectionError):
            return next(row for row in ask("GET", "/api/status")[2]["sources"] if row["source"] == "scada")
        return {}

    wait_for(lambda: source().get("connected"), "the daemon")
    for minute, share in ((0, 60.1), (1, 60.2), (1, 61.0)):
        client.publish("mill/analyser", json.dumps({"ts": f"2025-01-20T00:0{minute}+07:00", "ch4": share}), 1)
    wait_for(lambda: source()["received"] == 3, "the live readings")
    sample = {"channel": "cod_in", "time": "2025-01-03 15:00", "value": "15.4 g/L"}
    assert ask("POST", "/api/readings", sample)[0] == 200


def _make_entries(run):
    def enter(command, *options, author="analyst"):
        return json.loads(run(command, "plant.toml", *options, "--author", author, "--format", "json"))

    sample = ("--channel", "cod_in", "--at", "2024-12-29 09:00")
    enter("correct", *sample, "--value", "15500", "--reason", "a zero was dropped")
    span = ("--from", "2025-01-02 10:00", "--to", "2025-01-02 12:00")
    void = enter("correct", "--channel", "wastewater", *span, "--void", "--reason", "the meter was cleaned")
    enter("correct", "--withdraw", str(void["id"]), "--reason", "it was another meter")
    enter("note", *span, "--reason", "site visit")
    enter("calibrate", "gas_meter", "--at", "2025-01-03", "--error", "0.4 %", author="technician")
    enter("close", "--period", "2024", author="manager")


def _keep(run, made, token):
    def ask(*arguments):
        return json.loads(run(*arguments, "--format", "json"))

    run("report", "plant.toml", *PERIOD, "--out", made / "package")
    run("export", "plant.toml", "--to-folder", made / "export")
    answers = {
        "made": datetime.now(UTC).isoformat(timespec="seconds"),
        "token": token,
        "tokens": ask("token", "list", "plant.toml"),
        "chain": ask("chain", "plant.toml"),
        "journal": ask("journal", "plant.toml"),
        "set_aside": ask("readings", "plant.toml", "--aside"),
        "closed": ask("totals", "plant.toml", "--period", "2024"),
        "totals": ask("totals", "plant.toml", *PERIOD),
        "verify": ask("verify", made / "package"),
        "programme": ask("programme", made / "export", *PERIOD),
    }
    (made / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")
    (made / "readings.json.gz").write_bytes(gzip.compress(json.dumps(ask("readings", "plant.toml")).encode()))
    run("backup", "plant.toml", "backup.duckdb")
    (made / "backup.duckdb.gz").write_bytes(gzip.compress(Path("backup.duckdb").read_bytes()))
    Path("data/last-backup").write_text("backup.duckdb")  # in place of this machine's path to it
    with tarfile.open(made / "data.tar.gz", "w:gz") as archive:
        archive.add(
            "data", filter=lambda member: member.replace(uid=0, gid=0, uname="", gname="", deep=False)
        )
    shutil.copy("plant.toml", made)


def _list_interface(program, folder):
    """In the release's own Python, which must see these tests and none of today's product."""
    (path := Path("path").absolute()).mkdir()
    (path / "tests").symlink_to(HERE.parent)
    listing = [program.with_name("python"), "-m", "tests.releases.interface", folder]
    subprocess.run(listing, env=os.environ | {"PYTHONPATH": str(path)}, check=True)


if __name__ == "__main__":
    for name in ("PYTHONPATH", "GASLEDGER_DATA_DIR"):
        os.environ.pop(name, None)
    make(Path(sys.argv[1]).absolute())
