"""Reads the plant file's text and finds its data. Light, since every command starts here."""

import hashlib
import os
import re
import tomllib
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calc.core.errors import BadInput

MAX_BYTES = 5_000_000


@dataclass(frozen=True)
class PlantFile:
    path: Path
    tables: dict[str, Any]
    digest: str  # of its bytes

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def data_dir(self) -> Path:
        if from_environment := os.environ.get("GASLEDGER_DATA_DIR"):
            return Path(from_environment).absolute()
        plant = self.tables.get("plant")
        written = plant.get("data_dir", "data") if isinstance(plant, dict) else "data"
        if not isinstance(written, str) or not written or "\0" in written:
            raise BadInput(f'{self.path}: plant.data_dir: give a folder as text, such as "data"')
        return self.folder / written


def read_plant_file(path: Path) -> PlantFile:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: the plant file cannot be read: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise BadInput(f"{path}: a plant file may be 5 MB at most")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        tables = tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{path}: line {line} is not UTF-8: save the plant file in that encoding") from error
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path}: this is not valid TOML: {error}{_pasting_fault(text, error)}") from error
    return PlantFile(path, tables, hashlib.sha256(content).hexdigest())


def _pasting_fault(text: str, error: Exception) -> str:
    """What a web page or a word processor leaves behind is hard to see."""
    if not (place := re.search(r"at line (\d+), column (\d+)", str(error))):
        return ""
    rest = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :]
    if rest.startswith("```"):
        return ". Remove the lines that begin with ```"
    if rest and not rest[0].isascii() and not rest[0].isalpha():
        return (
            f". The character there is {unicodedata.name(rest[0], 'not a printable one')}: type a plain one"
        )
    return ""
