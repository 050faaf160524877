"""How the release that wrote a package or an export stands to this one."""

import re
from importlib.metadata import version
from typing import Literal

from calc.core.errors import Failure

Age = Literal["earlier", "same", "later"]

_FIRST = "0.1.0"
_VERSION = re.compile(
    r"([0-9]{1,6})\.([0-9]{1,6})\.([0-9]{1,6})((?:a|b|rc|\.dev)[0-9]{1,9})?([.+][\w.]{1,40})?", re.ASCII
)


class OtherRules(Failure):
    """This release gives no figure for another release's files. That is no sign of damage."""


def this_release() -> str:
    return version("gasledger")


def is_release(text: str) -> bool:
    return bool(_VERSION.fullmatch(text)) and _order(text) >= _order(_FIRST)


def age_of(release: str) -> Age:
    theirs, ours = _order(release), _order(this_release())
    return "earlier" if theirs < ours else "later" if theirs > ours else "same"


def _order(release: str) -> tuple[int, int, int, bool]:
    """A release comes after its own candidates."""
    match = _VERSION.fullmatch(release)
    assert match is not None
    return int(match[1]), int(match[2]), int(match[3]), match[4] is None
