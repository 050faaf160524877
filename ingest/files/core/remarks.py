"""What a user should know about a file besides the readings that it gave."""

from collections import Counter
from dataclasses import dataclass, field

_MOST_TAGS = 1000


@dataclass
class Remarks:
    skipped: Counter[str] = field(default_factory=Counter)  # rows, by reason
    unused_tags: set[str] = field(default_factory=set)
    _notes: dict[str, tuple[int, int, str]] = field(default_factory=dict)

    def skip(self, reason: str, rows: int) -> None:
        if rows:
            self.skipped[reason] += rows

    def unused_tag(self, tag: str) -> None:
        if len(self.unused_tags) < _MOST_TAGS:
            self.unused_tags.add(tag)

    def note(self, what: str, count: int, line: int, example: str = "") -> None:
        earlier, line, example = self._notes.get(what, (0, line, example))
        self._notes[what] = earlier + count, line, example

    @property
    def notes(self) -> list[str]:
        return [
            f"line {line}{f' ({example})' if example else ''}"
            f"{f' and {count - 1:,} more' if count > 1 else ''}: {what}"
            for what, (count, line, example) in self._notes.items()
        ]
