"""The spellings of a calendar date. A file has few distinct dates, so these are read one by one."""

import re
import unicodedata
from datetime import date
from functools import lru_cache

from ingest.files.options import DateOrder

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

# A time of day, with its zone. Both Python and polars read this pattern.
CLOCK = (
    r"(?i)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]+))?)?"
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
    r"(?:\s*(?P<zone>(?:utc|gmt)?\s?[-+][0-9]{1,2}(?::?[0-9]{2})?\b|(?:z|utc|gmt)\b))?"
)

# English, German, French, Spanish, Portuguese, Italian, Dutch and Indonesian, without accents.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt maret",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus agustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_FILLERS = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|at|de|t"
)
_PLAIN = re.compile(r"[a-z0-9\s.,/_'-]{5,60}")


def read_date(text: str, order: DateOrder) -> date | None:
    """`order` counts only where the spelling leaves it open."""
    parts = _parts(text)
    if parts is None:
        return None
    (first, second, third), named = parts
    if len(first) == 4:
        order = "ymd"
    elif named == 0:
        order = "mdy"
    elif named == 1 and (len(third) == 4 or order == "mdy"):
        order = "dmy"
    elif len(third) == 4 and order == "ymd":
        return None
    fields = dict(zip(order, (first, second, third), strict=True))
    if named not in (None, order.index("m")) or len(fields["y"]) not in (2, 4):
        return None
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 1900 if year >= 69 else 2000
    try:
        return date(year, int(fields["m"]), int(fields["d"])) if 1800 <= year <= 2999 else None
    except ValueError:
        return None


def has_short_year(text: str) -> bool:
    parts = _parts(text)
    return parts is not None and all(len(part) < 4 for part in parts[0])


def looks_like_date(cell: str) -> bool:
    """True for a date with or without a time, but not for a bare number."""
    if len(cell) > 80 or cell.replace(".", "", 1).isdigit():
        return False
    return _parts(re.sub(CLOCK, " ", cell)) is not None or bool(
        re.fullmatch(r"[0-9]{8}[T _][0-9]{4,6}Z?", cell)
    )


def looks_like_clock(cell: str) -> bool:
    """A workbook gives a bare time as one on the day from which it counts."""
    return bool(re.fullmatch(CLOCK, re.sub(r"^(?:1899-12-3[01]|1900-01-01|1904-01-0[12])[ T]", "", cell)))


@lru_cache(maxsize=4096)
def _parts(text: str) -> tuple[tuple[str, str, str], int | None] | None:
    """The three numbers, and which of them was a month's name."""
    plain = unicodedata.normalize("NFKD", re.sub("[年月日년월일]", " ", text)).casefold()
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    if not _PLAIN.fullmatch(plain):
        return None
    words = [word for word in re.findall(r"[0-9]+|[a-z]+", plain) if not _FILLERS.fullmatch(word)]
    if len(words) == 1 and re.fullmatch(r"(?:19|20)[0-9]{6}", words[0]):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    names = [place for place, word in enumerate(words) if word.isalpha()]
    if len(words) != 3 or len(names) > 1:
        return None
    for place in names:
        word = words[place]
        months = [n for n, known in enumerate(_MONTHS, 1) if len(word) >= 3 and f" {word}" in f" {known}"]
        if len(months) != 1:
            return None
        words[place] = str(months[0])
    if any(len(word) not in (1, 2, 4) for word in words):
        return None
    return (words[0], words[1], words[2]), names[0] if names else None
