"""Text and tonnes, made safe to print on a terminal or in a log."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """A payload must not be able to drive the terminal or forge a log line."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


class Shown(str):
    """A number that is already written out, and is aligned as one."""


def tonnes(value: float | None) -> Shown:
    return Shown("–" if value is None else f"{value:z,.1f}")
