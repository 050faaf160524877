"""The signed list of a package's or an export's files, and the moment at which they were taken."""

import hashlib
import json
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
)

from aggregate.chain.link import SigningKey, is_signed
from aggregate.store.clock import NOT_BEFORE
from calc.core.errors import Failure
from gasledger.exchange.format.releases import Age, age_of, is_release, this_release

FORMAT = 1
MANIFEST, PLANT_FILE = "manifest.json", "plant.toml"
LARGEST_MANIFEST = 50_000_000  # bytes
_YEAR_2200 = 7_258_118_400_000_000
_PREAMBLE = b"gasledger manifest\n"  # so that no manifest can pass for a link of the chain
_TABLE_FILE = re.compile(
    r"(readings|samples|hours|entries|chain)/month=([12][0-9]{3}-(?:0[1-9]|1[0-2]))/[a-z0-9-]{1,60}\.parquet"
)
_DOCUMENT = re.compile(r"[A-Za-z][A-Za-z0-9-]{0,60}\.[a-z]{1,5}")

Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Damaged(Failure):
    """Files that came from elsewhere cannot be used."""


class _Fields(BaseModel):
    """It gives back just the fields that it was given, since the signature is of those.

    So a field that a release adds with a default breaks no earlier signature, and nor does an unknown one.
    """

    model_config = ConfigDict(frozen=True, extra="allow", strict=True)

    @model_serializer(mode="wrap")
    def _as_given(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialise(self).items() if key in self.model_fields_set}


class Listed(_Fields):
    size: int = Field(ge=0)
    sha256: Hash

    @classmethod
    def of(cls, path: Path) -> Self:
        with path.open("rb") as file:
            return cls(size=path.stat().st_size, sha256=hashlib.file_digest(file, "sha256").hexdigest())


class Manifest(_Fields):
    format: int = FORMAT
    release: str = Field(default_factory=this_release)
    kind: Literal["package", "export"]
    plant: str
    key: Hash
    first_link: Hash  # the same for as long as the plant's store lasts
    links: int = Field(ge=1)
    head: Hash
    lot: int = Field(ge=0, lt=2**31)  # the last that the chain has sealed
    clock: int = Field(ge=NOT_BEFORE, lt=_YEAR_2200)
    dates: dict[Literal["period", "first", "last"], str | None] = {}  # a package's period
    files: dict[str, Listed]
    signature: str = ""

    def _content(self) -> bytes:
        fields = self.model_dump(exclude={"signature"})
        return _PREAMBLE + json.dumps(fields, sort_keys=True, separators=(",", ":")).encode()

    def signed_by(self, key: SigningKey) -> Self:
        own = self.model_copy(update=dict(self) | {"key": key.public})  # its defaults are written too
        return own.model_copy(update={"signature": key.sign(own._content())})

    @property
    def is_signed(self) -> bool:
        return is_signed(self._content(), self.signature, self.key)

    @property
    def age(self) -> Age:
        """Of the release that wrote it, beside this one."""
        return age_of(self.release)

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(self.model_dump(), indent=1) + "\n", encoding="ascii")

    def files_of(self, table: str) -> list[tuple[str, str]]:
        """Each one's name and month, earliest first."""
        found = ((name, table_and_month(name)) for name in sorted(self.files))
        return [(name, own[1]) for name, own in found if own and own[0] == table]


def file_name(table: str, month: str, stem: str | None = None) -> str:
    return f"{table}/month={month}/{stem or table}.parquet"


def readings_name(month: str, lots: tuple[int, int]) -> str:
    return file_name("readings", month, f"lots-{lots[0]:07d}-{lots[1]:07d}")


def table_and_month(name: str) -> tuple[str, str] | None:
    return (match[1], match[2]) if (match := _TABLE_FILE.fullmatch(name)) else None


def read_json(name: str, content: bytes) -> Any:
    """A key that is given twice would show a person one figure, and a program another."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            raise ValueError("it gives a key twice")
        return fields

    try:
        return json.loads(content, object_pairs_hook=once_each)
    except (ValueError, RecursionError) as error:
        raise Damaged(f"{name} is damaged: {error}") from error


def read_manifest(content: bytes) -> Manifest:
    fields = read_json(MANIFEST, content)
    if isinstance(fields, dict) and fields.get("format", FORMAT) != FORMAT:
        found = f"{MANIFEST} has format {fields['format']!r:.20}"
        raise Damaged(f"{found}, and this release reads format {FORMAT}: upgrade gasledger")
    try:
        manifest = Manifest.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the whole"
        raise Damaged(f"{MANIFEST} is damaged: {where:.200}: {first['msg']}") from error
    if not is_release(release := fields.get("release", "")):
        raise Damaged(f"{MANIFEST} names the release {release!r:.40}, and gasledger has no such release")
    unknown = [key for each in (manifest, *manifest.files.values()) for key in each.model_extra or ()]
    if unknown and manifest.age != "later":
        raise Damaged(f"{MANIFEST} is damaged: {unknown[0]!r:.200} is no field of the format")
    for name in manifest.files:
        if name == MANIFEST or not (table_and_month(name) or _DOCUMENT.fullmatch(name)):
            cure = f" in this release: upgrade gasledger to {release}" * (manifest.age == "later")
            raise Damaged(f"{MANIFEST} lists {name!r:.200}, which is no name of the format{cure}")
    return manifest
