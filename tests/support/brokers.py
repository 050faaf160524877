"""A real MQTT broker on a free loopback port: Mosquitto where it is installed, else the embedded one.

`GASLEDGER_TEST_BROKER=embedded` picks the embedded one regardless.
"""

import getpass
import json
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.environment import free_port, wait_for

MOSQUITTO = None
if os.environ.get("GASLEDGER_TEST_BROKER") != "embedded":
    MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")

needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="this needs Mosquitto")


class RunningBroker:
    def __init__(self, folder, port, settings):
        self.port, self._folder, self._settings = port, folder, settings
        self.process = None  # Mosquitto's
        self._embedded = self._publisher = None
        self._clients = []

    def start(self):
        if not MOSQUITTO:
            from iotcore import Broker

            self._embedded = Broker(self.port, listen="127.0.0.1", max_payload_size=1 << 26).start(30)
            return
        lines = [
            f"user {getpass.getuser()}",  # as root it would become another user, who cannot read our files
            "per_listener_settings true",
            "persistence true",
            f"persistence_location {self._folder}/",
            "max_queued_messages 0",
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
            self._settings,
        ]
        (self._folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        with (self._folder / "log").open("a") as log:
            command = [MOSQUITTO, "-c", self._folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._is_listening)

    def stop(self):
        while self._clients:
            self._clients.pop().disconnect()
        self._publisher = None
        if self._embedded:
            self._embedded.stop()
        if self.process:
            self.process.terminate()
            self.process.wait()

    def restart(self, keep_sessions=True):
        """On the same port. The embedded broker never keeps sessions."""
        self.stop()
        if not keep_sessions:
            (self._folder / "mosquitto.db").unlink(missing_ok=True)
        self.start()

    def log(self):
        """Mosquitto's."""
        return (self._folder / "log").read_text()

    def publish(self, topic, payload, qos=1, retain=False):
        """Returns once the broker has it. A payload that is not text or bytes is sent as JSON."""
        self._publisher = self._publisher or self.client()
        body = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        sent = self._publisher.publish(topic, body, qos, retain)
        sent.wait_for_publish(30)
        assert sent.is_published()

    def watch(self, topic):
        """A list that grows by each of paho's messages on `topic` from now on, and by the retained ones."""
        messages, answers = [], []
        client = self.client()
        client.on_message = lambda client, userdata, message: messages.append(message)
        client.on_subscribe = lambda *answer: answers.append(answer)
        client.subscribe(topic, 1)
        wait_for(lambda: answers)
        return messages

    def client(self):
        """A connected paho client, which lasts until the broker stops."""
        client = Client(CallbackAPIVersion.VERSION2, f"test{os.urandom(6).hex()}", reconnect_on_failure=False)
        client.connect("127.0.0.1", self.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        self._clients.append(client)
        wait_for(client.is_connected)
        return client

    def _is_listening(self):
        assert self.process.poll() is None, self.log()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def running_broker(settings="", port=None):
    """`settings` are more lines for mosquitto.conf; with them, the test is skipped without Mosquitto."""
    if settings and not MOSQUITTO:
        pytest.skip("this needs Mosquitto")
    with tempfile.TemporaryDirectory() as folder:
        broker = RunningBroker(Path(folder), port or free_port(), settings)
        try:
            broker.start()
            yield broker
        finally:
            broker.stop()
