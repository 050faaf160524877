"""`gasledger explain`, against plain arithmetic and against `totals`."""

import csv
import io
import json
import math
import shlex
from contextlib import closing

import pytest
from typer.testing import CliRunner

from calc.core.errors import BadInput
from calc.engine.notation import written
from calc.engine.terms import Parameter
from gasledger.cli.app import app
from tests.support.daemons import RunningDaemon
from tests.support.example_plants import EXAMPLES, example_plant, example_text

MILL = example_text("ams-iii-h-v16").replace("2031-12-31", "2026-12-31")
JANUARY = {"first": "2025-01-01", "last": "2025-01-10"}
HALF_WIDTH = 2.919986 * 5000 / math.sqrt(3)  # of 10,000, 15,000 and 20,000, at 90 %


def nodes(node):
    yield node
    for each in node["inputs"]:
        yield from nodes(each)


def find(tree, name):
    return next(node for node in nodes(tree) if node["term"] == name and not node["repeated"])


@pytest.fixture
def mill(open_plant):
    """Ten days. The last has no wastewater readings, and the inlet's COD misses its precision."""
    plant = open_plant(MILL, now="2026-02-01")
    plant.steady("2025-01-01", "2025-01-09 23:15", wastewater=60)
    plant.steady(
        "2025-01-01", "2025-01-11", engine_flow=320, flare_flow=60, methane=60, flare_temperature=900
    )
    plant.add("grid_import", {"2025-01-01": 0, "2025-01-11": 1000})
    days = ("2025-01-02", "2025-01-04", "2025-01-06")
    for name, values in {
        "cod_in": (10000, 15000, 20000),
        "cod_digested": [2000] * 3,
        "cod_out": [200] * 3,
    }.items():
        plant.add(name, zip(days, values, strict=True))
    return plant


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_term_shows_its_equation_citation_inputs_and_bounds(mill):
    tree = mill.ledger.explain(JANUARY, "BE_ww_treatment")["tree"]
    factors = 0.85 * 0.8 * 0.25 * 0.89 * 21
    assert tree["citation"] == "AMS-III.H v16, eq. 2"
    assert tree["equation"].startswith("max(wastewater, 0) × max(cod_in, 0) × removal × ")
    assert tree["value"] == tree["low"] == pytest.approx(60 * 216 * (15000 - HALF_WIDTH) / 1e6 * factors)
    assert tree["best"] == pytest.approx(60 * 240 * 0.015 * factors)
    assert find(tree, "wastewater")["notes"] == ["wastewater is missing for 24 h"]
    assert "miss 90/10 at ±56.2%" in find(tree, "cod_in")["notes"][0]
    capacity = find(tree, "B_o")
    assert (capacity["kind"], capacity["value"], capacity["citation"]) == (
        "parameter",
        0.25,
        "AMS-III.H v16, para 20",
    )


def test_each_place_shows_the_bound_that_lowers_the_claim(mill):
    tree = mill.ledger.explain(JANUARY)["tree"]
    baseline, project = find(tree, "BE"), find(tree, "PE")
    assert (find(baseline, "wastewater")["bound"], find(baseline, "wastewater")["value"]) == ("low", 60 * 216)
    assert (find(project, "wastewater")["bound"], find(project, "wastewater")["value"]) == ("high", 60 * 240)
    assert find(project, "wastewater")["why"] == "more of it lowers the claim"
    assert find(baseline, "cod_in.sample_high")["bound"] == "unused"
    assert find(tree, "ER_before_limit")["notes"][0].startswith("2025: BE-PE binds")
    alone = mill.ledger.explain(JANUARY, "cod_in")["tree"]
    assert (alone["bound"], alone["over"], alone["high"]) == (
        "both",
        "constant",
        pytest.approx((15000 + HALF_WIDTH) / 1e6),
    )


def test_a_stream_and_its_channels_can_be_asked_for(mill):
    tree = mill.ledger.explain(JANUARY, "flare.methane")["tree"]
    assert tree["low"] == pytest.approx(240 * 60 * 0.6 * 101325 * 16.04 / (8314 * 273.15) / 1000)
    assert find(tree, "eta_enclosed")["value"] == 0.9
    assert mill.ledger.explain(JANUARY, "flare_flow")["tree"]["value"] == pytest.approx(240 * 60)
    burnt = mill.ledger.explain(JANUARY, "flare.methane.destroyed")["tree"]
    assert "2025: 240 h within-limits at 90.0%" in burnt["notes"]


def test_depth_cuts_the_tree_and_marks_where_there_is_more(mill):
    tree = mill.ledger.explain(JANUARY, "BE", 1)["tree"]
    assert [(node["term"], node["more"], node["inputs"]) for node in tree["inputs"]] == [
        ("BE_ww_treatment", True, []),
        ("BE_ww_discharge", True, []),
    ]
    assert mill.ledger.explain(JANUARY, "credits", 0)["tree"]["inputs"] == []


def test_a_year_with_no_figure_is_left_out_or_traced_to_its_records(mill):
    both = mill.ledger.explain({})
    assert (both["left_out"], both["tree"]["value"]) == ([2026], pytest.approx(mill.totals()["total"]["ER"]))
    empty = mill.ledger.explain({"period": "2026"})["tree"]
    assert empty["value"] is None
    assert "2026: cod_in has 0 sample(s), and needs two" in find(empty, "cod_in.sample_mean")["notes"]


@pytest.mark.parametrize(
    ("term", "depth", "message"),
    [
        ("PE_flarring", None, "Did you mean 'PE_flaring'"),
        ("COD_removed", None, "several terms are called 'COD_removed'. Choose from: COD_removed@"),
        ("flare", None, "Choose from: .*flare.destroyed"),
        ("ER", -1, "below zero"),
    ],
)
def test_a_wrong_question_names_its_cure(open_plant, term, depth, message):
    with pytest.raises(BadInput, match=message):
        open_plant(MILL).ledger.explain(JANUARY, term, depth)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_explains_the_figures_of_its_totals(tmp_path, name):
    with closing(example_plant(tmp_path, name, "2026-01-10", "2025-12-18")) as plant:
        for dates in ({}, {"period": "2026-01-03"}):
            totals = plant.ledger.totals(dates)
            for figure in ("ER", "PE", "ER_best", "credits"):
                value = plant.ledger.explain(dates, figure, 0)["tree"]["value"]
                assert value == pytest.approx(totals["total"][figure]), figure
        tree = json.loads(json.dumps(plant.ledger.explain({}), allow_nan=False))["tree"]
        ends = [node for node in nodes(tree) if not node["inputs"] and not node["repeated"]]
        assert all(node["records"] or node["citation"] for node in ends)
        assert {node["term"] for node in nodes(tree) if node["more"]} <= set(
            plant.ledger.calculation.outline.terms
        )


def test_the_command_that_a_leaf_gives_lists_its_records(mill):
    path = mill.folder / "plant.toml"
    mill.close()
    table = run("explain", path, "--from", "2025-01-01", "--to", "2025-01-10", "wastewater")
    command = next(line.split("$ ")[1] for line in table.splitlines() if "$ " in line)
    records = json.loads(run(*shlex.split(command)[1:], "--format", "json"))
    assert "wastewater.total = 12,960 m3" in table
    assert sum(row["value"] or 0 for row in records) == pytest.approx(12960)
    rows = list(csv.DictReader(io.StringIO(run("explain", path, "--period", "2025", "--format", "csv"))))
    assert [(row["depth"], row["parent"], row["term"]) for row in rows[:2]] == [
        ("0", "", "ER"),
        ("1", "ER", "ER_before_limit"),
    ]


def test_the_daemon_gives_the_same_tree(mill):
    direct = mill.ledger.explain(JANUARY, "PE", 3)
    mill.close()
    with RunningDaemon(mill.folder, MILL) as daemon:
        dates = ("--from", JANUARY["first"], "--to", JANUARY["last"])
        assert (
            json.loads(run("explain", daemon.path, "PE", *dates, "--depth", 3, "--format", "json")) == direct
        )


def test_an_equation_has_brackets_only_where_they_are_needed():
    a, b, c = (Parameter(name, 1, "1", "") for name in ("a", "b", "c-d"))
    assert (
        written((a + b) * c - (a - b) / (b * c) + a * b) == "(a + b) × [c-d] − (a − b) / (b × [c-d]) + a × b"
    )
    assert written(a - (b + c)) == "a − (b + [c-d])"
