"""Tokens for the API. Their hashes have a file of their own, so that no command needs the store for them."""

import fcntl
import hashlib
import hmac
import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from calc.core.errors import BadInput, Failure, suggest
from config.atomic_write import atomic_write, share_with_folder

if TYPE_CHECKING:
    from config.plant import Plant

FILE_NAME = "tokens.json"
_LONGEST_NAME = 100


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"


@dataclass(frozen=True)
class Token:
    id: str
    holder: str
    role: str
    created: str
    sha256: str  # the secret is 256 random bits, so a slow or salted hash would add nothing
    revoked: str | None = None


class Tokens:
    """The file is read for each question, so that a change takes effect at once."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME

    def all(self) -> list[Token]:
        try:
            return [Token(**row) for row in json.loads(self._path.read_bytes())]
        except FileNotFoundError:
            return []
        except OSError as error:
            raise Failure(f"{self._path} cannot be read: {error.strerror}") from error
        except (ValueError, TypeError) as error:
            raise Failure(f"{self._path} is damaged: delete it, and create the tokens anew") from error

    def valid(self) -> list[Token]:
        return [token for token in self.all() if not token.revoked]

    def find(self, secret: str) -> Token | None:
        digest = _digest(secret)
        return next((each for each in self.valid() if hmac.compare_digest(each.sha256, digest)), None)

    def create(self, holder: str, role: str) -> str:
        """Returns the secret, which is kept nowhere."""
        holder = holder.strip()
        if not holder or not holder.isprintable() or len(holder) > _LONGEST_NAME:
            raise BadInput(f"name the token's holder in one line of up to {_LONGEST_NAME} characters")
        number = secrets.token_hex(4)
        secret = f"gl_{number}_{secrets.token_urlsafe(32)}"
        with self._changing() as tokens:
            tokens.append(Token(number, holder, Role(role).value, _now(), _digest(secret)))
        return secret

    def revoke(self, name: str) -> list[Token]:
        """The token with that id, or all of that holder. They stay listed, for the audit trail."""
        with self._changing() as tokens:
            valid = [each for each in tokens if not each.revoked]
            if not (chosen := [each for each in valid if name in (each.id, each.holder)]):
                names = [word for each in valid for word in (each.id, each.holder)]
                raise BadInput(f"no valid token has the id or the holder {name!r}. {suggest(name, names)}")
            tokens[:] = [replace(each, revoked=_now()) if each in chosen else each for each in tokens]
        return chosen

    @contextmanager
    def _changing(self) -> Iterator[list[Token]]:
        lock_path = self._path.with_suffix(".lock")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with lock_path.open("ab") as lock:
                share_with_folder(lock_path)
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield (tokens := self.all())
                with atomic_write(self._path, access="shared") as draft:
                    draft.write_text(
                        json.dumps([asdict(each) for each in tokens], indent=1), encoding="utf-8"
                    )
        except OSError as error:
            raise Failure(f"{self._path} cannot be written, and is as it was: {error.strerror}") from error


def refuse_unguarded(plant: "Plant") -> None:
    """An address that other machines reach must have a token to ask them for."""
    if plant.http and not plant.http.listen.is_loopback and not Tokens(plant.file.data_dir).valid():
        path = plant.file.path
        raise BadInput(
            f"{path}: http.listen: other machines can reach {plant.http.listen}, and no token exists. "
            f"Make one with `gasledger token create {path} NAME`, or listen on 127.0.0.1"
        )


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
