"""Writes the tables of docs/findings.md from the catalogue: `python -m tests.calc.core.findings_page`."""

import re

from calc.core import finding_codes as catalogue
from tests.support.environment import ROOT

PAGE = ROOT / "docs" / "findings.md"
_MARKED_TABLE = re.compile(r"(<!-- (\w+): written from calc/core/finding_codes.py -->\n\n)(?:\|.*\n)*")


def _meaning(each):
    return f"{each.meaning}: see [checks](#checks)" if each.rule else each.meaning


def _table(first, entries, columns):
    rows = [[first, *columns]]
    rows += ([f"`{code}`", *(cell(each) for cell in columns.values())] for code, each in entries.items())
    head, *body = (f"| {' | '.join(row)} |\n" for row in rows)
    return "".join([head, "|---" * len(rows[0]) + "|\n", *body])


def tables():
    meaning = {"meaning": _meaning}
    yearly = meaning | {"provisional": lambda each: each.provisional}
    health = {"health": lambda each: "" if each.health == "ok" else each.health}
    checks = {code: each for code, each in catalogue.CODES.items() if each.rule}
    return {
        "totals": _table("code", catalogue.IN_TOTALS, yearly),
        "methodologies": _table(
            "code", catalogue.OF_METHODOLOGIES, {"methodology": lambda each: each.methodology} | yearly
        ),
        "status": _table("code", catalogue.IN_STATUS, meaning | health),
        "programme": _table("code", catalogue.IN_PROGRAMME, meaning),
        "invest": _table("code", catalogue.IN_INVEST, meaning),
        "checks": _table("code", checks, {"made when": lambda each: each.rule}),
        "doubts": _table("cause", catalogue.DOUBTS, {"doubt": lambda each: each.meaning}),
        "beyond": _table(
            "cause", catalogue.BEYOND_BEST, {"the claim is worked out as if": lambda each: each.meaning}
        ),
    }


def rewritten(text):
    waiting = tables()
    text = _MARKED_TABLE.sub(lambda match: match[1] + waiting.pop(match[2]), text)
    assert not waiting, f"the page has no place for the tables {list(waiting)}"
    return text


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text()))
