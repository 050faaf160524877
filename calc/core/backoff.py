"""How long to wait before trying again what has failed. The caller counts the failures, and waits."""

from dataclasses import dataclass

_MOST_DOUBLINGS = 64  # so that no outage is long enough to overflow a float


@dataclass(frozen=True)
class Backoff:
    """The delay doubles with each failure, from `first` up to `longest`. Both are in seconds."""

    first: float
    longest: float
    grace: int = 0  # failures that bring no delay yet

    def delay(self, failures: int) -> float:
        """After so many failures in a row."""
        if failures <= self.grace:
            return 0.0
        return min(self.first * 2.0 ** min(failures - self.grace - 1, _MOST_DOUBLINGS), self.longest)
