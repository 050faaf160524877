"""Passwords stay out of the plant file, which is handed to verifiers."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from calc.core.errors import BadInput
from calc.core.settings import context


@dataclass(frozen=True)
class SecretReference:
    """Read only when it is used, so that `totals` runs for someone who may not see the password."""

    written: str
    folder: Path

    def reveal(self) -> str:
        place, _, name = self.written.partition(":")
        if place == "env":
            if name not in os.environ:
                raise BadInput(f"{self.written}: the environment variable {name} is not set")
            return os.environ[name]
        try:
            return (self.folder / name).read_text(encoding="utf-8").rstrip("\r\n")
        except (OSError, ValueError) as error:
            raise BadInput(f"{self.written}: the secret cannot be read: {error}") from error


def _read_secret(written: object, info: ValidationInfo) -> SecretReference:
    if not isinstance(written, str) or not written.startswith(("env:", "file:")):
        raise ValueError('a secret is not written in the plant file: give "env:NAME" or "file:PATH"')
    return SecretReference(written, context(info).folder)


def _read_path(written: object, info: ValidationInfo) -> Path:
    if not isinstance(written, str) or not written or "\0" in written:
        raise ValueError("give a path as text; a relative one starts at the plant file's folder")
    return context(info).folder / written


Secret = Annotated[SecretReference, PlainValidator(_read_secret)]
LocalPath = Annotated[Path, PlainValidator(_read_path)]
