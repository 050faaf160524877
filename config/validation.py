"""Reads a table into its model. Each error becomes a line that names the key and the cure."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from calc.core.errors import BadInput, suggest
from calc.core.settings import Context, KeyProblem
from config.plant_file import PlantFile

Model = TypeVar("Model", bound=BaseModel)
KeyPath = Sequence[str | int]

_MOST_SHOWN = 20
_CURES = {
    "missing": "this key is missing: add it",
    "model_type": "this should be a table of keys",
    "dict_type": "this should be a table of keys",
    "list_type": "this should be a list. For a list of tables, write the heading as [[…]]",
    "tuple_type": "this should be a list. For a list of tables, write the heading as [[…]]",
    "string_type": "this should be text in quotes",
    "date_type": "write a date as 2025-01-31",
    "date_from_datetime_parsing": "write a date as 2025-01-31",
}
_NAME = re.compile(r"[^\W\d][\w-]{0,99}")


class PlantProblems(BadInput):
    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = list(lines)
        more = [f"and {len(lines) - _MOST_SHOWN} more"] if len(lines) > _MOST_SHOWN else []
        super().__init__("\n".join([*lines[:_MOST_SHOWN], *more]))


def problem(path: KeyPath, message: str) -> str:
    """Tables in a list are counted from 1, as a person counts them in the file."""
    keys = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path if key != "[key]")
    return f"{''.join(keys).lstrip('.')}: {message}"


def read_table(model: type[Model], table: object, path: KeyPath, context: Context) -> Model:
    try:
        return model.model_validate(table, context=context)
    except ValidationError as error:
        raise PlantProblems([_describe(detail, path) for detail in error.errors()]) from None


def _describe(detail: ErrorDetails, table: KeyPath) -> str:
    path = (*table, *detail["loc"])
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return problem((*path, *cause.path), str(cause))
    if isinstance(cause, ValueError):
        return problem(path, str(cause))
    given = detail["input"]
    if detail["type"] == "literal_error" and isinstance(given, str):
        choices = re.findall(r"[^',\s]+", detail["ctx"]["expected"].replace(" or ", " "))
        cure = "Write it without quotes." if given in choices else suggest(given, choices)
        return problem(path, f"{given!r} is not known. {cure}")
    if detail["type"] in _CURES:
        return problem(path, _CURES[detail["type"]])
    return problem(path, f"{detail['msg'].replace('Input', 'this', 1)}, and it is {given!r}")


def section(file: PlantFile, name: str) -> dict[str, Any]:
    """A section whose keys are names of the user's choosing."""
    table = file.tables.get(name, {})
    if not isinstance(table, dict):
        raise PlantProblems([problem([name], f"this should hold tables such as [{name}.NAME]")])
    cure = "a name starts with a letter, and holds only letters, digits, _ and -"
    if odd := [problem([name, key], cure) for key in table if not _NAME.fullmatch(key)]:
        raise PlantProblems(odd)
    return table


def choose(table: object, key: str, choices: Mapping[Any, Any], path: KeyPath) -> Any:
    """The value of the key that says which model a table follows."""
    if not isinstance(table, dict):
        raise PlantProblems([problem(path, "this should be a table of keys")])
    names = {str(choice): choice for choice in choices}
    if key not in table:
        raise PlantProblems([problem([*path, key], f"this key is missing. Choose from: {', '.join(names)}.")])
    if (written := str(table[key])) not in names:
        raise PlantProblems(
            [problem([*path, key], f"{table[key]!r} is not known. {suggest(written, names)}")]
        )
    return names[written]


def read_all(
    wanted: Mapping[str, tuple[type[Model], object]], name: str, context: Context
) -> dict[str, Model]:
    """Reads a section's tables, and reports the problems of all of them at once."""
    models, problems = {}, []
    for key, (model, table) in wanted.items():
        try:
            models[key] = read_table(model, table, [name, key], context)
        except PlantProblems as found:
            problems += found.lines
    if problems:
        raise PlantProblems(problems)
    return models
