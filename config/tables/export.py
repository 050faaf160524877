"""The `[export]` table."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, PlainValidator, ValidationInfo, model_validator

from calc.core.settings import KeyProblem, Seconds, Settings, context
from config.fields import Secret

BUCKET = re.compile(r"s3://([A-Za-z0-9][A-Za-z0-9._-]*)(?:/(.*))?")


def place_from(written: object, folder: Path) -> str:
    """An `s3://` address, or a folder's full path."""
    if not isinstance(written, str) or not written or "\0" in written:
        raise ValueError('give a folder, or a bucket as "s3://BUCKET/PREFIX"')
    if re.match(r"[A-Za-z][A-Za-z0-9+]+:/", written) and not BUCKET.fullmatch(written):
        raise ValueError(f'{written!r} is no folder: give a bucket as "s3://BUCKET/PREFIX"')
    return written if BUCKET.fullmatch(written) else str((folder / written).absolute())


def checked_endpoint(written: str) -> str:
    if not re.fullmatch(r"https?://[A-Za-z0-9.:\[\]_-]+(/[!-~]*)?", written):
        raise ValueError('give the store\'s address, such as "https://s3.example.org"')
    return written.rstrip("/")


def _read_place(written: object, info: ValidationInfo) -> str:
    return place_from(written, context(info).folder)


class Export(Settings):
    to: Annotated[str, PlainValidator(_read_place)]
    every: Seconds = 86_400
    endpoint: Annotated[str, AfterValidator(checked_endpoint)] | None = None
    region: str | None = None
    access_key_id: Secret | None = None
    secret_access_key: Secret | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.every < 1:
            raise KeyProblem("every", 'give a second or more, such as "1 d"')
        for key in ("endpoint", "region", "access_key_id", "secret_access_key"):
            if getattr(self, key) and not BUCKET.fullmatch(self.to):
                raise KeyProblem(key, "it is for a bucket, and `to` names a folder")
        if bool(self.access_key_id) != bool(self.secret_access_key):
            raise KeyProblem("secret_access_key", "give it and access_key_id together, or neither")
        return self
