"""What import-linter cannot hold of the layout that docs/developing.md describes."""

import ast
import re
from collections import Counter

from tests.support.environment import ROOT

PACKAGES = ("calc", "config", "ingest", "aggregate", "gasledger")
MOST_MODULES = 20
INSIDE_THE_STORE = {"database", "cursor", "catalogue", "builder", "deferred"}


def modules(*packages):
    return [path for name in packages for path in (ROOT / name).rglob("*.py")]


def test_no_folder_has_too_many_modules():
    sizes = Counter(path.parent for path in modules(*PACKAGES, "tests"))
    assert {folder: size for folder, size in sizes.items() if size > MOST_MODULES} == {}


def test_the_application_does_not_reach_inside_the_store():
    reaching = [
        f"{path.relative_to(ROOT)}:{node.lineno} .{node.attr}"
        for path in modules("gasledger")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and node.attr in INSIDE_THE_STORE
    ]
    assert reaching == []


def test_every_path_that_the_manual_or_a_comment_names_exists():
    named = re.compile(rf"(?<![\w/.-])(?:{'|'.join(PACKAGES)}|tests|bench)/[\w/]*(?:\.py\b|/(?=`))")
    lost = {
        (str(page.relative_to(ROOT)), path)
        for page in (*(ROOT / "docs").rglob("*.md"), ROOT / "pyproject.toml", *modules(*PACKAGES))
        for path in named.findall(page.read_text())
        if not (ROOT / path).exists()
    }
    assert lost == set()


def test_the_developers_page_names_every_folder():
    page = (ROOT / "docs/developing.md").read_text()
    folders = {path.parent for path in modules(*PACKAGES) if len(path.relative_to(ROOT).parts) == 3}
    assert sorted(each.name for each in folders if f" {each.name}/" not in page) == []
