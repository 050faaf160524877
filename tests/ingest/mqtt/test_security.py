"""Passwords and TLS, against Mosquitto."""

import base64
import hashlib
import ipaddress
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from calc.core.errors import BadInput
from tests.ingest.mqtt.plant import STAMPED, analysis, connected, plant
from tests.ingest.rig import collecting
from tests.support.brokers import running_broker
from tests.support.environment import free_port, wait_for

CLIENT = 'certificate = "client.crt", key = "client.key", key_password = "file:secret"'


def issue(folder, name, authority=None, password=None, address="127.0.0.1"):
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    issuer, signer = authority or (subject, key)
    start = datetime.now(UTC) - timedelta(days=1)
    serial, end = x509.random_serial_number(), start + timedelta(days=9)
    certificate = (
        x509.CertificateBuilder(issuer, subject, key.public_key(), serial, start, end)
        .add_extension(x509.BasicConstraints(not authority, None), True)
        .add_extension(x509.KeyUsage(True, *[False] * 4, not authority, *[False] * 3), True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))]), False)
        .sign(signer, hashes.SHA256())
    )
    lock = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    pem = serialization.Encoding.PEM
    (folder / f"{name}.crt").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}.key").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, lock))
    return subject, key


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("security")
    authority = issue(folder, "ca")
    issue(folder, "stranger")
    issue(folder, "server", authority)
    issue(folder, "misnamed", authority, address="127.0.0.2")
    issue(folder, "client", authority, password=b"sesame")
    (folder / "secret").write_text("sesame\n")
    (folder / "wrong").write_text("barley\n")
    salt = b"twelve bytes"
    parts = (base64.b64encode(it).decode() for it in (salt, hashlib.sha512(b"sesame" + salt).digest()))
    (folder / "passwords").write_text(f"ledger:$6${'$'.join(parts)}\n")
    return folder


@pytest.fixture(scope="module")
def guarded(folder):
    """The broker, and a port of it for each way of guarding one."""

    def tls(name):
        return f"cafile {folder}/ca.crt\ncertfile {folder}/{name}.crt\nkeyfile {folder}/{name}.key\n"

    listeners = {
        "password": f"password_file {folder}/passwords",
        "tls": tls("server") + "allow_anonymous true",
        "misnamed": tls("misnamed") + "allow_anonymous true",
        "mutual": tls("server") + "require_certificate true\nuse_identity_as_username true",
        "forgetful": "max_qos 0\nallow_anonymous true",
    }
    ports = {name: free_port() for name in listeners}
    settings = "\n".join(f"listener {ports[name]} 127.0.0.1\n{lines}" for name, lines in listeners.items())
    with running_broker(settings) as broker:
        yield broker, ports


@pytest.mark.parametrize(
    ("listener", "keys"),
    [
        ("password", 'username = "ledger"\npassword = "file:secret"'),
        ("tls", 'tls = { ca = "ca.crt" }\nversion = 5'),
        ("misnamed", 'tls = { ca = "ca.crt", check_hostname = false }'),
        ("mutual", f'tls = {{ ca = "ca.crt", {CLIENT} }}'),
    ],
)
def test_with_the_right_credentials_messages_are_read(guarded, folder, listener, keys):
    broker, ports = guarded
    with connected(ports[listener], folder, STAMPED, f'client_id = "{listener}"\n{keys}') as (sink, _):
        broker.publish("plant/analyser", analysis(60) | {"padding": "x" * 100_000})  # several TLS records
        broker.publish("plant/analyser", analysis(61))
        wait_for(lambda: sink.good("methane") == [60, 61])


@pytest.mark.parametrize(
    ("listener", "keys", "cure"),
    [
        ("password", 'username = "ledger"\npassword = "file:wrong"', "Check `username`"),
        ("password", "version = 5", "Check `username`"),
        ("password", "tls = true", "tls"),
        ("tls", "", "`tls`"),
        ("tls", "tls = true", "Set `tls.ca`"),
        ("tls", 'tls = { ca = "stranger.crt" }', "Set `tls.ca`"),
        ("misnamed", 'tls = { ca = "ca.crt" }', "mismatch"),
        ("mutual", 'tls = { ca = "ca.crt" }', "`tls"),
    ],
)
def test_with_the_wrong_ones_the_link_names_the_cure(guarded, folder, listener, keys, cure):
    with collecting(plant(STAMPED, guarded[1][listener], keys), folder) as (_, collectors):
        wait_for(lambda: "no link" in collectors["scada"].connection_state().detail)
        state = collectors["scada"].connection_state()
    assert not state.connected
    assert cure in state.detail


def test_a_broker_that_will_not_queue_for_us_is_reported(guarded, folder):
    with connected(guarded[1]["forgetful"], folder, STAMPED) as (_, collector):
        assert "plant/analyser QoS 0 only" in collector.connection_state().detail


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('username = "u"\npassword = "env:GASLEDGER_UNSET"', "GASLEDGER_UNSET is not set"),
        ('tls = { ca = "absent.crt" }', "tls.ca: .*absent.crt cannot be read"),
        ('tls = { ca = "secret" }', "tls.ca: .*secret cannot be read"),
        (
            'tls = { certificate = "client.crt", key = "client.key" }',
            "`tls.key_password` if the key is locked",
        ),
    ],
)
def test_a_secret_or_file_that_cannot_be_read_stops_the_start(folder, keys, message):
    with pytest.raises(BadInput, match=f"sources.scada: .*{message}"):  # noqa: SIM117
        with collecting(plant(STAMPED, free_port(), keys), folder):
            pass
