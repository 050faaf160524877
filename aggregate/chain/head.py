"""The type of a chain's head, as JSON gives it."""

from typing import NotRequired

from typing_extensions import TypedDict


class Head(TypedDict):
    """All that someone needs to hold, to show later that the chain up to here has not changed."""

    number: int
    hash: str
    time: str
    key: str
    """The box's public key."""
    signature: str
    faults: NotRequired[list[str]]
    """Only if the chain was checked."""
