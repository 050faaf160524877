"""Today's product offers all that each release did."""

import pytest

from calc.core.finding_codes import CODES
from tests.releases.interface import DECLARED, breaks, read_list
from tests.releases.kept import RELEASES
from tests.releases.product import command
from tests.releases.tour import tour

pytestmark = pytest.mark.xdist_group("releases")

LISTS = [path for release in RELEASES for path in sorted(release.folder.glob("interface/*.txt"))]


@pytest.fixture(scope="module")
def toured(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("GASLEDGER_DATA_DIR", raising=False)
        return tour(tmp_path_factory.mktemp("tour"))


def finding_codes():
    return {code: set() for code in CODES}


@pytest.mark.parametrize("path", LISTS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_nothing_that_a_release_offered_is_gone(path, request):
    listing = (DECLARED | {"finding-codes": finding_codes}).get(path.stem)
    now = listing() if listing else request.getfixturevalue("toured")[path.stem]
    assert list(breaks(read_list(path), now)) == []


def test_the_files_that_a_release_printed_to_start_from_are_still_taken(release):
    examples = sorted(release.folder.glob("interface/examples/*.toml"))
    assert len(examples) >= 7
    for path in examples:
        assert " is valid" in command("check", path).stdout
    assert "lagoon" in command("invest", release.folder / "interface" / "investment.toml").stdout


@pytest.mark.parametrize(
    ("then", "now", "is_break"),
    [
        ({"a": set()}, {"a": {"x"}, "b": set()}, False),
        ({"a": set()}, {"b": set()}, True),
        ({"a": {"csv", "json"}}, {"a": {"json"}}, True),
        ({"a.b": {"required"}}, {"a.b": {"optional"}}, False),
        ({"a.b": {"optional"}}, {"a.b": {"required"}}, True),
        ({"a": set()}, {"a": set(), "a.b": {"required"}}, True),
        ({"a": set()}, {"a": set(), "a #2": {"required"}}, True),
        ({"a": set()}, {"a": set(), "a.b": {"optional"}, "a.b.c": {"required"}}, False),
        ({"a": {"integer"}}, {"a": {"number"}}, True),
        ({"a": {"number"}}, {"a": {"integer", "null"}}, False),
        ({"a": {"number"}}, {"a": {"null"}}, True),
        ({"a": {"null"}}, {"a": {"string"}}, False),
    ],
)
def test_less_is_a_break_and_more_is_none_unless_it_is_required(then, now, is_break):
    assert bool(list(breaks(then, now))) == is_break
