"""What every place that alerts go to has in common."""

import ssl
from collections.abc import Sequence
from typing import Protocol

from calc.core.errors import Failure
from gasledger.ledger.interface import Row

PATIENCE = 20  # s, for each step of a delivery


class Destination(Protocol):
    """Making one raises BadInput if a secret or a file cannot be read."""

    AT_ONCE: int  # events in one delivery

    def send(self, events: Sequence[Row]) -> None:
        """Raises Failure, in words that hold no secret, unless the other end has taken them."""


def unreached(error: object) -> Failure:
    if isinstance(error, ssl.SSLCertVerificationError):
        return Failure(f"its certificate is not trusted ({error.verify_message}): set `ca` to its authority")
    return Failure(f"it cannot be reached ({getattr(error, 'strerror', None) or error}): check its address")
