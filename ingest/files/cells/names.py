"""Matches the names in a file to the plant's channels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from calc.core.channel import Channel
from ingest.files.cells.units import known_unit

_BRACKETED = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s+/\s+|[\s,_]+)([^\s_]+)", re.DOTALL)
_LONGEST = 300


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.replace("º", "°")).split())


def key(text: str) -> str:
    """Letter case, and the choice of space, hyphen or underscore, do not tell names apart."""
    return re.sub(r"[\s_-]+", " ", tidy(text).casefold()).strip()


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text)).casefold())


def without_brackets(text: str) -> str:
    bracketed = _BRACKETED.fullmatch(tidy(text)[:_LONGEST])
    return bracketed[1] if bracketed else text


def unit_within(text: str) -> str:
    """What is surely a unit in a heading: all of it, or its part in brackets."""
    bracketed = _BRACKETED.fullmatch(tidy(text)[:_LONGEST])
    if bracketed:
        unit = bracketed[2] or bracketed[3] or ""
        return unit if _is_sign_or_word(unit) and unit.lower() != "min" and known_unit(unit) else ""
    return text if not text.isalnum() and known_unit(text) else ""


class Match(NamedTuple):
    channel: str
    unit: str  # as the name gives it, or empty
    rank: tuple[bool, bool, bool]  # of two columns, the higher is the channel's


class ChannelNames:
    def __init__(self, channels: Mapping[str, Channel]) -> None:
        self.channels = channels
        self._by_key: dict[str, list[tuple[str, str, bool]]] = defaultdict(list)
        for name, channel in channels.items():
            self._by_key[key(name)].append((name, name, False))
            if channel.column:
                self._by_key[key(channel.column)].append((name, tidy(channel.column), True))

    @property
    def spellings(self) -> list[str]:
        return [spelling for known in self._by_key.values() for _, spelling, _ in known]

    def match(self, text: str) -> list[Match]:
        text = tidy(text)
        if not text or len(text) > _LONGEST:
            return []
        bracketed, suffixed = _BRACKETED.fullmatch(text), _SUFFIXED.fullmatch(text)
        in_brackets = (bracketed[2] or bracketed[3] or "") if bracketed else ""
        suffix = suffixed[2] if suffixed else ""
        found = []
        for name, explicit, exact in self._look_up(text):
            # The plant file names this very column, so only what is surely a unit counts as one.
            unit = unit_within(text) or (suffix if self._is_unit_of(name, suffix) else "")
            found.append(Match(name, unit, (True, explicit, exact)))
        if not found and bracketed:
            found = [
                Match(name, in_brackets, (False, explicit, exact))
                for name, explicit, exact in self._look_up(bracketed[1])
            ]
        if not found and suffixed:
            found = [
                Match(name, suffix, (False, explicit, exact))
                for name, explicit, exact in self._look_up(suffixed[1])
                if self._is_unit_of(name, suffix)
            ]
        best = max((match.rank for match in found), default=None)
        return [match for match in found if match.rank == best]

    def _look_up(self, text: str) -> list[tuple[str, bool, bool]]:
        return [
            (name, explicit, spelling == text) for name, spelling, explicit in self._by_key.get(key(text), ())
        ]

    def _is_unit_of(self, channel: str, suffix: str) -> bool:
        """Without brackets, "flow min" is no flow in minutes."""
        unit = known_unit(suffix) if _is_sign_or_word(suffix) else None
        return unit is not None and ("/" in suffix or unit.fits(self.channels[channel].unit))


def _is_sign_or_word(text: str) -> bool:
    return len(text) > 1 or text == "%"
