"""The certificates, keys and password that a source names. Files may be PEM or DER, whatever their names."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey, RSAPublicKey
from cryptography.hazmat.primitives.serialization import load_der_private_key, load_pem_private_key

from calc.core.errors import BadInput
from ingest.opcua.settings import KeyPair, OpcuaSource

_PEM = b"-----BEGIN"
_MOST_BYTES = 1 << 20


class LoadedKeyPair(NamedTuple):
    certificate: x509.Certificate
    key: RSAPrivateKey


@dataclass(frozen=True, repr=False)
class Credentials:
    password: str | None
    user: LoadedKeyPair | None
    application: LoadedKeyPair | None
    application_uri: str
    server: x509.Certificate | None


def load_credentials(source: OpcuaSource) -> Credentials:
    security = source.security
    application = _key_pair(security) if security else None
    return Credentials(
        source.password.reveal() if source.password else None,
        _key_pair(source.user) if source.user else None,
        application,
        _uri(application.certificate, security.certificate) if application and security else "urn:gasledger",
        _certificate(security.server_certificate) if security else None,
    )


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MOST_BYTES)
    except OSError as error:
        raise BadInput(f"{path} cannot be read: {error.strerror}") from error


def _certificate(path: Path) -> x509.Certificate:
    content = _content(path)
    load = x509.load_pem_x509_certificate if _PEM in content else x509.load_der_x509_certificate
    try:
        certificate = load(content)
        key = certificate.public_key()
    except (ValueError, x509.InvalidVersion, UnsupportedAlgorithm) as error:
        raise BadInput(f"{path} is not a certificate: give one in PEM or DER form") from error
    if not isinstance(key, RSAPublicKey):
        raise BadInput(f"{path} is not an RSA certificate, which these security policies need")
    return certificate


def _key_pair(pair: KeyPair) -> LoadedKeyPair:
    certificate, content = _certificate(pair.certificate), _content(pair.key)
    load = load_pem_private_key if _PEM in content else load_der_private_key
    try:
        key = load(content, pair.key_password.reveal().encode() if pair.key_password else None)
    except (ValueError, TypeError, UnsupportedAlgorithm) as error:
        raise BadInput(
            f"{pair.key} cannot be opened: give a private key in PEM or DER form, "
            "and `key_password` only if it is encrypted"
        ) from error
    if not isinstance(key, RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise BadInput(
            f"{pair.key} is not the key of {pair.certificate}: give the pair that was made together"
        )
    return LoadedKeyPair(certificate, key)


def _uri(certificate: x509.Certificate, path: Path) -> str:
    """A server refuses a client whose name for itself differs from the one in its certificate."""
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise BadInput(f"{path} names no application: make it with subjectAltName=URI:urn:gasledger")
