"""A real MQTT broker on a free loopback port: Mosquitto where it is installed, else the embedded one."""

import getpass
import json
import os
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from tests.support.environment import free_port, wait_for
from tests.support.peers import needs, peer, peer_if_installed

needs_mosquitto = needs("mosquitto")

# The embedded broker speaks one version of MQTT on a port, and 3.1.1 unless it has a file of settings.
_EMBEDDED_5 = """
id = 0
[router]
max_connections = 100
max_outgoing_packet_count = 200
max_segment_size = 104857600
max_segment_count = 10
[v5.1]
name = "v5"
listen = "127.0.0.1:{port}"
next_connection_delay_ms = 1
connections = {{ connection_timeout_ms = 60000, max_payload_size = 67108864, max_inflight_count = 100 }}
"""


class RunningBroker:
    def __init__(self, folder, port, settings, version):
        self.port, self._folder, self._settings, self._five = port, folder, settings, version == "5"
        self._mosquitto = peer("mosquitto") if settings else peer_if_installed("mosquitto")
        self.process = None  # Mosquitto's
        self._embedded = self._publisher = None
        self._clients = []

    def start(self):
        if not self._mosquitto:
            self._embedded = self._embedded_broker().start(30)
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
            command = [self._mosquitto, "-c", self._folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._is_listening)

    def _embedded_broker(self):
        from iotcore import Broker

        if not self._five:
            return Broker(self.port, listen="127.0.0.1", max_payload_size=1 << 26)
        (settings := self._folder / "embedded.toml").write_text(_EMBEDDED_5.format(port=self.port))
        return Broker(self.port, listen="127.0.0.1", config_path=str(settings))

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
        name = f"test{os.urandom(6).hex()}"
        protocol = MQTTProtocolVersion.MQTTv5 if self._five else MQTTProtocolVersion.MQTTv311
        client = Client(CallbackAPIVersion.VERSION2, name, protocol=protocol, reconnect_on_failure=False)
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
def running_broker(settings="", port=None, version="3.1.1"):
    """`settings` are more lines for mosquitto.conf, and need Mosquitto. `version` is that of the clients."""
    with tempfile.TemporaryDirectory() as folder:
        broker = RunningBroker(Path(folder), port or free_port(), settings, version)
        try:
            broker.start()
            yield broker
        finally:
            broker.stop()
