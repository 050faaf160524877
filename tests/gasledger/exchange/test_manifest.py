import json

import pytest

from aggregate.chain.link import SigningKey
from gasledger.exchange.format.manifest import Damaged, Listed, Manifest, read_manifest
from gasledger.exchange.format.releases import age_of
from tests.releases.kept import FIRST

FIELDS = json.loads((FIRST.folder / "package" / "manifest.json").read_text())


class LaterListed(Listed):
    rows: int = 0


class LaterManifest(Manifest):
    attachments: int = 0
    files: dict[str, LaterListed]


def read(fields):
    return read_manifest(json.dumps(fields).encode())


def test_a_field_that_is_added_with_a_default_breaks_no_earlier_signature():
    manifest = LaterManifest.model_validate(FIELDS)
    assert manifest.is_signed
    assert LaterManifest.model_validate(manifest.model_dump()).is_signed  # as `export` hands it to the daemon
    assert not LaterManifest.model_validate(FIELDS | {"attachments": 0}).is_signed


def test_a_later_releases_field_is_signed_and_read_but_an_earlier_has_none(tmp_path):
    later = LaterManifest.model_validate(FIELDS | {"release": "99.0.0"})
    later.signed_by(SigningKey(tmp_path)).write(tmp_path / "manifest.json")
    written = json.loads((tmp_path / "manifest.json").read_text())
    assert written["attachments"] == 0
    assert read(written).is_signed
    assert not read(written | {"attachments": 1}).is_signed
    with pytest.raises(Damaged, match="'attachments' is no field of the format"):
        read(written | {"release": "0.1.0"})


@pytest.mark.parametrize("release", ["", "old", "0.1", "0.0.9", "0.1.0rc1", "0.1.0\n", "٠.١.٠"])  # noqa: RUF001
def test_a_release_that_never_was_is_refused(release):
    with pytest.raises(Damaged, match="gasledger has no such release"):
        read(FIELDS | {"release": release})


def test_a_manifest_without_a_release_is_not_taken_for_this_ones():
    with pytest.raises(Damaged, match="gasledger has no such release"):
        read({key: value for key, value in FIELDS.items() if key != "release"})


@pytest.mark.parametrize(
    ("release", "age"),
    [("0.9.3", "earlier"), ("0.10.0rc1", "earlier"), ("0.10.0+site", "same"), ("0.10.1", "later")],
)
def test_releases_are_ordered_by_their_numbers(monkeypatch, release, age):
    monkeypatch.setattr("gasledger.exchange.format.releases.this_release", lambda: "0.10.0")
    assert age_of(release) == age
