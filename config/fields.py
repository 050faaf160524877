"""Kinds of value that several tables use: a secret, and an address to listen on."""

import os
import re
from dataclasses import dataclass
from ipaddress import ip_address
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


def is_loopback(host: str) -> bool:
    """No other name is looked up: what it stands for may change."""
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class HostAndPort:
    host: str
    port: int

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _read_address(written: object) -> HostAndPort:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([A-Za-z0-9.-]+)):([0-9]{1,5})", str(written))
    if not match or not 0 < int(match[3]) < 65536:
        raise ValueError(f'{written!r} is not an address and a port, such as "127.0.0.1:8470"')
    return HostAndPort(match[1] or match[2], int(match[3]))


Address = Annotated[HostAndPort, PlainValidator(_read_address)]
