"""Holds a page of the manual to the equations of its text."""

import re

from tests.support.environment import ROOT


def assert_page_lists(page, equations, *modules):
    """Each equation, such as "eq. 15", opens a table row whose second cell names one of the functions."""
    lines = (ROOT / "docs" / page).read_text().splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:]] for line in lines if line.startswith("|")]
    functions = {row[0]: re.findall(r"`(\w+)`", row[1]) for row in rows if len(row) > 1}
    for equation in equations:
        assert functions.get(equation), f"{page} has no row with a function for {equation}"
        for name in functions[equation]:
            assert any(hasattr(module, name) for module in modules), f"{page}: {name} does not exist"
