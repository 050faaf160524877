"""Publishes events at QoS 1. It connects for each delivery, since alerts are rare."""

import json
import time
from collections.abc import Sequence

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from calc.core.errors import Failure
from gasledger.alerts.destination import PATIENCE
from gasledger.installation.alerts_table import Mqtt
from gasledger.ledger.interface import Row
from ingest.mqtt.client import explain_error, explain_refusal, make_client


class Announcer:
    AT_ONCE = 1

    def __init__(self, settings: Mqtt, plant: str) -> None:
        self._settings, self._client_id = settings, settings.fixed_client_id(plant, "alerts.mqtt")
        self._new_client()  # so that a secret that cannot be read stops the start

    def _new_client(self) -> Client:
        """One that had failed would send its old message again, beside the retry."""
        return make_client(Client, self._settings, self._client_id)

    def send(self, events: Sequence[Row]) -> None:
        (event,), client, answers = events, self._new_client(), list[ReasonCode]()
        client.on_connect = client.on_publish = lambda _client, _data, _, reason, __: answers.append(reason)
        try:
            client.reconnect()
            _await_answer(client, answers)
            client.publish(self._settings.topic, json.dumps(event), qos=1)
            _await_answer(client, answers)
        except OSError as error:
            raise Failure(explain_error(error).rstrip(".")) from None
        finally:
            client.disconnect()


def _await_answer(client: Client, answers: list[ReasonCode]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not answers:
        if (client.loop(0.5) or time.monotonic() > deadline) and not answers:
            raise Failure("the broker did not answer: check `port`, `tls` and `version`")
    if (answer := answers.pop()).is_failure:
        raise Failure(explain_refusal(answer).rstrip("."))
