"""When to ask a node for its births again. They are large, and a faulty node would be asked for ever."""

from calc.core.backoff import Backoff

_PAUSES = Backoff(1.0, 60.0)


class RebirthRequests:
    def __init__(self) -> None:
        self.start_anew()

    def start_anew(self) -> None:
        """The next request is due at once."""
        self.wanted = True  # a node that reports on change may otherwise stay silent
        self._sent = 0  # since the node was last calm
        self._last = float("-inf")

    def want(self) -> None:
        self.wanted = True

    def note_birth(self) -> None:
        self.wanted = False

    def is_due(self, monotonic: float) -> bool:
        """True once for each request that is to be sent."""
        since = monotonic - self._last
        if not self.wanted or since < _PAUSES.delay(self._sent):
            return False
        calm = since > 2 * _PAUSES.longest
        self._sent = 1 if calm else self._sent + 1
        self._last = monotonic
        return True
