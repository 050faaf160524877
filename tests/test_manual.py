import json
import re
import shlex

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from gasledger.cli.app import app
from tests.support.environment import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    assert [(to, at) for to, at in links(page) if not to.exists() or (at and at not in anchors(to))] == []


def test_every_page_is_listed():
    indexes = (ROOT / "README.md", ROOT / "docs/methodologies/README.md")
    assert {page.resolve() for page in PAGES[1:]} <= {to for index in indexes for to, _ in links(index)}


def test_every_command_is_listed():
    page = (ROOT / "docs/commands.md").read_text()
    assert [name for name in get_command(app).commands if not re.search(rf"`{name}\b", page)] == []


def test_a_newcomer_gets_from_init_to_a_verified_package(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/first-plant.md").read_text()
    for name, rows in re.findall(r"`(\w+\.csv)`:\n\n```csv\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(rows)
    for line in re.findall(r"^gasledger (?!run|.*--probe)([^#\n]*)", page, re.MULTILINE):
        command, _, output = line.partition(" > ")
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == 0, line
        if output:
            (tmp_path / output).write_text(result.stdout)
    total = json.loads((tmp_path / "package/totals.json").read_text())["total"]
    assert total["ER"] < 0 < total["ER_best"]
