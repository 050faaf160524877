import pytest

from tests.ingest.files.reading import read_path


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "readings.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_path(path, **options)

    return read


@pytest.fixture(params=["one block", "many blocks"])
def any_block_size(request, monkeypatch):
    if request.param == "many blocks":
        monkeypatch.setattr("ingest.files.formats.delimited.BLOCK_BYTES", 30)
