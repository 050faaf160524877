"""The methodologies, by name and version. Each is imported only if a plant uses it."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a command imports the types of the results, and must not load polars for them
    from calc.methodologies.base import Methodology

METHODOLOGIES = {
    "AMS-III.H": {
        16: "calc.methodologies.ams_iii_h.v16_v19:Version16",
        19: "calc.methodologies.ams_iii_h.v16_v19:Version19",
    },
    "AMS-III.G": {
        8: "calc.methodologies.ams_iii_g.v08:Version8",
        1: "calc.methodologies.ams_iii_g.v01:Version1",
    },
    "AMS-III.F": {
        9: "calc.methodologies.ams_iii_f.v09:Version9",
        12: "calc.methodologies.ams_iii_f.v12:Version12",
    },
    "AM0013": {4: "calc.methodologies.am0013.v04:Version4"},
}


def methodology_model(name: str, version: int) -> type["Methodology"]:
    model: type[Methodology] = resolve_name(METHODOLOGIES[name][version])
    return model
