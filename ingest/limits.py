"""What a payload may be, and how one is refused."""

from calc.core.readings import Reject

MOST_BYTES = 1 << 20
DEEPEST_NESTING = 32


class Refused(Exception):
    """A payload gives no reading. `reason` is the stable code that `status` counts."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason

    def on(self, topic: str) -> Reject:
        return Reject(self.reason, f"{excerpt(topic)}: {self}")


def check_size(payload: bytes | bytearray) -> None:
    if len(payload) > MOST_BYTES:
        raise Refused("too-large", "the message is above the limit of 1 MB. Send fewer readings in each.")


def excerpt(received: object, length: int = 120) -> str:
    """Something from the network, made short and fit for a log or a terminal."""
    if isinstance(received, bytes | bytearray):
        received = received[: length + 1].decode(errors="backslashreplace")
    text = str(received)
    shown = text[:length] if text[:length].isprintable() else repr(text[:length])[1:-1]
    return shown + "…" * (len(text) > length)
