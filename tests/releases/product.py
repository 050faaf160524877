"""Drives whichever gasledger this Python imports: today's in the tests, and a release's in `make.py`.

So it needs no pytest, and finds the product's classes by their names, wherever that release keeps them.
"""

import io
import json
import re
import runpy
import socket
import sys
import time
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from datetime import datetime
from functools import cache
from http.client import HTTPConnection
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import typer

PACKAGES = ("calc", "config", "ingest", "aggregate", "gasledger")
CHECKOUT = Path(find_spec("gasledger").origin).parent.parent
_parser = cache(typer.main.get_command)  # building it takes longer than most commands do


@cache
def sources():
    """Each module's text, by its name."""
    paths = (path for package in PACKAGES for path in (CHECKOUT / package).rglob("*.py"))
    return {
        ".".join(path.relative_to(CHECKOUT).with_suffix("").parts).removesuffix(".__init__"): path.read_text()
        for path in paths
    }


def defined(name, package):
    """The one class, function or constant of that name in a package."""
    definition = re.compile(rf"^(class {name}\b|def {name}\(|{name}(: .*)? = )", re.MULTILINE)
    (module,) = (
        module
        for module, text in sources().items()
        if f"{module}.".startswith(f"{package}.") and name in text and definition.search(text)
    )
    return getattr(import_module(module), name)


def clock_at(moment):
    """A context in which the box's clock stands still, so that the date of the run does not matter."""
    nanoseconds = int(datetime.fromisoformat(moment).timestamp()) * 10**9
    return patch("time.time_ns", lambda: nanoseconds)


class Output(NamedTuple):
    stdout: str
    stderr: str


def command(*arguments, status=0):
    """Runs it in this process. It must end with that status."""
    out, err, ended = io.StringIO(), io.StringIO(), 0
    with (
        patch.object(sys, "argv", ["gasledger", *map(str, arguments)]),
        patch("typer.main.get_command", _parser),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            runpy.run_module("gasledger", run_name="__main__")
        except SystemExit as end:
            ended = end.code or 0
    assert ended == status, f"{arguments} ended with {ended}: {err.getvalue()}{out.getvalue():.2000}"
    return Output(out.getvalue(), err.getvalue())


def answer(*arguments, status=0):
    return json.loads(command(*arguments, "--format", "json", status=status).stdout)


def daemon(plant_file):
    """A context in which it runs in this process."""
    return defined("Daemon", "gasledger")(plant_file)


def request(port, method, path, body=None, token=None):
    """The status, the headers and the body, which is parsed if it is JSON."""
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    try:
        content = json.dumps(body) if isinstance(body, dict | list) else body
        connection.request(method, path, content, {"Authorization": f"Bearer {token}"} if token else {})
        response = connection.getresponse()
        content = response.read()
    finally:
        connection.close()
    is_json = response.headers["Content-Type"] == "application/json"
    return response.status, response.headers, json.loads(content) if is_json else content


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def wait_for(condition, what):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return result


@contextmanager
def broker(port):
    """The embedded MQTT broker. Yields a client, and the list of all the messages that it has seen."""
    from iotcore import Broker
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion

    server, seen, subscribed = Broker(port, listen="127.0.0.1").start(30), [], []
    client = Client(CallbackAPIVersion.VERSION2, "watcher")
    client.on_message = lambda _client, _data, message: seen.append(message)
    client.on_subscribe = lambda *reply: subscribed.append(reply)
    try:
        client.connect("127.0.0.1", port)
        client.loop_start()
        client.subscribe("#", 1)
        wait_for(lambda: subscribed, "the broker")
        yield client, seen
    finally:
        client.disconnect()
        client.loop_stop()
        server.stop()
