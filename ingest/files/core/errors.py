"""The ways in which a file is not read, and how a message quotes its cells."""

from collections.abc import Sequence

from calc.core.errors import BadInput


class NoMatch(BadInput):
    """This table holds nothing for the plant. Another sheet, or another separator, may."""


class NoRows(NoMatch):
    """The file is empty or only a header, as a logger's is before its first row."""


class Unfinished(BadInput):
    """The file stops short. It may still be being written."""


class ReadFromStart(Exception):
    """The new rows cannot be understood without the old ones."""


def quoted(text: str) -> str:
    """A cell for a message: short, and with no control characters."""
    return repr(text if len(text) <= 60 else f"{text[:59]}…")


def listed(texts: Sequence[str]) -> str:
    return (", ".join(map(quoted, texts[:12])) or "none") + (", …" if len(texts) > 12 else "")
