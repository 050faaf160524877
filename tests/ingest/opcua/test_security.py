import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.validator import CertificateValidator

from calc.core.errors import BadInput
from tests.ingest.opcua.server import plant
from tests.ingest.rig import collecting
from tests.support.environment import wait_for

pytestmark = pytest.mark.xdist_group("opcua")

LOGIN = 'username = "meter"\npassword = "env:PLC_PASSWORD"\n'


def security(certificate="client.pem", key="client.key", server="server.der", more=""):
    files = f'certificate = "{certificate}", key = "{key}", server_certificate = "{server}"'
    return f"security = {{ {files}{more} }}\n"


@pytest.fixture(autouse=True)
def _secrets(monkeypatch, plc):
    monkeypatch.setenv("PLC_PASSWORD", "pässword")
    monkeypatch.setenv("WRONG", "guess")
    (plc.folder / "passphrase").write_text("sesame\n")


@pytest.fixture
def validate_with(plc):
    yield plc.server.set_certificate_validator
    plc.server.set_certificate_validator(None)


@pytest.mark.parametrize(
    "keys",
    [
        LOGIN,
        LOGIN + security(),
        LOGIN
        + security(
            "client.der", server="server.pem", more=', policy = "Aes128_Sha256_RsaOaep", mode = "Sign"'
        ),
        LOGIN
        + security(
            key="client.locked", more=', key_password = "file:passphrase", policy = "Aes256_Sha256_RsaPss"'
        ),
    ],
)
def test_a_user_with_a_password_reads_under_each_policy(plc, keys, validate_with):
    validate_with(CertificateValidator())
    with collecting(plant(plc.url, {"flow": plc.add(7.0)}, keys), plc.folder) as (sink, _):
        assert wait_for(lambda: sink.good("flow")) == [7]
    assert plc.logins[-1][0] == "meter"


def test_a_user_may_be_known_by_a_certificate(plc):
    keys = security() + 'user = { certificate = "operator.pem", key = "operator.key" }'
    with collecting(plant(plc.url, {"flow": plc.add(7.0)}, keys), plc.folder) as (sink, _):
        assert wait_for(lambda: sink.good("flow")) == [7]
    assert plc.logins[-1] == (None, (plc.folder / "operator.der").read_bytes())


def refusal(plc, keys):
    with collecting(plant(plc.url, {"flow": plc.add(7.0)}, keys), plc.folder) as (sink, collectors):
        wait_for(lambda: "no link" in collectors["plc"].connection_state().detail)
        detail = collectors["plc"].connection_state().detail
    assert sink.readings == []
    return detail


def test_a_wrong_password_is_named_and_not_shown(plc):
    detail = refusal(plc, LOGIN.replace("PLC_PASSWORD", "WRONG"))
    assert "BadUserAccessDenied. Check `username` and `password`" in detail
    assert "guess" not in detail


def test_a_server_with_another_certificate_is_not_given_the_password(plc):
    logins = len(plc.logins)
    assert "not the one in `security.server_certificate`" in refusal(
        plc, LOGIN + security(server="operator.der")
    )
    assert len(plc.logins) == logins


def test_security_that_is_not_offered_is_answered_with_what_is(plc):
    detail = refusal(plc, security(more=', mode = "Sign"'))
    assert "does not accept Basic256Sha256 with Sign." in detail
    assert "no security, Basic256Sha256 with SignAndEncrypt, Aes128_Sha256_RsaOaep with Sign" in detail


def test_a_server_that_does_not_trust_us_yet_is_explained(plc, validate_with):
    async def distrust(certificate, application):
        raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    validate_with(distrust)
    assert "Have the server trust `security.certificate`" in refusal(plc, security())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (LOGIN.replace("PLC_PASSWORD", "UNSET_PASSWORD"), "UNSET_PASSWORD is not set"),
        (security(certificate="absent.pem"), "absent.pem cannot be read"),
        (security(server="client.key"), "client.key is not a certificate"),
        (security(key="client.locked"), "client.locked cannot be opened"),
        (security(key="operator.key"), "operator.key is not the key of"),
        (security("operator.pem", "operator.key"), "names no application"),
    ],
)
def test_a_secret_or_a_file_that_cannot_be_used_stops_the_start(plc, keys, message):
    with (
        pytest.raises(BadInput, match=f"sources.plc: .*{message}"),
        collecting(plant(plc.url, {"flow": "i=1"}, keys), plc.folder),
    ):
        pass
