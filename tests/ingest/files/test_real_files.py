"""Files that others wrote, against figures that others worked out."""

from datetime import UTC, datetime

import polars as pl
import pytest

from tests.ingest.files.reading import read_path
from tests.support.environment import outside_case

M3_PER_GALLON = 0.003785411784


def test_muscatine_needs_no_options():
    channels = """[channels]
    biogas = { unit = "scfm", column = "Biogas" }
    feed = { unit = "gal", kind = "batch", column = "V-HSW_gal" }
    cod_in = { unit = "mg/L", kind = "sample", column = "HSW-COD_mgL" }"""
    result = read_path(outside_case("muscatine") / "LABS-raw.csv", "America/Chicago", channels)
    year = result.frame.filter(pl.col("time").dt.year() == 2020)
    cod = year.filter(pl.col("value") > 0, channel="cod_in")["value"]
    assert (cod.len(), cod.mean()) == (168, pytest.approx(145_458, abs=1))
    assert year.filter(channel="feed")["value"].sum() * M3_PER_GALLON == pytest.approx(15_505.8, abs=0.1)
    assert result.times("biogas")[0] == "2020-01-01 06:00"


def test_memphis_has_a_day_of_23_hours():
    channels = '[channels]\ninfluent = { unit = "MGD", column = "INFLU" }'
    result = read_path(outside_case("memphis") / "live_data_INF.csv", "America/Chicago", channels)
    start, end = datetime(2025, 3, 9, 6, tzinfo=UTC), datetime(2025, 3, 10, 5, tzinfo=UTC)
    day = result.frame.filter(pl.col("time").is_between(start, end, closed="left"))
    assert day.height == 23 * 12
    assert day["value"].sum() / 288 * 1e6 * M3_PER_GALLON == pytest.approx(188_534, abs=1)
    assert result.reader.remarks.skipped == {"no-value": 60}
