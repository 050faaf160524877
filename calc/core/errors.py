"""Errors whose message is written for the user, and shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class Failure(Exception):
    """Something could not be done: a port in use, a full disk."""

    exit_status = 1


class BadInput(Failure):
    """What the user gave is wrong: a plant file, an option, a file to import."""

    exit_status = 2


class FieldProblem(BadInput):
    """One field of a form, or one option, is wrong. A page shows the `cure` beside that field."""

    def __init__(self, field: str, cure: str) -> None:
        super().__init__(f"{field}: {cure}")
        self.field, self.cure = field, cure


def suggest(word: str, choices: Iterable[str]) -> str:
    """The sentence that follows "there is no such name"."""
    by_lower = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]!r}?"
    if not by_lower:
        return "None is defined."
    names = sorted(by_lower.values())
    return f"Choose from: {', '.join(names[:24])}{', …' if len(names) > 24 else ''}."
