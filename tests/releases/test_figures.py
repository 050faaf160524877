"""A release's sound plant gives the figures that it gave then.

If a corrected rule moves them, put the new ones in CORRECTED, worked out by hand, and tell users in the
changelog. Never make a release's folder again.
"""

import pytest

from tests.releases.interface import breaks
from tests.releases.make import PERIOD
from tests.releases.product import answer
from tests.releases.shapes import Shapes

pytestmark = pytest.mark.xdist_group("releases")

CORRECTED = {}  # by release: those figures of the period's total that are now different


def assert_as_expected(total, release):
    then = release.answers["totals"]["total"] | CORRECTED.get(str(release), {})
    keys = ("BE", "PE", "LE", "MD", "ER", "credits", "provisional")
    assert {key: total[key] for key in keys} == pytest.approx({key: then[key] for key in keys}, rel=1e-9)


def test_the_store_gives_the_same_totals(release, tmp_path):
    assert_as_expected(answer("totals", release.unpack(tmp_path), *PERIOD)["total"], release)


def test_the_package_verifies_against_its_key_and_head(release):
    chain, status = release.answers["chain"], 3 if str(release) in CORRECTED else 0
    pinned = ("--key", chain["key"], "--head", chain["hash"])
    verdict = answer("verify", release.folder / "package", *pinned, status=status)
    assert (verdict["verified"], verdict["faults"]) == (status == 0, [])
    assert_as_expected(verdict["totals"]["total"], release)
    then, now = Shapes(), Shapes()
    then.add("verify", release.answers["verify"] | {"cautions": []})
    now.add("verify", verdict)
    assert list(breaks(then.fields, now.fields)) == []


@pytest.mark.parametrize("options", [[], ["--verify"]], ids=["from hours", "from readings"])
def test_programme_counts_the_export(release, options):
    result = answer("programme", release.folder / "export", *PERIOD, *options)
    assert [(row["status"], row["head"]) for row in result["plants"]] == [
        ("ok", release.answers["chain"]["hash"])
    ]
    assert_as_expected(result["total"], release)
