"""The folders that `make.py` made, one for each release."""

import gzip
import json
import shutil
import tarfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

from tests.releases.product import clock_at


@dataclass(frozen=True)
class Release:
    folder: Path

    def __str__(self):
        return self.folder.name

    @cached_property
    def answers(self):
        """What the release itself said of its store."""
        readings = json.loads(gzip.decompress((self.folder / "readings.json.gz").read_bytes()))
        return json.loads((self.folder / "answers.json").read_text()) | {"readings": readings}

    def a_day_later(self):
        return clock_at(str(datetime.fromisoformat(self.answers["made"]) + timedelta(days=1)))

    def unpack(self, target):
        """Its plant file and its data folder. Returns the plant file."""
        with tarfile.open(self.folder / "data.tar.gz") as archive:
            for member in (each for each in archive if each.isfile()):
                (path := target / member.name).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.extractfile(member).read())
                path.chmod(member.mode)
        return Path(shutil.copy(self.folder / "plant.toml", target))

    def copy_of(self, name, target):
        return shutil.copytree(self.folder / name, target / name)


RELEASES = [Release(path.parent) for path in sorted(Path(__file__).parent.glob("*/answers.json"))]
FIRST = Release(Path(__file__).parent / "0.1.0")
