"""A bucket of an S3-compatible store, as a place for exports."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from obstore.exceptions import BaseError
from obstore.store import S3Store

from calc.core.errors import BadInput, Failure
from config.tables.export import BUCKET
from gasledger.exchange.format.folders import CHUNK

RETRIES = 4
_PATIENCE = timedelta(minutes=30)  # for one request: a part of 5 MB on a poor mobile link


class Bucket:
    def __init__(
        self, url: str, endpoint: str | None, region: str | None, own_keys: tuple[str, str] | None
    ) -> None:
        self._name, match, given = url, BUCKET.fullmatch(url), os.environ.get
        assert match is not None
        keys = own_keys or (given("AWS_ACCESS_KEY_ID"), given("AWS_SECRET_ACCESS_KEY"))
        if not all(keys):  # the library would go and ask a cloud's metadata service
            raise BadInput(
                f"{self._name} needs keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
                "or access_key_id and secret_access_key in [export]"
            )
        endpoint = endpoint or given("AWS_ENDPOINT_URL_S3") or given("AWS_ENDPOINT_URL")
        settings = {"access_key_id": keys[0], "secret_access_key": keys[1], "endpoint": endpoint}
        config: Any = {key: value for key, value in (settings | {"region": region}).items() if value}
        with self._failing():
            self._store = S3Store(
                match[1],
                prefix=(match[2] or "").strip("/") or None,
                config=config,
                client_options={"allow_http": (endpoint or "").startswith("http:"), "timeout": _PATIENCE},
                retry_config={"max_retries": RETRIES},
            )

    def chunks(self, key: str) -> Iterator[bytes]:
        with self._failing(is_read=True):
            yield from map(bytes, self._store.get(key).stream(CHUNK))

    def sizes(self, folder: str) -> dict[str, int]:
        with self._failing():
            return {each["path"]: each["size"] for page in self._store.list(folder) for each in page}

    def folders(self, folder: str) -> list[str]:
        with self._failing():
            found = self._store.list_with_delimiter(folder)["common_prefixes"]
        return [path.rpartition("/")[2] for path in found]

    def put(self, key: str, path: Path) -> None:
        with self._failing():
            self._store.put(key, path, max_concurrency=2)

    def move(self, key: str, to: str) -> None:
        """The store copies it, so nothing crosses the link again."""
        with self._failing():
            self._store.rename(key, to)

    def remove(self, key: str) -> None:
        with self._failing():
            self._store.delete(key)

    @contextmanager
    def _failing(self, *, is_read: bool = False) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError, ValueError) as error:
            if is_read and isinstance(error, FileNotFoundError):
                raise
            said = re.search(r"<Message>(.*?)</Message>", str(error))
            cause = said[1] if said else str(error).partition("\n")[0]
            raise Failure(
                f"{self._name} cannot be used ({cause:.300}): check the link, the address and the keys"
            ) from error
