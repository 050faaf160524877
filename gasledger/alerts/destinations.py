"""The places that alerts go to. Each protocol is imported only if the plant uses it."""

import ssl
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from calc.core.errors import BadInput, Failure
from gasledger.installation.alerts_table import Alerts, Email, Mqtt, Webhook
from gasledger.ledger.interface import Row

PATIENCE = 20  # s, for each step of a delivery


class Destination(Protocol):
    """Making one raises BadInput if a secret or a file cannot be read."""

    AT_ONCE: int  # events in one delivery

    def send(self, events: Sequence[Row]) -> None:
        """Raises Failure, in words that hold no secret, unless the other end has taken them."""


def destinations(settings: Alerts, plant: str) -> dict[str, Destination]:
    made = {}
    for name, table in settings:
        try:
            if isinstance(table, Webhook | Email | Mqtt):
                made[name] = _destination(table, plant)
        except BadInput as error:
            raise BadInput(f"alerts.{name}: {error}") from error
    return made


def _destination(table: Webhook | Email | Mqtt, plant: str) -> Destination:
    if isinstance(table, Webhook):
        from gasledger.alerts.webhook import Poster

        return Poster(table)
    if isinstance(table, Email):
        from gasledger.alerts.mail import Mailer

        return Mailer(table)
    from gasledger.alerts.mqtt import Announcer

    return Announcer(table, plant)


def trusting(ca: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise BadInput(f"ca: {ca} cannot be read as a PEM certificate: {error.strerror}") from error


def unreached(error: object) -> Failure:
    if isinstance(error, ssl.SSLCertVerificationError):
        return Failure(f"its certificate is not trusted ({error.verify_message}): set `ca` to its authority")
    return Failure(f"it cannot be reached ({getattr(error, 'strerror', None) or error}): check its address")
