"""The plant file as strangers see it: with no secret, comment, or setting that concerns only the box."""

from typing import Any

import tomli_w

from config.plant_file import PlantFile

_SHOWN = ("plant", "channels", "instruments", "sources", "gas", "methodology")
# Of a source, only how it turns the wire's numbers into readings: not where it is, or who may log in.
_SHOWN_OF_A_SOURCE = ("type", "instrument", "poll", "read")


def public_text(file: PlantFile) -> str:
    """It gives the same figures. Its `[sources]` are for reading, and too incomplete to run."""
    tables: dict[str, Any] = {name: table for name, table in file.tables.items() if name in _SHOWN}
    tables["plant"] = {key: value for key, value in tables["plant"].items() if key != "data_dir"}
    if "sources" in tables:
        tables["sources"] = {
            name: {key: value for key, value in source.items() if key in _SHOWN_OF_A_SOURCE}
            for name, source in tables["sources"].items()
        }
    return tomli_w.dumps(tables)
