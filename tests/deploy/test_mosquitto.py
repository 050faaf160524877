"""The shipped configuration in a real Mosquitto; only its paths and its address are changed."""

import getpass
import subprocess
from contextlib import contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.environment import ROOT, free_port, wait_for
from tests.support.peers import peer

SHIPPED = ROOT / "deploy/mosquitto"
MAIN_FILES = {
    "debian": "persistence true\npersistence_location /mosquitto/data/\ninclude_dir /etc/mosquitto/conf.d\n",
    "container": (SHIPPED / "container.conf").read_text(),
}


class Broker:
    def __init__(self, folder, main):
        self.folder, self.port = folder, free_port()

        def moved(text):
            text = text.replace("/etc/mosquitto/", f"{folder}/").replace("/mosquitto/data/", f"{folder}/")
            return text.replace("listener 1883", f"listener {self.port} 127.0.0.1")

        (folder / "conf.d").mkdir()
        (folder / "conf.d/gasledger.conf").write_text(moved((SHIPPED / "gasledger.conf").read_text()))
        (folder / "main.conf").write_text(f"user {getpass.getuser()}\nlog_dest stderr\n{moved(main)}")
        subprocess.run(
            [peer("mosquitto_passwd"), "-c", "-b", folder / "gasledger.passwd", "plc", "right"], check=True
        )

    @contextmanager
    def running(self):
        log = self.folder / "log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [peer("mosquitto"), "-c", self.folder / "main.conf"], stdout=output, stderr=output
            )
        try:
            wait_for(lambda: " running" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            yield
        finally:
            process.terminate()
            process.wait()

    @contextmanager
    def client(self, name, username="plc", password="right"):
        """Its session lasts, and it acknowledges nothing. Yields it, the answer, and its payloads."""
        answers, payloads = [], []
        client = Client(CallbackAPIVersion.VERSION2, name, clean_session=False, manual_ack=True)
        client.username_pw_set(username, password)
        client.on_connect = lambda client, userdata, flags, reason, properties: answers.append(reason)
        client.on_message = lambda client, userdata, message: payloads.append(message.payload)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            yield client, wait_for(lambda: answers)[0], payloads
        finally:
            client.disconnect()
            client.loop_stop()


def test_only_the_right_password_gets_in(tmp_path):
    broker = Broker(tmp_path, MAIN_FILES["debian"])
    answers = []
    with broker.running():
        for login in [("plc", "right"), ("plc", "wrong"), (None, None)]:
            with broker.client("visitor", *login) as (_, answer, _):
                answers.append(str(answer))
    assert answers == ["Success", "Not authorized", "Not authorized"]


@pytest.mark.parametrize("main", MAIN_FILES)
def test_a_backlog_past_mosquittos_defaults_survives_a_restart_and_arrives_in_one_window(tmp_path, main):
    broker = Broker(tmp_path, MAIN_FILES[main])
    backlog = [b"%d" % number for number in range(1500)]  # by default it queues 1,000 and sends 20
    with broker.running():
        with broker.client("gasledger") as (subscriber, _, _):
            subscriber.subscribe("site/#", 1)
            subscriber.publish("after/subscribing", qos=1).wait_for_publish(30)
        with broker.client("plc") as (publisher, _, _):
            for sent in [publisher.publish("site/flow", payload, 1) for payload in backlog]:
                sent.wait_for_publish(30)
    with broker.running(), broker.client("gasledger") as (_, _, payloads):
        wait_for(lambda: len(payloads) >= len(backlog))
    assert payloads == backlog
