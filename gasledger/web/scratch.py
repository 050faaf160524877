"""Room for uploads and packages. It is in the data folder, since a box's /tmp is often its memory."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from calc.core.errors import Failure

_PREFIX = "http-scratch-"


@contextmanager
def scratch_folder(data_dir: Path) -> Iterator[Path]:
    try:
        with TemporaryDirectory(prefix=_PREFIX, dir=data_dir, ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise Failure(f"{data_dir} cannot be written ({error.strerror}): make room, and try again") from error


def clear_scratch(data_dir: Path) -> None:
    """What a crash left behind."""
    for folder in data_dir.glob(f"{_PREFIX}*"):
        shutil.rmtree(folder, ignore_errors=True)
