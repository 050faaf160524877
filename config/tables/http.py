"""The `[http]` table."""

import re
import ssl
from typing import Annotated

from pydantic import AfterValidator

from calc.core.errors import BadInput
from calc.core.settings import Settings
from config.fields import Address, LocalPath, Secret


def _read_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_.-]{1,253}|[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*", name):
        raise ValueError(f'{name!r} is not a name such as "carbon.mill.example": give no scheme, port or *')
    return name.lower().rstrip(".")


class ServerTls(Settings):
    certificate: LocalPath
    key: LocalPath | None = None  # without it, the key is in the certificate's file
    key_password: Secret | None = None

    def context(self) -> ssl.SSLContext:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        # Always a password: without one, OpenSSL would ask at the terminal for that of a locked key.
        password = self.key_password.reveal() if self.key_password else ""
        try:
            context.load_cert_chain(self.certificate, self.key, password)
        except (OSError, ValueError) as error:
            raise BadInput(
                f"http.tls: {self.certificate} and its key cannot be read: {error}. "
                "Give a matching pair of PEM files, and `key_password` if the key is locked."
            ) from error
        return context

    def changed(self) -> float | None:
        """When the certificate's file did, so that a reload takes up a renewed one."""
        try:
            return self.certificate.stat().st_mtime
        except OSError:
            return None


class Http(Settings):
    listen: Address
    hosts: tuple[Annotated[str, AfterValidator(_read_name)], ...] = ()  # the box's names, or a proxy's
    tls: ServerTls | None = None

    @property
    def url(self) -> str:
        return f"{'https' if self.tls else 'http'}://{self.listen}"
