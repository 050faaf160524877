"""The manual's list of codes against those in the source."""

import ast
import re
from typing import get_args

from calc.engine.terms import Cause
from tests.support.environment import ROOT

PAGE = (ROOT / "docs" / "findings.md").read_text()
PACKAGES = ("calc", "config", "ingest", "aggregate", "gasledger")
CODE = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")


def in_first_columns(text):
    cells = re.findall(r"(?m)^\| (`.*?) \|", text)
    return {code for cell in cells for code in re.findall(r"`([^`]+)`", cell)}


def texts_under(node):
    return {x.value for x in ast.walk(node) if isinstance(x, ast.Constant) and isinstance(x.value, str)}


def codes_in_the_source():
    """Those that a Finding or a Check is given, and every text that could be one."""
    sources = [path.read_text() for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    nodes = [
        node
        for source in sources
        if re.search("Finding|Check", source)
        for node in ast.walk(ast.parse(source))
    ]
    constants = {
        target.id: node.value
        for node in nodes
        if isinstance(node, ast.Assign)
        for target in node.targets
        if isinstance(target, ast.Name) and isinstance(node.value, ast.Constant)
    }
    given = [
        constants.get(getattr(node.args[0], "id", None), node.args[0])
        for node in nodes
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Finding", "Check") and node.args
    ]
    quoted = set(re.findall(r'"([a-z0-9-]+)"', "".join(sources)))
    return {text for each in given for text in texts_under(each) if CODE.fullmatch(text)}, quoted


def test_the_page_lists_every_code_and_no_other():
    listed = in_first_columns(PAGE.partition("\n## Checks")[0])
    given, quoted = codes_in_the_source()
    assert {"gap", "flare-out-of-limits", "source-down"} <= given
    assert sorted(given - listed) == []
    assert sorted(listed - quoted) == []


def test_the_page_explains_every_cause_of_doubt():
    assert set(get_args(Cause)) - {"other"} <= in_first_columns(PAGE.partition("\n## Lost credits")[2])
