"""The `[http]` table."""

import re
import ssl
from typing import Annotated

from pydantic import AfterValidator

from calc.core.settings import Settings
from config.fields import Address, LocalPath, Secret
from config.tls import load_certificate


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
        load_certificate(context, self.certificate, self.key, self.key_password, where="http.tls")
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
