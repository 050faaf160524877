import resource
from contextlib import suppress

import duckdb
import pytest

from aggregate.store.sql import transaction


@pytest.mark.parametrize("one_more_statement", [True, False])
def test_a_failed_checkpoint_passes_only_its_own_commit_as_durable(tmp_path, one_more_statement):
    path, limits = tmp_path / "store.duckdb", resource.getrlimit(resource.RLIMIT_FSIZE)
    store = duckdb.connect(path)
    store.execute("CREATE TABLE rows (n INTEGER); CHECKPOINT; SET checkpoint_threshold = '1KB'")
    first, second = store.cursor(), store.cursor()
    with pytest.raises(duckdb.Error, match="invalidated"), transaction(second):
        second.execute("INSERT INTO rows VALUES (-1)")
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))  # the log fits, and no block does
        try:
            with transaction(first):
                first.execute("INSERT INTO rows FROM range(1000)")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        if one_more_statement:
            second.execute("INSERT INTO rows VALUES (-2)")
    with suppress(duckdb.Error):
        store.close()
    with duckdb.connect(path) as reopened:
        assert reopened.sql("SELECT count(*), min(n) FROM rows").fetchall() == [(1000, 0)]
