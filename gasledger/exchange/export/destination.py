"""Where exports go: a folder, or a bucket. In both, a file appears whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, Self

from calc.core.errors import BadInput, Failure
from config.atomic_write import atomic_write, sync
from config.tables.export import BUCKET, Export, checked_endpoint, place_from
from gasledger.exchange.format.folders import plain_chunks, sizes_below


class Destination(Protocol):
    """Keys are paths with slashes."""

    def chunks(self, key: str) -> Iterator[bytes]:
        """Raises FileNotFoundError."""

    def sizes(self, folder: str) -> dict[str, int]:
        """Of all the files below it, by key."""

    def folders(self, folder: str) -> list[str]: ...

    def put(self, key: str, path: Path) -> None: ...

    def move(self, key: str, to: str) -> None: ...

    def remove(self, key: str) -> None: ...


@dataclass(frozen=True)
class Address:
    """Without keys of its own, it takes the environment's, so it can be sent to another machine."""

    destination: str
    endpoint: str | None = None
    region: str | None = None
    keys: tuple[str, str] | None = field(default=None, repr=False)

    @classmethod
    def typed(cls, destination: str, endpoint: str | None) -> Self:
        try:
            own = cls(place_from(destination, Path()), endpoint and checked_endpoint(endpoint))
        except ValueError as error:
            raise BadInput(str(error)) from error
        if endpoint and not BUCKET.fullmatch(destination):
            raise BadInput(f"--endpoint is for a bucket, and {destination} is a folder")
        return own

    @classmethod
    def configured(cls, export: Export) -> Self:
        name, secret = export.access_key_id, export.secret_access_key
        keys = (name.reveal(), secret.reveal()) if name and secret else None
        return cls(export.to, export.endpoint, export.region, keys)

    def open(self) -> Destination:
        if not BUCKET.fullmatch(self.destination):
            return Folder(Path(self.destination))
        try:
            from gasledger.exchange.export.s3 import Bucket
        except ImportError as error:
            raise BadInput("a bucket needs an extra: install gasledger again, with [s3]") from error
        return Bucket(self.destination, self.endpoint, self.region, self.keys)


class Folder:
    def __init__(self, root: Path) -> None:
        self._root = root

    def chunks(self, key: str) -> Iterator[bytes]:
        return plain_chunks(self._root, key)

    def sizes(self, folder: str) -> dict[str, int]:
        with self._failing():
            return sizes_below(self._root, folder)

    def folders(self, folder: str) -> list[str]:
        with self._failing(), suppress(FileNotFoundError, NotADirectoryError):
            return [path.name for path in (self._root / folder).iterdir() if path.is_dir()]
        return []

    def put(self, key: str, path: Path) -> None:
        with (
            self._failing(),
            atomic_write(self._made_way_for(key), hidden=True) as draft,  # readers of Parquet folders skip it
            path.open("rb") as source,
            draft.open("xb") as file,  # "x" follows no link that another has put there
        ):
            shutil.copyfileobj(source, file)

    def move(self, key: str, to: str) -> None:
        with self._failing():
            sync((self._root / key).replace(self._made_way_for(to)).parent)

    def remove(self, key: str) -> None:
        with self._failing():
            (self._root / key).unlink(missing_ok=True)

    def _made_way_for(self, key: str) -> Path:
        path = self._root
        for part in key.split("/")[:-1]:
            if (path := path / part).is_symlink():  # others write here too
                raise Failure(f"{path} is a symbolic link, and is not followed: put a folder there")
        path.mkdir(parents=True, exist_ok=True)
        return self._root / key

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Failure(f"{error.filename or self._root} cannot be used: {error.strerror}") from error
