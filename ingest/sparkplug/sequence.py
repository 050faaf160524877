"""Puts a node's messages back in the order of their `seq`, which wraps from 255 to 0."""

from typing import Generic, TypeVar

Content = TypeVar("Content")

_NUMBERS = 256
_MOST_WAITING = 64
_MOST_WAITING_BYTES = 2 << 20


class Sequence(Generic[Content]):
    def __init__(self, birth: int | None) -> None:
        self._next = None if birth is None else (birth + 1) % _NUMBERS
        self._waiting: list[tuple[int, Content]] = []
        self._waiting_bytes = 0

    @property
    def has_gap(self) -> bool:
        return bool(self._waiting)

    @property
    def is_full(self) -> bool:
        return len(self._waiting) >= _MOST_WAITING or self._waiting_bytes > _MOST_WAITING_BYTES

    def accept(self, seq: int, message: Content, size: int) -> list[Content]:
        """The messages whose turn has now come."""
        seq %= _NUMBERS
        if self._next not in (None, seq):
            self._waiting.append((seq, message))
            self._waiting_bytes += size
            return []
        ready = [message]
        self._next = (seq + 1) % _NUMBERS
        while due := [entry for entry in self._waiting if entry[0] == self._next]:
            self._waiting = [entry for entry in self._waiting if entry[0] != self._next]
            ready.append(due[0][1])
            self._next = (self._next + 1) % _NUMBERS
        if not self._waiting:
            self._waiting_bytes = 0
        return ready

    def skip_gap(self) -> tuple[list[Content], list[Content]]:
        """Gives up waiting. Returns the messages whose turn had already passed, and those after the gap."""
        start = self._next or 0
        waiting = sorted(self._waiting, key=lambda entry: (entry[0] - start) % _NUMBERS)
        ahead = [message for seq, message in waiting if (seq - start) % _NUMBERS < _NUMBERS // 2]
        self._next, self._waiting, self._waiting_bytes = None, [], 0
        return [message for _, message in waiting[len(ahead) :]], ahead
