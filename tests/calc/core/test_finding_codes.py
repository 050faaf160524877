"""The catalogue of codes against the source that makes findings, and against the manual."""

import ast
from typing import get_args

import pytest

from calc.core import finding_codes as catalogue
from calc.core.finding_codes import CAUSES, CODES, DOUBTS, Cause, Code, Doubt
from gasledger.ledger.status import health
from tests.calc.core.findings_page import PAGE, rewritten
from tests.support.environment import ROOT

PACKAGES = ("calc", "config", "ingest", "aggregate", "gasledger")


def under(node, kind):
    return [each for each in ast.walk(node) if isinstance(each, kind)]


def texts(node):
    return {each.value for each in under(node, ast.Constant) if isinstance(each.value, str)}


def codes_given(node):
    """The expression that each Finding or Check under it has for its code."""
    calls = (x for x in under(node, ast.Call) if getattr(x.func, "id", "") in ("Finding", "Check"))
    return [x.args[0] if x.args else next(y.value for y in x.keywords if y.arg == "code") for x in calls]


@pytest.fixture(scope="module")
def made():
    """Codes that are written in place, and those in a constant of type Code that a maker of findings uses."""
    sources = (path.read_text() for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    modules = [ast.parse(text) for text in sources if any(x in text for x in ("Finding", "Check", "Code"))]
    makers = [each for module in modules for each in under(module, ast.FunctionDef) if codes_given(each)]
    in_place = {text for maker in makers for code in codes_given(maker) for text in texts(code)}
    used = {name.id for maker in makers for name in under(maker, ast.Name)}
    constants = [
        each.value
        for module in modules
        for each in module.body
        if isinstance(each, ast.AnnAssign)
        and "Code" in ast.unparse(each.annotation)
        and each.target.id in used
    ]
    return in_place, {text for each in constants for text in texts(each)}


def test_every_code_that_is_made_is_in_the_catalogue(made):
    """mypy says the same, and also of the codes that are not written in place."""
    in_place, _ = made
    assert {"gap", "flare-out-of-limits", "source-down"} <= in_place
    assert sorted(in_place - CODES.keys()) == []


def test_every_code_in_the_catalogue_is_made(made):
    assert sorted(set(CODES).difference(*made)) == []


def test_each_code_and_cause_has_one_description():
    groups = ("IN_TOTALS", "OF_METHODOLOGIES", "IN_STATUS", "IN_PROGRAMME", "IN_INVEST")
    assert sorted(code for name in groups for code in getattr(catalogue, name)) == sorted(get_args(Code))
    assert sorted(CAUSES) == sorted(get_args(Cause))
    assert tuple(DOUBTS) == get_args(Doubt)  # the manual says that they are set aside in this order


def test_the_manuals_tables_are_those_of_the_catalogue():
    text = PAGE.read_text()
    assert text == rewritten(text), "run: python -m tests.calc.core.findings_page"


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ([], "ok"),
        (["gap", "export-failed", "of-a-later-release"], "ok"),
        *((["gap", x], "degraded") for x in ("source-down", "channel-silent", "clock-behind", "disk-low")),
        (["backup-failed"], "degraded"),
        (["disk-low", "write-failed", "source-down"], "failing"),
    ],
)
def test_health_is_that_of_the_worst_finding(codes, expected):
    assert health([{"code": code} for code in codes]) == expected
