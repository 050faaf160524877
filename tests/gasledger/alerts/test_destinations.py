import json

import pytest

from calc.core.errors import BadInput, Failure
from calc.core.findings import Finding
from gasledger.alerts.outbox import make_event
from gasledger.alerts.registry import destinations
from tests.gasledger.alerts.receivers import mail_server
from tests.support.brokers import running_broker
from tests.support.commands import gasledger
from tests.support.environment import free_port, wait_for
from tests.support.plants import load_text

PLANT = '[plant]\nname = "Mill"\ntimezone = "UTC"\n'
COLD = Finding("flare-cold", "flare", "error", "It is at 300 °C. <!channel>", {"tonnes_per_hour": 0.8})
EVENT = make_event("Mill", "started", COLD.as_json(), "2025-03-01T12:00:00+00:00")
MAIL = """[alerts.email]
host = "127.0.0.1"
from = "box@mill.example"
to = ["a@mill.example", "b@mill.example"]
"""


def destination(folder, toml):
    (only,) = destinations(load_text(folder, PLANT + toml).alerts, "Mill").values()
    return only


def mailer(folder, port, security, password="sesame", more='ca = "server.pem"'):
    (folder / "password").write_text(password)
    login = 'username = "box"\npassword = "file:password"'
    return destination(folder, f'{MAIL}port = {port}\nsecurity = "{security}"\n{login}\n{more}')


def test_a_webhook_gets_json_and_its_url_may_be_a_secret(tmp_path, hook, monkeypatch):
    monkeypatch.setenv("HOOK", hook.url)
    monkeypatch.setenv("KEY", "Bearer abc")
    poster = destination(tmp_path, '[alerts.webhook]\nurl = "env:HOOK"\nauthorization = "env:KEY"')
    poster.send([EVENT])
    ((path, headers, event),) = hook.tries
    assert (path, headers["Authorization"], event["evidence"]) == (
        "/hook/s3cret",
        "Bearer abc",
        COLD.evidence,
    )
    assert event["message"] == COLD.message and "<" not in event["text"]
    for hook.status in (302, 500):
        with pytest.raises(Failure, match=f"status {hook.status}") as failure:
            poster.send([EVENT])
        assert "s3cret" not in str(failure.value)


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_mail_goes_out_after_a_login(tmp_path, security):
    with mail_server(tmp_path, security) as (port, mails):
        with pytest.raises(Failure, match="refused the login"):
            mailer(tmp_path, port, security, "wrong").send([EVENT])
        mailer(tmp_path, port, security).send([EVENT, EVENT])
    ((recipients, mail),) = mails
    assert recipients == ["a@mill.example", "b@mill.example"]
    assert mail["Subject"] == "Mill: ERROR flare-cold (flare), and 1 more"
    assert mail.get_content().count(COLD.message) == 2


@pytest.mark.parametrize(("server", "words"), [("starttls", "not trusted"), ("none", "STARTTLS")])
def test_a_password_goes_only_to_a_server_that_proves_who_it_is(tmp_path, server, words):
    with mail_server(tmp_path, server) as (port, mails), pytest.raises(Failure, match=words):
        mailer(tmp_path, port, "starttls", more="").send([EVENT])
    assert mails == []


def test_a_plants_name_stays_text_in_mail_headers(tmp_path):
    names = [
        "Mühle\r\nBcc: x@y.example",
        "=?utf-8?q?M=0D=0ABcc:_x@y.example?=",
        "M\u2028\x85Bcc: x@y.example",
    ]
    with mail_server(tmp_path, "none") as (port, mails):
        for name in names:
            mailer(tmp_path, port, "none").send([EVENT | {"plant": name}])
    assert [(len(recipients), mail["Bcc"]) for recipients, mail in mails] == [(2, None)] * 3
    assert mails[0][1]["Subject"].startswith("Mühle Bcc: x@y.example: ERROR")
    assert "=0D=0A" in mails[1][1]["Subject"]


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_an_mqtt_alert_counts_as_sent_only_when_the_broker_has_it(tmp_path, version):
    port = free_port()
    announcer = destination(
        tmp_path, f'[alerts.mqtt]\nhost = "127.0.0.1"\nport = {port}\nversion = "{version}"'
    )
    with pytest.raises(Failure, match="that the broker runs"):
        announcer.send([EVENT])
    with running_broker(port=port, version=version) as broker:
        messages = broker.watch("gasledger/alerts")
        announcer.send([EVENT])
        assert [json.loads(each.payload) for each in wait_for(lambda: messages)] == [EVENT]


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("[alerts]", "alerts: alerts have nowhere to go"),
        ('[alerts.webhook]\nurl = "mill.example/hook"', "alerts.webhook.url: this is not a URL"),
        ('[alerts.webhook]\nurl = "https://me:pw@mill.example"', "give it in `authorization`"),
        ('[alerts.webhook]\nurl = "env:GASLEDGER_UNSET"', "alerts.webhook: env:GASLEDGER_UNSET"),
        (f'{MAIL}username = "box"\npassword = "sesame"', "a secret is not written in the plant file"),
        (MAIL.replace("a@mill.example", "a@mill.example\\n"), r"alerts.email.to\[1\]"),
        (
            MAIL.replace("127.0.0.1", "mill.example")
            + 'security = "none"\nusername = "b"\npassword = "env:P"',
            "in clear",
        ),
        ('[alerts.mqtt]\nhost = "127.0.0.1"\ntopic = "a/#"', "cannot be published to"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, toml, words):
    with pytest.raises(BadInput, match=words):
        destination(tmp_path, toml)


def test_check_sends_a_test_and_names_the_destination_that_fails(tmp_path, hook):
    load_text(tmp_path, f'{PLANT}[alerts.webhook]\nurl = "{hook.url}"\n{MAIL}port = {free_port()}')
    result = gasledger("check", tmp_path / "plant.toml", "--test-alerts", status=1)
    assert "alerts.email: it cannot be reached" in result.stderr
    assert [event["state"] for event in hook.events] == ["test"]
