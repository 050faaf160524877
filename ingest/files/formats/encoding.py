"""Turns a text file's bytes into UTF-8 with plain line ends."""

import codecs
import unicodedata
from collections.abc import Collection

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "gb18030",
    "cp932", "cp949", "cp950", "cp850", "cp866", "mac-roman",
)  # fmt: skip
_UNIT_SIGNS = ("°c", "°f", "m3")


class TextDecoder:
    """Digits are alike in all code pages, so one is chosen by the plant's own names that it spells."""

    def __init__(self, start: bytes, given: str | None, names: Collection[str]) -> None:
        self._names = [_folded(name) for name in names if not name.isascii()]
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        chosen = given and codecs.lookup(given).name.removesuffix("-sig")
        if chosen in ("utf-16", "utf-32"):
            chosen = _unmarked_utf16(start) or f"{chosen}-le"
        self._known = marked or chosen or _unmarked_utf16(start)
        self.name = self._known or "utf-8"

    def whole_lines(self, raw: bytes) -> int:
        """The length of `raw` up to its last line end."""
        for ending in ("\n".encode(self.name), "\r".encode(self.name)):
            at = raw.rfind(ending)
            while at > 0 and at % len(ending):
                at = raw.rfind(ending, 0, at + len(ending) - 1)
            if at >= 0:
                return at + len(ending)
        return 0

    def clean(self, raw: bytes) -> bytes:
        if not raw.isascii() or self.name.startswith(("utf-16", "utf-32")):
            raw = self._decode(raw).replace("\ufeff", "").encode(errors="replace")
        for stray in (b"\0", b"\x1a"):  # padding, and the end-of-file mark of DOS
            if stray in raw:
                raw = raw.replace(stray, b"")
        return raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in raw else raw

    def _decode(self, raw: bytes) -> str:
        if self._known:
            return raw.decode(self._known, "replace")
        try:
            return raw.decode()
        except UnicodeDecodeError:
            foreign = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:200])[:200_000]
            self.name = max((*_CODE_PAGES, "utf-8"), key=lambda page: self._spelled(foreign, page))
            return raw.decode(self.name, "replace")

    def _spelled(self, raw: bytes, page: str) -> tuple[int, int]:
        text = _folded(raw.decode(page, "replace"))
        # UTF-8 read as a code page leaves these letters before a degree sign or a power.
        signs = sum(sign in text and f"â{sign}" not in text for sign in _UNIT_SIGNS)
        return sum(name in text for name in self._names), signs


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0:400:2], start[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) * 0.6 and low.count(0) < len(low) * 0.1:
            return name
    return None
