"""What a file cannot always say about itself: the command's options, and a folder source's keys."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from calc.core.channel import ChannelName
from calc.core.settings import Settings, in_unit

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Censored = Literal["limit", "half", "zero", "bad"]

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])([01]?[0-9])(?::?([0-5][0-9]))?", re.IGNORECASE)


def read_zone(written: object) -> tzinfo:
    text = str(written).strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if offset := _OFFSET.fullmatch(text):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{text!r} is not a time zone. Write Europe/Berlin, UTC or +05:30, say") from None


def _text_encoding(name: str) -> str:
    try:
        "a,\n".encode(name).decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding. Write utf-8, cp1252 or shift_jis, say") from None
    return name


def _list_of_text(written: Any) -> Any:
    items = written if isinstance(written, list | tuple) else [written]
    return [str(item) if isinstance(item, int) else item for item in items]


Texts = Annotated[tuple[str, ...], BeforeValidator(_list_of_text)]


class FileOptions(Settings):
    time_column: Texts = ()
    tag_column: str | None = None
    value_column: str | None = None
    good_quality: Texts = ()
    date_order: DateOrder | None = None
    stamp: Literal["start", "end"] | None = None
    interval: Annotated[float, in_unit("s", positive=True, at_most=366 * 86400)] | None = None
    timezone: Annotated[tzinfo, PlainValidator(read_zone)] | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    censored: dict[ChannelName, Censored] = Field(default_factory=dict)

    def spell(self, key: str, value: str) -> str:
        """An option as its user would write it, for a message's cure."""
        return f"--{key.replace('_', '-')} {value}"
