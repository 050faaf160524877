"""Uses every command, route and output once, and notes the shape of what each answers."""

import json
import re
import shlex
import socket
import threading
from collections import defaultdict
from contextlib import contextmanager
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from string import Template

import polars as pl
from prometheus_client.parser import text_string_to_metric_families

from tests.releases import product, registers
from tests.releases.declared import methodologies
from tests.releases.product import answer, command, wait_for
from tests.releases.shapes import Shapes

NOW = "2025-02-02T12:00Z"
_PLANTS = Path(__file__).parent / "plants"
_WHO = "--author analyst --reason checked"
_ENTRIES = (
    f"correct PLANT --channel cod_in --at '2025-01-30 06:00' --value 15000 --was 21000 {_WHO}",
    f"correct PLANT --channel cod_in --at '2025-01-30 18:00' --value 15000 --was 21000 {_WHO}",
    f"correct PLANT --channel wastewater --from '2025-01-31 01:00' --to '2025-01-31 02:00' --void {_WHO}",
    f"note PLANT --from 2025-01-30 --to 2025-01-30 --channel methane {_WHO}",
    f"note PLANT --shutdown --from '2025-02-01 01:00' --to '2025-02-01 02:00' --channel engine_flow {_WHO}",
    f"note PLANT --shutdown --from '2025-01-31 10:00' --to '2025-01-31 11:00' --channel wastewater {_WHO}",
    f"calibrate PLANT water_meter --at 2025-01-31 --error '0.4 %' --certificate 25-1 {_WHO}",
    f"close PLANT --period 2025-01 {_WHO}",
)
_SPAN = {"channel": "wastewater", "from": "2025-02-01 05:00", "to": "2025-02-01 06:00"}
_POSTED_ENTRIES = {
    "void": _SPAN,
    "replace": {"channel": "cod_out", "at": "2025-02-01 06:00", "was": 2100, "value": 2000},
    "note": _SPAN,
    "shutdown": _SPAN,
    "calibration": {"instrument": "water_meter", "at": "2025-02-01", "error": "0.3 %", "certificate": "25-2"},
    "closing": {"from": "2025-02-01", "to": "2025-02-01"},
}
_QUESTIONS = (
    "totals PLANT",
    "totals PLANT --uncorrected",
    "records PLANT --period 2025-01-31",
    "readings PLANT --period today",
    "readings PLANT --aside",
    "status PLANT",
    "explain PLANT",
    "journal PLANT",
    "chain PLANT --check",
    "token list PLANT",
    "check PLANT",
)
_READS = (
    "totals", "explain", "records?period=2025-01-31", "readings?period=today", "readings?aside=true",
    "entries", "chain?check=true", "status", "health", "whoami", "plant", "earnings", "todo",
    "series?channel=wastewater", "series?channel=wastewater&width=20", "coverage?channel=wastewater",
)  # fmt: skip


def tour(folder):
    """The lists of the interface that only a running plant shows, by their names."""
    with product.clock_at(NOW):
        return _Tour(folder).lists()


class _Tour:
    def __init__(self, folder):
        self.folder, self.plant = folder, folder / "plant.toml"
        self.shapes, self.found = Shapes(), defaultdict(lambda: defaultdict(set))
        self.ports = dict(zip(("http", "mqtt", "modbus"), product.free_ports(3), strict=True))

    def lists(self):
        with (
            product.broker(self.ports["mqtt"]) as (self.client, self.messages),
            _webhook() as (self.ports["webhook"], alerts),
            socket.socket() as closed,
        ):
            closed.bind(("127.0.0.1", 0))
            self.ports["closed"] = closed.getsockname()[1]
            connections = Template((_PLANTS / "connections.toml").read_text()).substitute(self.ports)
            self.plant.write_text((_PLANTS / "troubled.toml").read_text() + connections)
            self._import()
            with product.daemon(self.plant):
                self._outputs(alerts)  # first, while no figure is changing
                self._commands()
                self._routes()
                self._exchange()
                self._snapshot()
            self._mqtt_payloads()
        self._without_readings()
        return {"json": self.shapes.fields, "finding-evidence": self.shapes.evidence, **self.found}

    def ask(self, line, *more, status=0, csv=True):
        """A command is listed under its words and switches, without the values of its options."""
        words = [self.plant if word == "PLANT" else word for word in shlex.split(line)]
        name = " ".join(
            [line.partition(" PLANT")[0], *re.findall(r"--(?:aside|uncorrected|probe|dry-run)", line)]
        )
        if csv:
            header = command(*words, *more, "--format", "csv", status=status).stdout.partition("\n")[0]
            columns = enumerate(header.split(","), 1)
            self.found["csv"] |= {f"{name}: column {place:02}": {column} for place, column in columns}
        return self.shapes.add(name, answer(*words, *more, status=status))

    def call(self, method, path, body=None, status=200):
        ended, _, content = product.request(self.ports["http"], method, path, body, self.token)
        assert ended == status, (path, content)
        return self.shapes.add(f"{method} {path.partition('?')[0]} {status}", content)

    def _import(self):
        self.token = command("token", "create", self.plant, "laboratory", "--role", "operator").stdout.strip()
        command("token", "create", self.plant, "visitor")
        command("token", "revoke", self.plant, "visitor")
        (self.folder / "scada.csv").write_text("\n".join(_troubled_rows()))
        self.ask("import PLANT", self.folder / "scada.csv", csv=False)

    def _commands(self):
        (late := self.folder / "late.csv").write_text(
            "time,tag,value\n2025-02-01 00:00,engine_flow,1\n2031-01-01 00:00,engine_flow,1\n"
            "2025-02-01 00:00,spare,1\ntotal,engine_flow,2\n"
        )
        self.ask("import PLANT --dry-run", late)
        self.ask("import PLANT", late)
        entries = [self.ask(line, csv=False) for line in _ENTRIES]
        self.ask(f"correct PLANT --withdraw {entries[0]['id']} {_WHO}", csv=False)
        wait_for(lambda: self._source("scada").get("connected"), "the MQTT source")
        self.client.publish("mill/level", "1.5", 1, retain=True)
        self.client.publish("mill/level", "{", 1)
        wait_for(lambda: self._source("scada")["received"] >= 2, "the MQTT readings")
        wait_for(lambda: "flare-cold" in str(self.call("GET", "/api/health")), "the look at the flares")
        for line in _QUESTIONS:
            self.ask(line)

        def probed():
            rows = self.ask("check PLANT --probe --wait 0.2", status=1)["probe"]
            return any(row["value"] for row in rows)

        wait_for(probed, "the probe to find the retained value")

    def _source(self, name):
        status = product.request(self.ports["http"], "GET", "/api/status")[2]
        return next((row for row in status["sources"] if row["source"] == name), {})

    def _routes(self):
        sample = {"channel": "cod_out", "time": "2025-02-02 09:00", "value": 2.1, "unit": "g/L"}
        self.call("POST", "/api/readings", {"readings": [sample]})
        self.call("POST", "/api/readings", [sample, sample | {"channel": "none"}], status=400)
        self.found["routes"]["POST /api/readings body"] = set(sample)
        for kind, keys in _POSTED_ENTRIES.items():
            last = self.call("POST", "/api/entries", keys | {"kind": kind, "reason": "checked"})
            self.found["routes"][f"POST /api/entries body of a {kind}"] = {"kind", "reason", *keys}
        withdrawal = {"kind": "withdrawal", "reason": "checked", "withdraws": last["id"]}
        self.call("POST", "/api/entries", withdrawal)
        self.call("POST", "/api/entries", withdrawal, status=400)
        self.found["routes"]["POST /api/entries body of a withdrawal"] = set(withdrawal)
        self.call("POST", "/api/import?name=late.csv", (self.folder / "late.csv").read_bytes())
        for route in _READS:
            self.call("GET", f"/api/{route}")
        routes = self.found["routes"]
        for path in ("/", "/docs", "/openapi.json"):
            status, headers, document = product.request(self.ports["http"], "GET", path)
            routes[f"GET {path}"] = {f"{status} {headers.get_content_type()}"}
        for path, methods in document["paths"].items():
            for method, operation in methods.items():
                routes[name := f"{method.upper()} {path}"] |= set()
                for each in operation.get("parameters", ()):
                    need = "required" if each.get("required") else "optional"
                    routes[f"{name} {each['name']}"] = {need, f"in the {each['in']}"}

    def _outputs(self, alerts):
        def figures():
            latest = {x.topic.removeprefix("gasledger/"): x.payload for x in list(self.messages)}
            values = {topic: json.loads(latest.get(topic, "{}")).get("value") for topic in registers.FIGURES}
            return None not in values.values() and values

        self.found["registers"] |= registers.holding(
            self.ports["modbus"], wait_for(figures, "the figures"), NOW
        )
        self.shapes.add("webhook", wait_for(lambda: alerts, "an alert")[0])
        wait_for(lambda: any(each.topic == "gasledger/alerts" for each in list(self.messages)), "an alert")

    def _snapshot(self):
        def metrics():
            text = product.request(self.ports["http"], "GET", "/metrics")[2].decode()
            return "readings_set_aside_total{" in text and text

        # These two come from a snapshot that is renewed every few seconds.
        wait_for(lambda: any(row["rejected"] for row in self.call("GET", "/api/now")["sources"]), "/api/now")
        for family in text_string_to_metric_families(wait_for(metrics, "the metrics")):
            for sample in family.samples:
                fixed = (sample.labels[x] for x in ("period", "state", "figures") if x in sample.labels)
                labels = ",".join(sorted(sample.labels))
                self.found["metrics"][f"{sample.name}{{{labels}}}"] |= {family.type, *fixed}

    def _mqtt_payloads(self):
        for message in list(self.messages):
            if message.topic.startswith("gasledger/"):
                payload = self.shapes.add(f"MQTT {message.topic}", json.loads(message.payload))
                self.found["topics"][message.topic] |= (
                    {f"in {payload['unit']}"} if "unit" in payload else set()
                )

    def _exchange(self):
        package, place, keys = (self.folder / name for name in ("package", "place", "keys"))
        command("report", self.plant, "--period", "2025-01", "--out", package)
        self.ask("export PLANT", "--to-folder", place)
        for root in (package, place):
            for path in (each for each in root.rglob("*") if each.is_file()):
                name = re.sub(r"(?<==)[^/]+|(?<=lots-)[0-9-]+", "*", path.relative_to(self.folder).as_posix())
                self.found["files"][name] |= set()
                if path.suffix == ".json":
                    self.shapes.add(name, json.loads(path.read_text()))
                elif path.suffix == ".parquet":
                    columns = pl.read_parquet_schema(path).items()
                    self.found["parquet"] |= {f"{name}: {column}": {str(kind)} for column, kind in columns}
        (package / "manifest.json").unlink()
        self.ask("verify", package, status=1)
        keys.write_text(f"{answer('chain', self.plant)['key']}\n{'0' * 64}\n")
        (place / "plants" / "plant=unfinished").mkdir()
        self.ask("programme", place, "--keys", keys, "--workers", 1, status=1)

    def _without_readings(self):
        (self.folder / "data").rename(self.folder / "troubled-data")
        for name, version, _ in methodologies():
            self.plant.write_text(command("init", "--methodology", name, "--version", version).stdout)
            estimate = answer("estimate", self.plant)
            terms = [year.pop("terms") for year in estimate["years"]]
            self.shapes.add(f"estimate of {name} v{version}, years[].terms", terms[0])
            self.shapes.add("estimate", estimate)
        self.ask("estimate PLANT")
        self.ask("totals PLANT", csv=False)
        (study := self.folder / "investment.toml").write_text(command("invest", "--example").stdout)
        self.ask("invest", study)


def _troubled_rows():
    """Ten-minute readings up to NOW, when the flare has gone cold."""
    for step in range(108 * 6 + 1):
        hour, wobble = step // 6, step % 7
        row = {
            "time": datetime(2025, 1, 29) + timedelta(minutes=10 * step),
            "wastewater": {30: 120, 31: 900, 58: 0}.get(hour, 60 + wobble),
            "engine_flow": 300 + wobble,
            "flare_flow": "" if hour in (40, 41, 42) else 90 + wobble,
            "methane": 60 if 60 <= hour < 80 else 140 if hour == 20 else 58 + wobble,
            "exhaust": {11: 800, 107: 300, 108: 300}.get(hour, 600 + wobble),
            "running": int(hour != 15),
            "generated": 50 + wobble,
            "grid_import": 0 if step == 200 else 1000 + 15 * step,
            "cod_in": "" if step % 36 else 99_000 if hour == 48 else (9000, 21_000)[step // 36 % 2],
            "cod_out": "" if step % 36 else 2100,
        }
        if step == 0:
            yield ",".join(row)
        yield ",".join(map(str, row.values()))


@contextmanager
def _webhook():
    events = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            events.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server.server_port, events
        finally:
            server.shutdown()
