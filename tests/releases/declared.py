"""The parts of the interface that the product declares, and that can be listed without a plant."""

import inspect
import re
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from pkgutil import resolve_name
from typing import Annotated, Literal, get_args, get_origin

import typer
from pydantic import AfterValidator, BaseModel

from tests.releases.product import defined, sources

_TABLES = {
    "plant": ("Identity", "config"),
    "channels.NAME": ("Channel", "calc"),
    "gas.NAME": ("Stream", "calc"),
    "instruments.NAME": ("Instrument", "calc"),
    "http": ("Http", "config"),
    "backup": ("Backup", "config"),
    "export": ("Export", "config"),
    "outputs": ("Outputs", "gasledger"),
    "alerts": ("Alerts", "gasledger"),
    "investment-file": ("Investment", "config"),
}
_UNITS_IN_THE_MANUAL = """
    m3 L ft3 gal cfm cfh gpm gpd MGD MLD Nm3 Sm3 scf scfm scfh scfd mg g kg t kt lb short_ton
    J kJ MJ GJ TJ Wh kWh MWh GWh Btu MMBtu W kW MW GW Pa hPa kPa MPa bar mbar psi atm mmH2O inH2O
    mbarg barg psig kPa(g) degC degF K ms s min h d week month yr % ppm 1 bool
"""


def _need(required):
    return "required" if required else "optional"


def commands():
    app = inspect.getmodule(defined("main", "gasledger.cli")).app
    return dict(_command("gasledger", typer.main.get_command(app)))


def _command(name, command):
    yield name, set()
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        words = {_need(each.required), *(word for _, word in _parts("", each.type_descriptor.annotation))}
        if each.multiple or each.nargs == -1:
            words.add("repeatable")
        if each in arguments:
            yield f"{name} #{arguments.index(each) + 1}", {*words, (each.metavar or each.name).upper()}
            continue
        words.add("a switch" if each.is_flag else "takes a value")
        if not each.is_flag and each.default is not None:
            words.add(f"by default {each.default}")
        yield from ((f"{name} {flag}", words) for flag in (*each.opts, *each.secondary_opts))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", inner)


def methodologies():
    """Each one's name, version and model."""
    for name, versions in defined("METHODOLOGIES", "calc").items():
        yield from ((name, version, resolve_name(model)) for version, model in versions.items())


def plant_file_keys():
    models = {key: defined(*where) for key, where in _TABLES.items()}
    models |= {f"sources({x})": defined("source_model", "ingest")(x) for x in defined("PROTOCOLS", "ingest")}
    models |= {f"methodology({name} v{version})": model for name, version, model in methodologies()}
    keys = {"sections": set(defined("SECTIONS", "config")), "units": set(_known_units())}
    for key, model in models.items():
        keys |= {key: set(), **dict(_table(key, model))}
    for name in defined("instruments", "ingest")():
        keys[f"profile({name})"] = set(defined("profile", "ingest")(name).points)
    return keys


def _known_units():
    parse = defined("parse_unit", "calc")
    for unit in _UNITS_IN_THE_MANUAL.split():
        with suppress(ValueError):
            parse(unit)
            yield unit


def _table(path, model):
    model.model_rebuild()
    for name, field in model.model_fields.items():
        key, words = f"{path}.{field.alias or name}", {_need(field.is_required())}
        if name == "defaults":
            words |= {default.name for default in model.DEFAULTS}
        for inner, part in _parts(key, Annotated[field.annotation, None, *field.metadata]):
            if isinstance(part, str):
                words.add(part)
            else:
                yield inner, set()
                yield from _table(inner, part)
        yield key, words


def _parts(key, kind):
    """The allowed words and the inner tables of a key's type, each with its path."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Literal:
        yield from ((key, str(word)) for word in inner)
    elif isinstance(kind, AfterValidator):  # `one_of` keeps its words in a closure
        words = inspect.getclosurevars(kind.func).nonlocals.get("choices", ())
        yield from ((key, word) for word in words)
    elif origin:
        key += ".NAME" if origin in (dict, Mapping) else "[]" if origin in (list, tuple) else ""
        yield from (part for each in inner for part in _parts(key, each))
    elif isinstance(kind, type) and issubclass(kind, Enum):
        yield from ((key, str(member.value)) for member in kind)
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        yield key, kind


def environment_variables():
    reading = (text for text in sources().values() if re.search(r"\benviron\b|\bgetenv\b", text))
    names = (re.findall(r'(?<!setdefault\()"([A-Z]+(?:_[A-Z0-9]+)+)"', text) for text in reading)
    return {name: set() for each in names for name in each}
