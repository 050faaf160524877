"""`verify` and `programme` on the files that release 0.1.0 really made."""

import csv
import json
import re
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import polars as pl
import pytest
from pypdf import PdfWriter

from aggregate.chain.link import SigningKey
from calc.core.errors import BadInput
from calc.methodologies.ams_iii_h import equations
from config.plant import load_plant
from gasledger.exchange.format.manifest import Listed, read_manifest
from gasledger.exchange.package.headlines import READERS
from gasledger.exchange.package.verify import verify_package
from gasledger.exchange.package.write import write_package
from tests.releases.kept import FIRST
from tests.releases.make import PERIOD
from tests.releases.product import answer, command
from tests.support.packages import edit_json, edit_table, enter, sign_again, without_workbook_and_pdf, works

pytestmark = pytest.mark.long

ACCUSATIONS = re.compile("verified|tamper|damage", re.IGNORECASE)
REPORTED = FIRST.answers["totals"]["total"]


@pytest.fixture
def old(tmp_path):
    """Copies of its package and its export, and the folder that has its key."""
    FIRST.unpack(tmp_path)
    package, export = (FIRST.copy_of(name, tmp_path) for name in ("package", "export"))
    with FIRST.a_day_later():
        yield SimpleNamespace(package=package, export=export, key=tmp_path / "data")


@pytest.fixture
def quick():
    with without_workbook_and_pdf():
        yield


@pytest.fixture
def readme_only(quick, monkeypatch):
    """For a package that is made here without them, too."""
    for name in ("report.pdf", "workbook.xlsx"):
        monkeypatch.delitem(READERS, name)


@pytest.fixture
def stricter_baseline(monkeypatch):
    """A later rule that takes a tenth off the baseline."""
    monkeypatch.setattr(equations, "UF_BL", replace(equations.UF_BL, value=equations.UF_BL.value * 0.9))


@pytest.fixture
def stricter_plant_file(monkeypatch):
    def load(file):
        if "methodology" in file.tables:
            raise BadInput("methodology.case: this case is withdrawn")
        return load_plant(file)

    monkeypatch.setattr("gasledger.exchange.format.replica.load_plant", load)


def faults(old):
    sign_again(old.package, old.key)
    verdict = verify_package(old.package)
    assert verdict.outcome == "failed"
    return "\n".join(verdict.faults)


def drop_day(package, day):
    (path,) = package.glob(f"readings/month={day:%Y-%m}/*")
    edit_table(path, lambda rows: rows.filter(pl.col("time").dt.date() < day))


def edit_sheet(package, old, new):
    with zipfile.ZipFile(path := package / "workbook.xlsx") as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert old in parts["xl/worksheets/sheet2.xml"]
    parts["xl/worksheets/sheet2.xml"] = parts["xl/worksheets/sheet2.xml"].replace(old, new, 1)
    with zipfile.ZipFile(path, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)


def test_other_wording_passes_and_what_went_unchecked_is_said(old, monkeypatch):
    monkeypatch.setattr("gasledger.exchange.package.write.guide", lambda *_: "Worded anew.")
    edit_json(
        old.package / "totals.json", lambda totals: totals["findings"][0].update(message="Other words.")
    )
    edit_sheet(old.package, b"<f>IF(COUNT", b"<f>2*IF(COUNT")
    hours = next(old.package.glob("hours/*/*"))
    edit_table(hours, lambda rows: rows.with_columns(pl.col("value") * 1.01))
    sign_again(old.package, old.key)
    lines = command("verify", old.package).stdout.splitlines()
    assert lines[0].startswith("verified: Starch mill")
    unchecked = {re.split(r"[, ]", line)[2]: line for line in lines if line.startswith("not checked: ")}
    assert {"totals.json", "README.txt", "workbook.xlsx", "hours/."} <= unchecked.keys()
    assert "until release 0.1.0 has checked it" in lines[-1]


def test_other_figures_from_sound_evidence_are_shown_side_by_side_in_every_form(
    old, quick, stricter_baseline
):
    verdict = answer("verify", old.package, status=3)
    assert (verdict["verified"], verdict["outcome"], verdict["faults"]) == (False, "other-rules", [])
    assert verdict["release"] == "0.1.0"
    figures = {(each["period"], each["figure"]): each for each in verdict["figures"]}
    lower = REPORTED["ER"] - REPORTED["BE"] / 10
    assert (figures["total", "ER"]["reported"], figures["total", "ER"]["agrees"]) == (REPORTED["ER"], False)
    assert figures["total", "ER"]["derived"] == verdict["totals"]["total"]["ER"] == pytest.approx(lower)
    assert (figures["2025", "PE"]["agrees"], figures["2025, vintage 2025", "credits"]["agrees"]) == (
        True,
        False,
    )
    table = command("verify", old.package, status=3)
    assert re.search(rf"total +ER +{REPORTED['ER']:.3f} +{lower:.3f} +no", table.stdout)
    assert "with release 0.1.0" in table.stderr
    sheet = command("verify", old.package, "--format", "csv", status=3)
    rows = list(csv.DictReader(sheet.stdout.splitlines()))
    assert "Release 0.1.0 made this package" in rows[0]["message"]
    (row,) = (each for each in rows if (each["period"], each["figure"]) == ("total", "ER"))
    assert (float(row["reported"]), float(row["derived"])) == pytest.approx((REPORTED["ER"], lower))
    said = " ".join([*table, *sheet, json.dumps(list(verdict.values()))]).replace(str(old.package), "")
    assert not ACCUSATIONS.search(said)


def test_a_fault_in_the_evidence_fails_whatever_the_figures(old, quick, stricter_baseline):
    (path,) = old.package.glob("readings/month=2025-01/*")
    one = (pl.col("channel") == "methane") & (pl.col("time") == datetime(2025, 1, 2, tzinfo=UTC))
    edit_table(path, lambda rows: rows.with_columns(pl.col("value") + 1e-9 * one))
    sign_again(old.package, old.key)
    verdict = answer("verify", old.package, status=1)
    assert (verdict["verified"], verdict["outcome"]) == (False, "failed")
    assert "2025-01-02 (UTC) has a reading that was changed" in verdict["faults"][0]


def test_a_refused_plant_file_is_a_reason_and_no_damage(old, stricter_plant_file):
    output = command("verify", old.package, status=3).stdout
    assert "gives no figure: plant.toml cannot be used: methodology.case: this case is withdrawn" in output
    assert re.search(rf"total +credits +{REPORTED['credits']} +– +no", output)
    assert not ACCUSATIONS.search(output)


@pytest.mark.parametrize("error", [BadInput("a period must be a whole year"), ZeroDivisionError("by zero")])
def test_totals_that_this_release_cannot_work_out_are_a_reason(old, monkeypatch, error):
    def refuse(*_):
        raise error

    monkeypatch.setattr("gasledger.exchange.package.other_release.write_documents", refuse)
    (reason,) = answer("verify", old.package, status=3)["reasons"]
    assert reason.endswith(str(error))


def test_later_days_that_only_this_release_wants_are_a_reason(old, quick, monkeypatch):
    monkeypatch.setattr("aggregate.transfer.parquet_tables.AROUND_A_GAP", 13 * 86_400 * 10**6)
    verdict = answer("verify", old.package, status=3)
    (reason,) = verdict["reasons"]
    assert re.search("also needs the readings of 2025-01-18 to 2025-01-19", reason)
    assert all(each["agrees"] for each in verdict["figures"])


@pytest.mark.parametrize("takes_the_plant_file", [True, False])
@pytest.mark.parametrize(
    "day",
    [date(2025, 1, 4), date(2025, 1, 10), date(2025, 1, 17)],
    ids=["in the period", "after it", "that a counter needs"],
)
def test_days_that_its_own_release_included_must_be_there(old, request, day, takes_the_plant_file):
    if not takes_the_plant_file:
        request.getfixturevalue("stricter_plant_file")
    drop_day(old.package, day)
    assert f"{day} (UTC) has 0 reading(s) where link 3 sealed" in faults(old)


@pytest.mark.parametrize("takes_the_plant_file", [True, False])
def test_all_that_repeats_the_chain_and_the_readings_is_checked(old, request, takes_the_plant_file):
    if not takes_the_plant_file:
        request.getfixturevalue("stricter_plant_file")

    def rewrite(totals):
        totals["journal"][0]["author"] = totals["entries"][0]["reason"] = "other"
        totals["closed"][0]["reported"]["credits"] += 1
        totals["plant"] = "Other mill"

    edit_json(old.package / "totals.json", rewrite)
    for table, column in (("samples", "origin"), ("entries", "author"), ("chain", "kind")):
        path = min(old.package.glob(f"{table}/*/*"))
        edit_table(path, lambda rows, column=column: rows.with_columns(pl.lit("other").alias(column)))
    (old.package / "plant.toml").write_text((old.package / "plant.toml").read_text().replace("0.85", "0.95"))
    (old.package / "summary.pdf").write_text("ER is 1,000,000 t")
    (old.package / "workbook.xlsx").unlink()
    found = faults(old).splitlines()
    expected = [
        "plant.toml is not the plant file that the chain holds",
        r"chain/\S+: kind of link 1 is other",
        r"entries/\S+: author of link \d+ is other",
        r"samples/\S+: origin of cod_in",
        'totals.json: plant is "Other mill"',
        r'totals.json: journal\[5\].author is "other"',
        "totals.json: entries has one that is not as the chain holds it",
        r"totals.json: closed\[\d+\].reported.credits is 305",
        "summary.pdf is no document that gasledger writes",
        "workbook.xlsx is missing",
    ]
    assert len(found) == len(expected), found
    assert [each for each, pattern in zip(found, expected, strict=True) if not re.match(pattern, each)] == []


@pytest.mark.parametrize(("key", "number"), [("entries", "id"), ("closed", "entry")])
def test_totals_that_leave_out_an_entry_or_a_closed_period_fail(old, key, number):
    dropped = json.loads((old.package / "totals.json").read_text())[key][0][number]
    edit_json(old.package / "totals.json", lambda totals: totals[key].pop(0))
    assert faults(old) == f"totals.json: {key} lacks entry {dropped}, which the chain holds for this period"


@pytest.mark.parametrize("name", ["hours/month=2025-01/hours.parquet", "report.pdf", "totals.json"])
def test_a_file_that_is_not_compared_is_still_held_to_the_manifest(old, name):
    with (old.package / name).open("ab") as file:
        file.write(b"\n")
    assert verify_package(old.package).faults == [
        f"{name} is not the file that manifest.json lists: it was changed, or cut short"
    ]


def test_documents_that_show_more_than_the_totals_fail(old):
    edit_sheet(old.package, b"<v>304</v>", b"<v>904</v>")
    readme = old.package / "README.txt"
    readme.write_text(readme.read_text().replace("608.6", "908.6"))
    report = PdfWriter(clone_from=old.package / "report.pdf")
    report.remove_page(0)
    report.write(old.package / "report.pdf")
    assert faults(old).splitlines() == [
        "README.txt: it shows 908.6 for ER (total), and totals.json has 608.6",
        "report.pdf: it does not show ER and credits where its release puts them",
        "workbook.xlsx: it shows 904 for credits (2024), and totals.json has 304",
    ]


def test_naming_an_earlier_release_does_not_pass_an_inflated_report(tmp_path, monkeypatch):
    dates = {"first": "2025-01-20", "last": "2025-01-28"}
    with closing(works(tmp_path / "box", "2025-01-30")) as plant:
        write_package(plant.ledger, dates, package := tmp_path / "honest")
        monkeypatch.setattr(equations, "UF_BL", replace(equations.UF_BL, value=1.0))
        monkeypatch.setattr(equations, "UF_PJ", replace(equations.UF_PJ, value=0.1))
        write_package(plant.ledger, dates, tmp_path / "inflated")
        monkeypatch.undo()
    for name in ("report.pdf", "workbook.xlsx"):
        (tmp_path / "inflated" / name).replace(package / name)
    sign_again(package, tmp_path / "box" / "data", release="0.1.0")
    found = "\n".join(answer("verify", package, status=1)["faults"])
    for name, period in (("report.pdf", "total"), ("report.pdf", "2025"), ("workbook.xlsx", "total")):
        assert re.search(rf"{name}: it shows \S+ for ER \({period}\)", found)
    sign_again(package, tmp_path / "box" / "data", release="99.0.0")
    verdict = answer("verify", package, status=3)
    assert [text.partition(". ")[0] for text in verdict["unchecked"]] == ["report.pdf", "workbook.xlsx"]


@pytest.mark.parametrize("name", ["Total 1 2 3 4 5 6 x", "Emission reductions, t CO2e 1 Credits 2"])
def test_a_plants_name_is_not_read_as_a_figure(tmp_path, name):
    with closing(works(tmp_path / "box", "2025-01-30", name=name)) as plant:
        write_package(plant.ledger, {"period": "2025-01"}, package := tmp_path / "package")
    sign_again(package, tmp_path / "box" / "data", release="0.1.0")
    verdict = verify_package(package)
    assert (verdict.outcome, verdict.faults) == ("verified", [])


def test_a_later_release_passes_only_if_nothing_is_left_unchecked(tmp_path, readme_only):
    with closing(works(tmp_path / "box", "2025-01-24")) as plant:
        write_package(plant.ledger, {"period": "2025-01"}, package := tmp_path / "package")
    sign_again(package, key := tmp_path / "box" / "data", release="99.0.0", place="a new field")
    assert "upgrade gasledger" in answer("verify", package)["cautions"][-1]
    (package / "report.docx").write_text("A new document.")
    sign_again(package, key)
    assert answer("verify", package, status=3)["unchecked"] == ["report.docx."]


def test_a_claim_differs_if_only_a_vintage_or_the_period_does(old, quick):
    def shift(totals):
        totals["years"][0]["months"][0]["month"] = "2023-12"
        totals["to"] = "2025-12-31"

    edit_json(old.package / "totals.json", shift)
    sign_again(old.package, old.key)
    verdict = verify_package(old.package)
    assert {each.period for each in verdict.figures if not each.agrees} == {
        "2024, vintage 2023",
        "2024, vintage 2024",
    }
    assert verdict.reasons[0].startswith("The package is for AMS-III.H v16, 2024-12-27 to 2025-12-31, and")


def test_another_standing_and_new_findings_are_told_though_the_figures_agree(old, quick, monkeypatch):
    edit_json(old.package / "totals.json", lambda totals: totals["years"][1].update(provisional=True))
    sign_again(old.package, old.key)
    verdict = verify_package(old.package)
    assert verdict.outcome == "verified"
    assert "2025 is provisional in the package, and final by this release's rules." in verdict.cautions
    monkeypatch.setattr(equations, "UF_BL", replace(equations.UF_BL, value=0.8))
    assert any("does not list: closed-period-differs (ER)" in x for x in verify_package(old.package).cautions)


@pytest.mark.parametrize(
    "change",
    [
        lambda totals: totals.pop("total"),
        lambda totals: totals["total"].update(ER=float("nan")),
        lambda totals: totals["total"].update(credits="608"),
        lambda totals: totals["years"].append(totals["years"][0]),
        lambda totals: totals["years"][0]["months"][0].update(ER=None),
    ],
)
def test_totals_that_no_release_writes_are_damage(old, change):
    edit_json(old.package / "totals.json", change)
    assert faults(old).startswith("totals.json is damaged: ")


@pytest.mark.parametrize(
    ("dates", "more"),
    [
        ({"period": "2025-01"}, 'year_starts = "01-25"'),
        ({"period": "2025-01-21"}, "end = 2025-01-23"),
        ({"first": "2025-01-20", "last": "2025-01-21"}, 'year_starts = "01-25"'),
        ({}, ""),
    ],
)
def test_an_honest_package_of_any_period_has_the_required_days_and_no_more(
    tmp_path, readme_only, dates, more
):
    with closing(works(tmp_path / "box", "2025-02-20 10:17")) as plant:
        text = re.sub(r"(?m)^end = .*", "", (plant.folder / "plant.toml").read_text())
        plant.reopen(text.replace("[plant]", f"[plant]\n{more}"))
        enter(plant, "closing", period="2025-01-20")
        enter(plant, "shutdown", "2025-02-03", "2025-02-12", channel="sludge")
        write_package(plant.ledger, dates, package := tmp_path / "package")
    sign_again(package, tmp_path / "box" / "data", release="99.0.0")
    verdict = verify_package(package)
    assert (verdict.faults, verdict.reasons) == ([], [])
    last = pl.read_parquet(max(package.glob("readings/*/*")))["time"].max().date()
    drop_day(package, last)
    sign_again(package, tmp_path / "box" / "data")
    assert verify_package(package).faults[0].startswith(f"{last} (UTC) has 0 reading(s)")


def test_a_counter_that_stands_still_needs_22_more_days_and_no_others(tmp_path, readme_only):
    with closing(works(tmp_path / "box", "2025-01-24")) as plant:
        plant.now = "2025-04-01"
        plant.steady("2025-01-25", "2025-04-01", every=timedelta(hours=6), grid_import=5000)
        write_package(plant.ledger, {"first": "2025-01-20", "last": "2025-01-21"}, package := tmp_path / "p")
    sign_again(package, key := tmp_path / "box" / "data", release="99.0.0")
    assert verify_package(package).faults == []
    # The period ends on 21 January at 18:30 UTC. Eleven days on is 1 February, the first of the 22.
    drop_day(package, date(2025, 2, 22))
    sign_again(package, key)
    assert verify_package(package).faults[0].startswith("2025-02-22 (UTC) has 0 reading(s)")


def change_export(old, table, change):
    path = max(old.export.glob(f"{table}/*/*/*"))
    edit_table(path, change)
    (listing,) = old.export.glob("plants/*/manifest.json")
    manifest = read_manifest(listing.read_bytes())
    manifest.files[f"{table}/{path.parent.name}/{path.name}"] = Listed.of(path)
    manifest.signed_by(SigningKey(old.key)).write(listing)


def about_the_release(result):
    return [(x["severity"], x["message"]) for x in result["findings"] if x["code"] == "plant-other-rules"]


def test_programme_counts_an_earlier_export_by_todays_hours_when_it_verifies(old):
    assert about_the_release(answer("programme", old.export, *PERIOD, "--verify")) == []
    change_export(old, "hours", lambda rows: rows.with_columns(pl.col("value", "destroyed") * 1.1))
    believed, verified = (answer("programme", old.export, *PERIOD, *more) for more in ([], ["--verify"]))
    assert believed["total"]["ER"] > verified["total"]["ER"] == pytest.approx(REPORTED["ER"])
    ((severity, message),) = about_the_release(verified)
    assert (severity, verified["plants"][0]["status"]) == ("warning", "ok")
    assert "exported by release 0.1.0" in message
    assert [severity for severity, _ in about_the_release(believed)] == ["info"]


@pytest.mark.parametrize("options", [[], ["--verify"]])
def test_programme_leaves_out_an_export_that_it_has_no_rules_for(old, stricter_plant_file, options):
    result = answer("programme", old.export, *PERIOD, *options, status=1)
    assert (result["plants"][0]["status"], result["left_out"]) == ("other-rules", 1)
    ((severity, message),) = about_the_release(result)
    assert (severity, "this case is withdrawn" in message) == ("error", True)
    assert not ACCUSATIONS.search(message)


@pytest.mark.parametrize("takes_the_plant_file", [True, False])
def test_programme_still_finds_a_changed_sample_in_an_earlier_export(old, request, takes_the_plant_file):
    if not takes_the_plant_file:
        request.getfixturevalue("stricter_plant_file")
    change_export(old, "samples", lambda rows: rows.with_columns(pl.col("value") * 1.1))
    (row,) = answer("programme", old.export, *PERIOD, "--verify", status=1)["plants"]
    assert row["status"] == "damaged"
    assert "samples.parquet: value of cod_in" in row["faults"][0]
