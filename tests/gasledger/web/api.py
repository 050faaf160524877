"""The real app on a loopback port, round a plant whose clock the test sets."""

import json
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import NamedTuple

from calc.core.settings import Context
from config.fields import HostAndPort
from config.tables.http import Http
from gasledger.outputs.snapshot_cache import SnapshotCache
from gasledger.web.server import WebServer
from gasledger.web.tokens import Tokens
from tests.support.environment import free_port

PLANT = """
[plant]
name = "Yard"
timezone = "Asia/Kolkata"
barometric_pressure = "100 kPa"

[channels]
flow = { unit = "m3/h", range = [0, 500] }
pressure = { unit = "kPa" }
flame = { unit = "bool" }
cod = { unit = "mg/L", kind = "sample" }
waste = { unit = "t", kind = "batch" }
"""


class Answer(NamedTuple):
    status: int
    body: object
    headers: object


class Api:
    """It is as much of the daemon as the routes use, and their client too."""

    def __init__(self, plant):
        self.plant, self.ledger, self.snapshots, self.port = (
            plant,
            plant.ledger,
            SnapshotCache(self),
            free_port(),
        )
        self.tokens = Tokens(plant.installation.site.data_dir)
        self.operator, self.viewer = (
            self.tokens.create("Lab", "operator"),
            self.tokens.create("Hall", "viewer"),
        )

    def status(self):
        return self.ledger.status({})

    def collection(self):
        return self.ledger.collection({})

    def connect(self):
        return HTTPConnection("127.0.0.1", self.port, timeout=60)

    def ask(self, method, path, body=None, token=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection = self.connect()
        try:
            body = json.dumps(body) if isinstance(body, dict | list) else body
            connection.request(
                method, path, body, headers | ({"Authorization": f"Bearer {token}"} if token else {})
            )
            return answer(connection)
        finally:
            connection.close()

    def get(self, path, token=None, **headers):
        return self.ask("GET", path, None, token, **headers)

    def post(self, path, body, **headers):
        return self.ask("POST", path, body, self.operator, **headers)

    def values(self, channel):
        return [row["value"] for row in self.plant.readings(channel)]


def answer(connection):
    response = connection.getresponse()
    content = response.read()
    is_json = response.headers["Content-Type"] == "application/json"
    return Answer(response.status, json.loads(content) if is_json else content, response.headers)


@contextmanager
def serving(plant, **settings):
    """Whatever `listen` the app is told of, the socket is on loopback."""
    api = Api(plant)
    table = {"listen": f"127.0.0.1:{api.port}"} | settings
    server = WebServer(Http.model_validate(table, context=Context(folder=plant.folder)), api)
    server._address = HostAndPort("127.0.0.1", api.port)
    server.start()
    try:
        yield api
    finally:
        server.stop()
