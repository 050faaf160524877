import socket
import ssl
from contextlib import ExitStack, closing
from http.client import HTTPSConnection

import pytest

from calc.core.errors import BadInput
from gasledger.web import security, server
from tests.gasledger.web.api import PLANT, answer, serving
from tests.support.certificates import self_signed
from tests.support.plants import RunningPlant

SAMPLE = {"channel": "cod", "time": "2025-03-01", "value": 900}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    plant = RunningPlant(tmp_path_factory.mktemp("api"), PLANT)
    with closing(plant), serving(plant, hosts=["Carbon.example"]) as api:
        yield api


def routes(api, method):
    return [path for path, methods in api.get("/openapi.json").body["paths"].items() if method in methods]


def test_on_loopback_reading_is_free_and_every_write_needs_an_operator(api):
    assert api.get("/api/whoami").body == {"holder": None, "role": None}
    assert api.get("/api/whoami", api.viewer).body == {"holder": "Hall", "role": "viewer"}
    writes = routes(api, "post")
    assert len(writes) >= 3
    for path in writes:
        assert [api.ask("POST", path, SAMPLE, token).status for token in (None, "gl_é", api.viewer)] == [
            401,
            401,
            403,
        ]
    assert api.values("cod") == []


def test_off_loopback_all_but_the_page_needs_a_token_even_after_the_last_is_revoked(open_plant):
    with serving(open_plant(PLANT), listen="0.0.0.0:8470") as api:
        reads = routes(api, "get")
        assert {"/metrics", "/api/health"} < set(reads)
        assert {api.get(path).status for path in reads} == {401}
        assert api.get("/").status == api.get("/docs").status == 200
        assert api.get("/api/health", api.viewer, Host="192.0.2.7:8470").status == 200
        assert api.get("/api/health", api.viewer, Host=socket.gethostname()).status == 200
        assert api.get("/api/health", api.viewer, Host="stranger.example").status == 400
        api.tokens.revoke("Hall")
        api.tokens.revoke("Lab")
        assert api.get("/api/health", api.viewer).status == api.get("/api/health").status == 401
        (api.plant.folder / "data/tokens.json").write_text("{damaged")
        assert (api.get("/api/health", api.viewer).status, api.get("/api/health").status) == (503, 401)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000"}, 200),
        ({"Host": "[::1]:9000", "Origin": "http://[::1]:9000", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "stranger.example"}, 400),
        ({"Host": "127.0.0.1.stranger.example"}, 400),
        ({"Host": "localhost@stranger.example"}, 400),
        ({"Host": ""}, 400),
        ({"Origin": "https://stranger.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 403),
        ({"Host": "carbon.example"}, 401),
        ({"X-Forwarded-For": "192.0.2.7"}, 401),
    ],
)
def test_only_the_box_itself_reads_without_a_token(api, headers, status):
    answered = api.get("/api/whoami", **headers)
    assert answered.status == status
    assert "script-src 'self'; style-src 'self';" in answered.headers["Content-Security-Policy"]
    assert answered.headers["Access-Control-Allow-Origin"] is None


def test_another_site_may_link_to_the_page_and_cannot_write_even_with_a_token(api):
    assert api.get("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Mode="navigate").status == 200
    assert api.post("/api/readings", SAMPLE, Origin="https://stranger.example").status == 403


@pytest.mark.parametrize("host", [{}, {"Host": "carbon.example"}])
def test_a_declared_proxy_may_keep_the_host_or_put_its_own(api, host):
    assert api.get("/api/whoami", api.viewer, Origin="https://carbon.example", **host).status == 200


def test_repeated_failures_are_slowed_and_a_good_token_still_works(open_plant, monkeypatch):
    monkeypatch.setattr(security, "FAILURE_DELAY", 0.01)
    with serving(open_plant(PLANT)) as api:
        assert [api.get("/api/whoami", f"wrong{n}").status for n in range(12)] == [401] * 10 + [429] * 2
        assert api.post("/api/readings", SAMPLE).status == api.get("/api/whoami").status == 200
        assert api.get("/api/whoami", "wrong").status == 429


@pytest.mark.parametrize(("path", "limit"), [("/api/readings", 10**6), ("/api/import", 200 * 10**6)])
def test_an_oversized_request_is_refused_before_its_body_is_sent(api, path, limit):
    status, body, _ = api.post(path, None, Content_Length=str(limit + 1))
    assert status == 413 and f"{limit // 10**6} MB" in body["detail"]


@pytest.mark.parametrize("path", ["/api/readings", "/api/import"])
def test_a_chunked_request_is_refused_before_it_ends(api, path, monkeypatch):
    monkeypatch.setattr(security, "MOST_UPLOADED", 10**6)
    with closing(api.connect()) as connection:
        connection.putrequest("POST", path)
        connection.putheader("Authorization", f"Bearer {api.operator}")
        connection.putheader("Transfer-Encoding", "chunked")
        connection.endheaders()
        for _ in range(16):
            connection.send(b"10000\r\n" + b" " * 0x10000 + b"\r\n")
        assert answer(connection).status == 413
    assert not list(api.plant.folder.rglob("http-scratch*"))


def test_idle_connections_make_way(api, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 1)
    with ExitStack() as stack:
        idle = stack.enter_context(socket.create_connection(("127.0.0.1", api.port), timeout=30))
        assert api.get("/api/whoami").status == 200
        assert idle.recv(1) == b""


def test_tls_is_a_setting(open_plant):
    plant = open_plant(PLANT)
    certificate, key = self_signed(plant.folder)
    with serving(plant, tls={"certificate": certificate.name, "key": key.name}) as api:
        trusting = ssl.create_default_context(cafile=certificate)
        api.connect = lambda: HTTPSConnection("127.0.0.1", api.port, timeout=60, context=trusting)
        assert api.post("/api/readings", SAMPLE).body["stored"] == 1
    with pytest.raises(BadInput, match="matching pair of PEM"), serving(plant, tls={"certificate": key.name}):
        pass
