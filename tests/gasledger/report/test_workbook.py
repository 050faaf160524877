"""The workbook, as a verifier's spreadsheet recalculates it."""

import ast
import fcntl
import math
import os
import pickle
from collections import Counter
from contextlib import closing
from statistics import fmean, stdev
from typing import NamedTuple, get_args

import pytest

from calc.core.errors import BadInput, Failure
from calc.engine import terms
from calc.engine.inputs import Input
from calc.engine.notation import FUNCTIONS, INFIX
from calc.methodologies.base import Model
from calc.monitoring.record_statistics import STATISTICS
from gasledger.report.workbook.formulas import OPERATOR_FORMULAS
from gasledger.report.workbook.sheets.inputs import STATISTIC_FORMULAS
from gasledger.report.workbook.write import write_workbook
from tests.gasledger.report.spreadsheets import Book, differences, recalculated
from tests.support.environment import ROOT
from tests.support.example_plants import COLD_HOURS, EXAMPLES, GAP_HOURS, example_plant, example_text, fill
from tests.support.gas_plants import instrument
from tests.support.peers import peer
from tests.support.plants import RunningPlant

# One fixture builds and recalculates every case.
pytestmark = [pytest.mark.long, pytest.mark.timeout(900)]

START, NOW = "2025-12-18", "2026-01-10"
NAME = '=HYPERLINK("x") <r><t>&</t></r>'
LONG = "wastewater_into_the_covered_lagoon_meter"

# What the examples lack: sampled and weighted methane, monthly means, a logged level, awkward names.
ODD = (
    example_text("ams-iii-h-v16", START)
    .replace('"Starch mill"', f"'{NAME}'")
    .replace('"Asia/Bangkok"', '"Asia/Kathmandu"')
    .replace("wastewater        = {", f"{LONG} = {{ description = '=1+1',")
    .replace('"wastewater"', f'"{LONG}"')
    .replace("methane           = {", 'methane = { kind = "sample", weighted_by = "engine_flow",')
    .replace("cod_out           = {", f'cod_out = {{ averaged_by = "month", weighted_by = "{LONG}",')
    .replace('cod_digested      = { unit = "mg/L", kind = "sample",', 'cod_digested = { unit = "mg/L",')
    .replace("range = [0, 200], ", "")
    .replace("flare_flow        = {", 'flare_flow = { capacity = "300 Nm3/h",')
)

LATE = {"wastewater": "3 m3/h", "cod_in": "5 %", "cod_digested": "2 %", "cod_out": "9 mg/L"}
LATE |= {"methane": "1 point", "flare_temperature": "5 K", "grid_import": "1 %"}
SUBSTITUTING = 'gap_policy = "substitution"\n[channels]'
KEPT_BADLY = (
    example_text("ams-iii-h-v16", "2025-12-24")
    .replace("[channels]", SUBSTITUTING)
    .replace("cod_out           = {", 'cod_out = { averaged_by = "month",')
    .replace('cod_digested      = { unit = "mg/L", kind = "sample",', 'cod_digested = { unit = "mg/L",')
    .replace('kind = "counter", capacity = "400 kW"', 'kind = "batch"')
) + "".join(
    instrument(name, error, ("2024-12-30", error), name=name, more="fitted = 2025-12-25")
    for name, error in LATE.items()
)


class Case(NamedTuple):
    totals: dict
    book: Book


def every_operator(_, data):
    """Negative operands, a divisor that reaches zero, a limit that binds, and a year in deficit."""
    if data.ex_ante:
        raise BadInput("this has no estimate")
    water = data(Input("flow", "m3", True, LONG))
    cod = data(Input("cod", "t/m3", False, "cod_in"))
    either_sign = terms.doubt(-2, 1, 3)
    ratio = terms.minimum(water / terms.doubt(0, 40, 50) / 1000, 2) + cod / (either_sign - 4)
    stock = terms.carry(water / 100, terms.exp(-1 * cod)) + terms.month_total(water, 1) / 1000
    share = water / terms.over_month(water) * terms.above(cod, 0.001)
    taken = terms.Observation("cod_in", "samples", "1") * terms.first_known(terms.Number(0) / 0, 2)
    taken = taken + terms.Observation("cod_digested", "year_lowest", "mg/L") / 2000
    sign = terms.Scheduled("sign", "1", "the test", lambda piece: -1.0 if piece.year == 2025 else 5.0)
    gain = sign * (stock + share + taken + ratio) + (cod - 0.01) * either_sign * terms.YEARS
    claim = terms.Equation("ER", "t", "the test", terms.lower_of(gain, 1000 * terms.HOURS))
    limit = terms.Parameter("limit", 3000, "t", "the test")
    return Model(gain, terms.Number(0), terms.Number(0), terms.Number(0), claim, {}, limit=limit)


def made_once(factory, name, make):
    """Parallel workers share the result, or each would spend the time again."""
    run = factory.getbasetemp().parent if "PYTEST_XDIST_WORKER" in os.environ else factory.getbasetemp()
    with (run / f"{name}.pickle").open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not file.seek(0, os.SEEK_END):
            file.write(pickle.dumps(make(factory.mktemp(name))))
        file.seek(0)
        return pickle.load(file)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return made_once(tmp_path_factory, "workbooks", write_cases)


def write_cases(folder):
    found = {}

    def add(name, plant, **dates):
        totals = write_workbook(folder / f"{name}.xlsx", plant.ledger, dates)
        assert totals["years"] == plant.ledger.totals(dates)["years"]
        found[name] = Case(totals, Book(folder / f"{name}.xlsx"))

    for name in EXAMPLES:
        with closing(example_plant(folder / name, name, NOW, START)) as plant:
            add(name, plant)
            if name in ("am0013-v04", "ams-iii-f-v09"):
                add(f"{name}, a later year", plant, period="2026")
    (folder / "odd").mkdir()
    with (
        closing(fill(RunningPlant(folder / "odd", ODD, now=NOW))) as plant,
        pytest.MonkeyPatch.context() as patch,
    ):
        add("odd", plant, last="2025-12-31")
        add("one sample", plant, first="2025-12-29")
        add("a day", plant, period="2026-01-03")
        plant.now = "2026-02-02 10:20"
        add("now, after a silence", plant, period="2026")
        plant.steady("2026-01-20", "2026-01-28", **{LONG: 50})
        plant.add(LONG, {"2026-01-29": -1})
        plant.steady("2026-01-20", "2026-01-21", cod_digested=2100)
        plant.add("cod_in", {"2026-01-20": 9000, "2026-01-27": 9100})
        patch.setattr(type(plant.ledger.plant.methodology), "model", every_operator)
        plant.reopen()
        add("every operator", plant, period="2026")
        add("late in a limited year", plant, first="2026-01-15")
    (folder / "kept badly").mkdir()
    with closing(fill(RunningPlant(folder / "kept badly", KEPT_BADLY, now="2026-01-05"))) as plant:
        plant.add("cod_in", {"2025-12-26": 15000, "2026-01-02": 14000, "2026-01-03": 14100})
        plant.add("cod_out", {"2025-12-26": 200, "2026-01-02": 210, "2026-01-03": 190})
        plant.add("grid_import", [("2026-01-02", 900), ("2026-01-02", -300), ("2026-01-03", -50)])
        told = {"author": "QA", "reason": NAME}
        found_late = {"instrument": "wastewater", "at": "2026-01-02", "error": "5 %"}
        plant.ledger.enter({"kind": "calibration"} | found_late | told)
        plant.ledger.enter(
            {"kind": "void", "channel": "wastewater", "from": "2026-01-04", "to": "2026-01-04"} | told
        )
        add("kept badly", plant)
    (folder / "filled").mkdir()
    filled = example_text("am0013-v04", "2025-12-20").replace("[channels]", SUBSTITUTING)
    with closing(fill(RunningPlant(folder / "filled", filled, now="2026-01-01"))) as plant:
        add("filled", plant)
    return found


def first_record(book):
    sheet = next(
        name
        for name in ("Gas flare", *book.values)
        if name in book.values and name.startswith(("Gas", "Hours"))
    )
    return sheet, "B8", book.values[sheet]["B", 8] * 3


@pytest.fixture(scope="module")
def spreadsheet(cases, tmp_path_factory):
    peer("soffice")
    return made_once(tmp_path_factory, "recalculated", lambda folder: recalculate(cases, folder))


def recalculate(cases, folder):
    for name, case in cases.items():
        case.book.save_uncalculated(folder / f"{name}.xlsx")
    for name in EXAMPLES:
        cases[name].book.save_uncalculated(folder / f"{name}, changed.xlsx", [first_record(cases[name].book)])
    mill = cases["ams-iii-h-v16"].book
    cod = [row for row in mill.rows("Samples") if row["Channel"] == "cod_in"]
    gwp = next(row for row in mill.rows("Parameters") if row["Name"] == "GWP_CH4")
    changes = [("Samples", f"C{row['row']}", 15000) for row in cod] + [("Parameters", f"B{gwp['row']}", 28)]
    mill.save_uncalculated(folder / "steady samples.xlsx", changes)
    return recalculated(folder)


def test_every_case_recalculates_to_the_engines_figures(cases, spreadsheet):
    for name, (totals, _) in cases.items():
        periods = {"Period": totals["total"]} | {str(year["year"]): year for year in totals["years"]}
        for column, engine in periods.items():
            for figure in ("ER", "ER_best", "credits", *(("BE", "PE", "LE", "MD") if engine["ER"] else ())):
                expected = "no figure" if engine[figure] is None else pytest.approx(engine[figure], abs=1e-6)
                assert spreadsheet[name].result(figure, column) == expected, (name, column, figure)


def test_every_stored_result_is_what_its_formula_gives(cases, spreadsheet):
    for name, case in cases.items():
        assert differences(case.book, spreadsheet[name])[:3] == [], name


def test_the_cases_hold_doubt_a_year_with_no_figure_a_deficit_and_a_limit(cases):
    for name in EXAMPLES:
        total = cases[name].totals["total"]
        assert total["ER"] < total["ER_best"], name
    assert [year["ER"] is None for year in cases["one sample"].totals["years"]] == [True, False]
    earlier, _ = cases["every operator"].book.rows("Credits")
    total = cases["every operator"].totals["total"]
    assert total["ER"] == pytest.approx(3000)
    assert 0 < total["credits"] == 3000 + math.floor(earlier["ER"]) < 3000
    _, first, second = (row["ER"] for row in cases["late in a limited year"].book.rows("Credits"))
    assert 0 < first < first + second == pytest.approx(3000)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_changed_hour_moves_the_result(cases, spreadsheet, name):
    changed = spreadsheet[f"{name}, changed"]
    assert abs(changed.result("ER") - cases[name].totals["total"]["ER"]) > 0.01
    assert (spreadsheet[name].result("agrees"), changed.result("agrees")) == ("yes", "NO")


def test_changed_samples_pass_the_precision_test_and_a_changed_parameter_counts(cases, spreadsheet):
    before, after = cases["ams-iii-h-v16"].book, spreadsheet["steady samples"]
    assert (before.rows("Precision")[0]["Outcome"], after.rows("Precision")[0]["Outcome"]) == (
        "missed",
        "met",
    )
    water = sum(row.get("Amount, m3", 0) for row in before.rows("Hours wastewater"))
    assert after.result("BE_ww_treatment") == pytest.approx(water * 0.015 * 0.85 * 0.8 * 0.25 * 0.89 * 28)


def test_the_precision_test_is_shown_with_its_samples(cases):
    book = cases["ams-iii-h-v16"].book
    values = [row["Value"] for row in book.rows("Samples") if row["Channel"] == "cod_in"][:2]
    test = book.rows("Precision")[0]
    assert values == pytest.approx([15000 * 1.3, 15000 * 0.1])
    assert test["Student's t, two-sided"] == pytest.approx(6.314, abs=1e-3)
    assert test["High bound"] == pytest.approx(
        fmean(values) + 6.31375 * stdev(values) / math.sqrt(2), rel=1e-5
    )
    assert test["Low bound"] == 0


def test_each_flare_hour_has_its_efficiency_and_reason_and_each_gap_is_listed(cases):
    book = cases["ams-iii-h-v16"].book
    hours = book.rows("Gas flare")[2:]
    verdicts = Counter((row.get("Reason"), round(row.get("Efficiency", 0), 9)) for row in hours)
    assert len(hours) == 23 * 24
    assert verdicts["cold", 0] == COLD_HOURS
    assert verdicts["within-limits", 0.9] > 500
    # The last reading before the gap stands for an hour, of which a quarter had passed.
    (gap,) = [row for row in book.rows("Gaps") if row["Sheet"] == "Hours wastewater"]
    assert gap["Missing, h"] == pytest.approx(GAP_HOURS - 0.75)


def test_defaults_have_their_sources(cases):
    rows = {row["Name"]: row for row in cases["ams-iii-h-v16"].book.rows("Parameters")}
    assert (rows["B_o"]["Value"], rows["B_o"]["Source"]) == (0.25, "AMS-III.H v16, para 20")
    assert (rows["removal"]["Value"], rows["removal"]["Source"]) == (0.85, "the plant file")
    assert (rows["eta_enclosed"]["Value"], rows["eta_enclosed"]["Used"]) == (0.9, "in the hours of flare")


def test_earlier_years_are_brought_forward_without_their_hours(cases):
    book = cases["am0013-v04, a later year"].book
    assert len(book.rows("Gas flare")) == 2 + 9 * 24
    water = next(row for row in book.rows("Inputs") if row["Name"] == "wastewater.total")
    assert water["from 2025-12-18\n(earlier)"] == pytest.approx(30 * (14 * 24 - GAP_HOURS), rel=0.01)


def test_calibrations_substitutes_and_corrections_are_listed(cases, spreadsheet):
    totals, book = cases["kept badly"].totals, spreadsheet["kept badly"]
    late = [row for row in book.rows("Calibrations") if row["Instrument"] == "wastewater"][-1]
    assert (late["Overdue, h"], late["Error applied"]) == (72, "the larger of 3 m3/h and 5 %")
    for hour in book.rows("Overdue wastewater"):
        assert hour["Error, m3/h"] == pytest.approx(max(3, 0.05 * hour["Rate, m3/h"]))
    filled = sum(year["substituted"]["flare"] for year in totals["years"])
    assert 0 < filled == sum(row["Time substituted, h"] for row in book.rows("Substituted flare"))
    marked = [row for row in book.rows("Gas flare") if "substituted" in row.get("Gap", "")]
    assert len(marked) == len(book.rows("Substituted flare"))
    corrected, uncorrected, void = book.rows("Corrections")
    assert totals["total"]["ER"] == pytest.approx(corrected["ER, t"]) != uncorrected["ER, t"]
    assert (void["Kind"], void["Reason"].strip(), book.formulas["Corrections"]) == ("void", NAME, {})


def test_names_stay_text(cases, spreadsheet):
    for book in (cases["odd"].book, spreadsheet["odd"]):
        assert book.values["Read me"]["B", 4].strip() == NAME
        assert book.formulas["Read me"] == {}
        assert all(len(name) <= 31 for name in book.values)


def test_a_folder_that_does_not_exist_is_named(open_plant):
    plant = open_plant(example_text("ams-iii-f-v12"), now="2025-01-02")
    with pytest.raises(Failure, match=r"nowhere/book\.xlsx cannot be written: No such file"):
        write_workbook(plant.folder / "nowhere" / "book.xlsx", plant.ledger, {})


def test_every_operator_has_a_formula_and_a_notation():
    assert set(get_args(terms.Operator)) == set(OPERATOR_FORMULAS) == {*INFIX, *FUNCTIONS}


def test_every_operator_and_statistic_is_recalculated_in_some_case(cases):
    equations = " ".join(
        row.get("Equation", "") for case in cases.values() for row in case.book.rows("Calculation")
    )
    assert [name for name, _ in FUNCTIONS.values() if f"{name}(" not in equations] == []
    inputs = {
        row["Name"].split("@")[0].split(".")[-1]
        for case in cases.values()
        for row in case.book.rows("Inputs")
    }
    assert set(STATISTICS) <= inputs


def test_every_statistic_that_an_equation_can_ask_for_has_a_formula_and_a_meaning():
    calls = (
        node
        for path in (ROOT / "calc").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Observation"
    )
    asked = {call.args[1].value for call in calls if isinstance(call.args[1], ast.Constant)}
    within_a_minute = {"mean", "minimum", "maximum"}
    assert {"total", "highest"} <= asked - within_a_minute <= set(STATISTICS) == set(STATISTIC_FORMULAS)
