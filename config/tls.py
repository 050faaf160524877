"""Loads the TLS files that a plant file names. Each message names the key to mend."""

import ssl
from pathlib import Path

from calc.core.errors import BadInput
from config.fields import Secret


def client_context(ca: Path | None, *, where: str) -> ssl.SSLContext:
    """It trusts `ca`, or without one the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise BadInput(f"{where}: {ca} cannot be read as a PEM certificate: {error.strerror}") from error


def load_certificate(
    context: ssl.SSLContext, certificate: Path, key: Path | None, key_password: Secret | None, *, where: str
) -> None:
    """Our own. Without `key`, the key is in the certificate's file."""
    # Always a password: without one, OpenSSL would ask at the terminal for that of a locked key.
    password = key_password.reveal() if key_password else ""
    try:
        context.load_cert_chain(certificate, key, password)
    except (OSError, ValueError) as error:
        raise BadInput(
            f"{where}: {certificate} and its key cannot be read: {error}. "
            "Give a matching pair of PEM files, and `tls.key_password` if the key is locked."
        ) from error
