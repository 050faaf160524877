"""One plant's files in a place, and the order of writing that keeps them readable at every moment.

A file is first staged under its digest, where no reader of the tables looks. The manifest is then replaced,
which commits the export, and the files are moved to their names. Until they are, the manifest's reader finds
them among the staged.
"""

from collections.abc import Iterator

from aggregate.transfer.parquet_tables import SCHEMAS
from gasledger.exchange.export.destination import Destination
from gasledger.exchange.format.manifest import PLANT_FILE, Manifest, table_and_month
from gasledger.exchange.format.reader import Bundle, fetch_manifest

_PLANTS, _STAGED = "plants", "_staged"


def plants_in(destination: Destination) -> list[str]:
    """Also those whose first export is unfinished, or whose manifest is lost."""
    found = (name for top in (_PLANTS, _STAGED, *SCHEMAS) for name in destination.folders(top))
    return sorted({name.removeprefix("plant=") for name in found if name.startswith("plant=")})


class RemoteLayout:
    def __init__(self, destination: Destination, plant: str) -> None:
        self.destination, self._own = destination, f"plant={plant}"

    def key(self, name: str) -> str:
        table, _, rest = name.partition("/")
        return f"{table}/{self._own}/{rest}" if rest else f"{_PLANTS}/{self._own}/{name}"

    def staged_key(self, digest: str) -> str:
        return f"{_STAGED}/{self._own}/{digest}"

    def staged(self) -> dict[str, int]:
        return self.destination.sizes(f"{_STAGED}/{self._own}")

    def sizes(self) -> dict[str, int]:
        """Of the files that are in their places, by name."""
        sizes = {}
        for top in (_PLANTS, *SCHEMAS):
            for key, size in self.destination.sizes(f"{top}/{self._own}").items():
                rest = key.split("/", 2)[2]
                if table_and_month(name := rest if top == _PLANTS else f"{top}/{rest}") or name == PLANT_FILE:
                    sizes[name] = size
        return sizes

    def manifest(self) -> Manifest | None:
        try:
            return fetch_manifest(lambda name: self.destination.chunks(self.key(name)))
        except FileNotFoundError:
            return None

    def bundle(self, manifest: Manifest) -> Bundle:
        """It also notes each file that is missing, of another size, or unlisted, though none is read."""
        staged, sizes = self.staged(), self.sizes()  # in the order in which a file moves

        def chunks(name: str) -> Iterator[bytes]:
            if (key := self.staged_key(manifest.files[name].sha256)) in staged:
                try:
                    yield from self.destination.chunks(key)
                    return
                except FileNotFoundError:
                    pass  # it has just been moved to its name
            yield from self.destination.chunks(self.key(name))

        bundle = Bundle(manifest, chunks)
        for name, listed in manifest.files.items():
            if self.staged_key(listed.sha256) not in staged and sizes.get(name) != listed.size:
                bundle.fault(
                    f"{name} has another size than was sent" if name in sizes else f"{name} is missing"
                )
        for name in sorted(sizes.keys() - manifest.files.keys()):
            if name.startswith("readings/"):
                bundle.fault(f"{name} is not part of the export, and would count twice in a query")
        return bundle

    def move_into_place(self, manifest: Manifest) -> None:
        staged = self.staged()
        for name, listed in manifest.files.items():
            if (key := self.staged_key(listed.sha256)) in staged:
                self.destination.move(key, self.key(name))

    def tidy(self, manifest: Manifest) -> None:
        """A month's hours can cease to exist, and a staged file can be overtaken by a newer one."""
        for key in (*map(self.key, self.sizes().keys() - manifest.files.keys()), *self.staged()):
            self.destination.remove(key)
