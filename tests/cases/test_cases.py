"""Whole plants, through the commands, against figures that were worked out elsewhere."""

import json
import lzma
from pathlib import Path

import pytest

from tests.support.commands import gasledger
from tests.support.environment import outside_case
from tests.support.expectations import CHECKS


def assert_contains(actual, expected, path=""):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_contains(actual[key], value, f"{path}.{key}")
    elif isinstance(expected, list):
        for number, (one, other) in enumerate(zip(actual, expected, strict=True)):
            assert_contains(one, other, f"{path}[{number}]")
    elif isinstance(expected, str):
        assert actual == expected, path
    else:
        assert actual == pytest.approx(expected, rel=1e-6, abs=1e-6), path


def test_the_worked_plant_gives_every_term_month_and_year(tmp_path):
    case, data = Path(__file__).with_name("worked-plant"), {"GASLEDGER_DATA_DIR": str(tmp_path / "data")}
    (tmp_path / "scada.csv").write_bytes(lzma.decompress((case / "scada.csv.xz").read_bytes()))
    gasledger("import", case / "plant.toml", tmp_path / "scada.csv", case / "lab.csv", **data)
    period = ("--from", "2024-12-18", "--to", "2025-02-03")
    totals = gasledger("totals", case / "plant.toml", *period, "--format", "json", **data)
    assert_contains(json.loads(totals.stdout), json.loads((case / "expected.json").read_text()))
    assert not CHECKS & {finding["code"] for finding in json.loads(totals.stdout)["findings"]}


# Daily records of the Muscatine water resource recovery facility, published by the University of Iowa
# (doi 10.25820/data.006715). Biogas, hours, feed, then COD's n, mean and precision, then BE, PE, MD and ER.
MUSCATINE = {
    2020: (1_316_538, 8784, 15_505.8, 168, 145_458, 0.0920, 7166.2, 915.1, 11_871.7, 6251.1),
    2021: (1_061_105, 6769, 10_658.3, 156, 162_305, 0.0631, 5496.4, 713.5, 9568.4, 4782.9),
    2022: (1_628_549, 8760, 20_613.5, 188, 158_210, 0.0539, 10_362.0, 1340.2, 14_685.2, 9021.9),
}


def test_three_real_years_of_a_digester_import_with_no_options(tmp_path):
    case, data = outside_case("muscatine"), {"GASLEDGER_DATA_DIR": str(tmp_path)}
    plant, period = case / "plant.toml", ("--from", "2020-01-01", "--to", "2022-12-31", "--format", "json")
    gasledger("import", plant, case / "LABS-raw.csv", **data)
    years = json.loads(gasledger("totals", plant, *period, **data).stdout)["years"]
    records = json.loads(gasledger("records", plant, *period, "--by", "year", **data).stdout)
    by_year = {(row["channel"], int(row["start"][:4])): row for row in records}
    for year, (label, expected) in zip(years, MUSCATINE.items(), strict=True):
        biogas, cod = by_year["biogas", label], year["samples"]["cod_in"]
        hours = biogas["coverage"] * (8784 if label == 2020 else 8760)
        measured = (biogas["value"], hours, by_year["feed", label]["value"], cod["n"], cod["mean"])
        figures = (cod["precision"], year["BE"], year["PE"], year["MD"], year["ER"])
        assert (*measured, *figures) == pytest.approx(expected, rel=1e-3)
        assert year["provisional"]
