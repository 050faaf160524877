"""Units as files spell them, and their conversion to a channel's."""

import re
import unicodedata

from calc.core.channel import Channel
from calc.core.errors import BadInput
from calc.core.units import Unit, parse_unit
from ingest.files.core.errors import quoted

_NO_UNIT = ("", "-", "–", "--")
_IN_ANY_CASE = (
    "m3 Nm3 Sm3 scf scfm scfh cfm gal gpm MGD kg kWh MWh kW kPa hPa Pa bar barg mbar mbarg psi psig psia ppm "
    "degC degF h hr d day min"
)
_PARTS = {part.casefold(): part for part in _IN_ANY_CASE.split()}
_SPELLINGS = {
    r"(?:°|deg(?:rees?)?)?[ _.]?c(?:elsius)?": "degC",
    r"(?:°|deg(?:rees?)?)?[ _.]?f(?:ahrenheit)?": "degF",
    r"vol\.?[ -]?%|% ?(?:vol\.?|v/v)": "%",
    r"mg ?/? ?l": "mg/L",
    r"m3h": "m3/h",
    r"nm3h": "Nm3/h",
}


def known_unit(text: str) -> Unit | None:
    text = _bare(text)
    if not text or len(text) > 40:
        return None
    usual = next(
        (unit for spelt, unit in _SPELLINGS.items() if re.fullmatch(spelt, text, re.IGNORECASE)), text
    )
    for spelling in (usual, re.sub(r"\w+", lambda part: _PARTS.get(part[0].casefold(), part[0]), usual)):
        try:
            return parse_unit(spelling)
        except ValueError:
            continue
    return None


def conversion(written: str, name: str, channel: Channel, where: str) -> tuple[float, float]:
    """The scale and offset to the channel's unit. Raises BadInput rather than guess."""
    text, own = _bare(written), channel.unit
    if text in _NO_UNIT or text in map(_bare, (own.text, *channel.mislabelled)):
        return 1.0, 0.0
    unit = known_unit(text)
    same_letters = text.casefold() == _bare(own.text).casefold()
    if same_letters and (unit is None or not unit.fits(own)):
        return 1.0, 0.0
    if unit is None:
        cause = "which is not a known unit"
    elif same_letters and unit.scale != channel.written_unit.scale:
        cause = f"which differs from {own} only in letter case"
    elif own.gauge and unit.fits(own) and not unit.gauge and not unit.text.endswith(("bara", "psia")):
        cause = "which may be a gauge or an absolute pressure"
    elif found := channel.conversion_from(unit.text):
        return found
    else:
        cause = f"which does not convert to {own}"
        if unit.fits(own):
            cause += " without [plant] barometric_pressure"
    raise BadInput(
        f"{where} is in {quoted(text)}, {cause}. Correct the file, or, if the values are in {own}, add "
        f"mislabelled = [{quoted(text)}] to the channel {name}."
    )


def _bare(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("μ", "µ").strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text
