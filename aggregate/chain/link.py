"""The links of the hash chain: how one is made, and how a stranger checks them. See docs/evidence.md."""

import hashlib
import json
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from aggregate.chain.day_digests import ALL_DAYS, DayDigests, Days, Runs, day_number
from aggregate.chain.head import Head
from calc.core.errors import Failure
from config.atomic_write import atomic_write

KEY_FILE = "signing.key"
NO_LINK = "0" * 64
_one_at_a_time = threading.Lock()


class SigningKey:
    """The box's own. It is made on first use, and never enters the store or a backup."""

    def __init__(self, folder: Path) -> None:
        path = folder / KEY_FILE
        try:
            _make_key_if_missing(path)
            self._key = Ed25519PrivateKey.from_private_bytes(bytes.fromhex(path.read_text()))
        except OSError as error:
            raise Failure(f"the signing key {path} cannot be used: {error.strerror}") from error
        except ValueError as error:
            raise Failure(
                f"the signing key {path} is damaged: put your copy there, or remove it to have a new one made"
            ) from error
        self.public = self._key.public_key().public_bytes_raw().hex()

    def sign(self, content: bytes) -> str:
        return self._key.sign(content).hex()


def _make_key_if_missing(path: Path) -> None:
    """The store's lock keeps other processes out."""
    with _one_at_a_time:
        if not path.exists():
            with atomic_write(path, access="private") as draft:
                draft.write_text(Ed25519PrivateKey.generate().private_bytes_raw().hex() + "\n")


def is_signed(content: bytes, signature: str, public_key: str) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key)).verify(
            bytes.fromhex(signature), content
        )
    except (InvalidSignature, ValueError):
        return False
    return True


@dataclass(frozen=True)
class Link:
    body: str  # JSON, with `number`, `previous`, `time`, `key` and `kind`, then what that kind holds
    signature: str  # of the body, by its `key`

    @classmethod
    def after(
        cls, previous: "Link | None", time: int, kind: str, content: Mapping[str, Any], key: SigningKey
    ) -> "Link":
        place = {"number": previous.number + 1, "previous": previous.hash} if previous else {}
        head = {"number": 1, "previous": NO_LINK} | place | {"time": time, "key": key.public, "kind": kind}
        body = json.dumps(head | dict(content), separators=(",", ":"), allow_nan=False)
        return cls(body, key.sign(body.encode()))

    @cached_property
    def fields(self) -> dict[str, Any]:
        return dict(json.loads(self.body))

    @property
    def number(self) -> int:
        return int(self.fields["number"])

    @property
    def kind(self) -> str:
        return str(self.fields["kind"])

    @property
    def hash(self) -> str:
        return hashlib.sha256(self.body.encode()).hexdigest()

    @property
    def summary(self) -> Head:
        time = datetime.fromtimestamp(self.fields["time"] // 1_000_000, UTC).isoformat()
        return {
            "number": self.number,
            "hash": self.hash,
            "time": time,
            "key": self.fields["key"],
            "signature": self.signature,
        }


def reading_faults(links: Iterable[Link], batches: Iterable[Runs], days: Days = ALL_DAYS) -> Iterator[str]:
    """Holds readings, earliest days first, against the chain, and names each day that differs."""
    seals: list[tuple[int | None, int, dict[str, Any]]] = [
        (link.number, link.fields["lots"][1], link.fields["days"])
        for link in links
        if link.kind == "readings"
    ]
    digests = DayDigests([last for _, last, _ in seals])
    digests.take(batches)
    for seal, (number, _, sealed) in enumerate([*seals, (None, 0, {})]):
        found = digests.by_day(seal)
        for day in sorted({*found, *sealed}):
            if not days[0] <= day_number(day) <= days[1] or found.get(day) == sealed.get(day):
                continue
            have, want = (each.get(day, [0])[0] for each in (found, sealed))
            if number is None:
                yield f"{day} (UTC) has {have:,} reading(s) that the chain does not hold"
            elif have == want:
                yield f"{day} (UTC) has a reading that was changed after link {number} sealed it"
            else:
                yield f"{day} (UTC) has {have:,} reading(s) where link {number} sealed {want:,}"


def chain_faults(links: Iterable[Link]) -> Iterator[str]:
    """Nothing, if these are a whole chain from its first link."""
    previous, expected = NO_LINK, 1
    for link in links:
        if link.number != expected:
            yield f"the chain has link {link.number} where link {expected} should be"
        elif link.fields["previous"] != previous:
            yield f"link {link.number} of the chain does not follow from the one before it"
        if not is_signed(link.body.encode(), link.signature, link.fields["key"]):
            yield f"link {link.number} of the chain ({link.kind}) does not match its signature"
        previous, expected = link.hash, link.number + 1
