import os
import re
import shutil
import zipfile
from contextlib import closing
from datetime import UTC, date, datetime
from types import SimpleNamespace

import polars as pl
import pytest
from pypdf import PdfWriter
from typer.testing import CliRunner

from aggregate.chain.link import Link, SigningKey
from aggregate.transfer.parquet_tables import SCHEMAS
from calc.core.errors import BadInput, Failure
from gasledger.cli.app import app
from gasledger.exchange.package.compare_documents import text_difference
from gasledger.exchange.package.verify import verify_package
from gasledger.exchange.package.write import write_package
from tests.support.packages import edit_json, edit_table, enter, sign_again, without_workbook_and_pdf, works

pytestmark = pytest.mark.long

DATES = {"first": "2025-01-20", "last": "2025-01-28"}
CHAIN = "chain/month=2025-02/chain.parquet"


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    folder = tmp_path_factory.mktemp("box")
    with closing(works(folder, "2025-02-03")) as plant:
        early = plant.ledger.seal()
        enter(plant, "void", "2025-01-25 10:05", "2025-01-25 18:05", channel="boiler_flow")
        write_package(plant.ledger, DATES, folder / "whole")
        with without_workbook_and_pdf():
            write_package(plant.ledger, DATES, folder / "package")
        return SimpleNamespace(
            package=folder / "package", data=folder / "data", early=early, key=early["key"]
        )


@pytest.fixture
def package(box, tmp_path):
    return shutil.copytree(box.package, tmp_path / "package")


def readings(package, month="2025-01"):
    (path,) = (package / "readings" / f"month={month}").iterdir()
    return path


def faults(package, *pinned):
    return "\n".join(verify_package(package, *pinned).faults)


def add_link(package, key_folder, kind, content):
    """Signed by that folder's key, as is the manifest that then names it."""
    last = pl.read_parquet(package / CHAIN, hive_partitioning=False).row(-1, named=True)
    head = Link(last["body"], last["signature"])
    link = Link.after(head, head.fields["time"], kind, content, SigningKey(key_folder))
    row = last | {"number": link.number, "kind": kind, "body": link.body, "signature": link.signature}
    edit_table(package / CHAIN, lambda rows: rows.vstack(pl.DataFrame([row], SCHEMAS["chain"])))
    sign_again(package, key_folder, links=link.number, head=link.hash)


@without_workbook_and_pdf()
def test_a_pass_says_what_was_not_pinned(box):
    loose, held = verify_package(box.package), verify_package(box.package, box.key, box.early["hash"])
    assert loose.faults == held.faults == []
    assert [text[:18] for text in loose.cautions] == ["The key is not pin", "No head is pinned,"]
    assert held.cautions == ["The pinned head is link 2: only the key vouches for 1 later link(s)."]


@without_workbook_and_pdf()
def test_another_key_or_head_than_the_pinned_one_fails_the_command(box):
    arguments = ["verify", str(box.package), "--key", "ab" * 32, "--head", "cd" * 32]
    error = CliRunner().invoke(app, arguments).exception
    assert type(error) is Failure
    assert "not by the pinned key abab" in str(error)
    assert "the chain has no link cdcd" in str(error)


@pytest.mark.parametrize("option", [["--key", "abc"], ["--head", "12"], ["--key", "signing.key"]])
def test_a_pin_that_is_none_is_refused(box, option):
    assert isinstance(CliRunner().invoke(app, ["verify", str(box.package), *option]).exception, BadInput)


@pytest.mark.parametrize("signer", ["nobody", "the box", "a stranger"])
@without_workbook_and_pdf()
def test_one_changed_reading_is_named_by_its_day(box, package, tmp_path, signer):
    one = (pl.col("channel") == "boiler_flow") & (pl.col("time") == datetime(2025, 1, 21, 12, tzinfo=UTC))
    edit_table(readings(package), lambda rows: rows.with_columns(pl.col("value") + 1e-9 * one))
    if signer != "nobody":
        sign_again(package, box.data if signer == "the box" else tmp_path)
    found = faults(package)
    assert "2025-01-21 (UTC) has a reading that was changed after link 2 sealed it" in found
    assert (f"{readings(package).name} is not the file" in found) == (signer == "nobody")
    assert ("but the chain by" in found) == (signer == "a stranger")


@without_workbook_and_pdf()
def test_dropped_and_added_days_are_named_even_after_the_period(box, package):
    edit_table(readings(package), lambda rows: rows.filter(pl.col("time").dt.date() != date(2025, 1, 22)))
    added = readings(package, "2025-02").rename(readings(package).with_name("more.parquet"))
    edit_table(added, lambda rows: rows.head(1).with_columns(pl.col("time").dt.replace(month=1, day=5)))
    sign_again(package, box.data)
    found = faults(package)
    assert "2025-01-05 (UTC) has 1 reading(s) where link 2 sealed 0" in found
    for day in ("01-22", "02-01", "02-02"):
        assert f"2025-{day} (UTC) has 0 reading(s) where link 2 sealed" in found


def test_every_edited_figure_is_named_though_the_box_signed_it(box, tmp_path):
    package = shutil.copytree(whole := box.package.with_name("whole"), tmp_path / "package")

    def inflate(totals):
        totals["total"]["credits"] += 1
        totals["years"][0]["months"][0]["ER"] += 0.001
        totals["findings"].pop()

    edit_json(package / "totals.json", inflate)
    hours = "hours/month=2025-01/hours.parquet"
    edit_table(package / hours, lambda rows: rows.with_columns(pl.col("destroyed") * 1.001))
    entries = "entries/month=2025-01/entries.parquet"
    edit_table(package / entries, lambda rows: rows.with_columns(author=pl.lit("someone else")))
    for name, old, new in (("plant.toml", "0.7 t/MWh", "0.1 t/MWh"), ("README.txt", "(ER)   ", "(ER)  9")):
        (package / name).write_text((package / name).read_text().replace(old, new))
    with (
        zipfile.ZipFile(whole / "workbook.xlsx") as old,
        zipfile.ZipFile(package / "workbook.xlsx", "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, re.sub(rb"<v>-?", b"<v>9", content, count=1) if "sheet2." in name else content)
    report = PdfWriter(clone_from=whole / "report.pdf")
    report.pages[0].merge_page(report.pages[1])
    report.write(package / "report.pdf")
    (package / "summary.pdf").write_text("ER is 1,000,000 t")
    sign_again(package, box.data)
    found = verify_package(package, box.key).faults
    expected = [
        "plant.toml is not the plant file that the chain holds",
        "summary.pdf is no document that gasledger writes",
        "report.pdf: page 1 has ",
        "README.txt: it is not what the readings give",
        r"totals.json: years\[2025\].months\[2025-01\].ER is \S+, and the readings give",
        "totals.json: total.credits is",
        r"totals.json: findings has \d+ item",
        r"workbook.xlsx: sheet '\w+', cell [A-Z]+\d+, has '9",
        f"{entries}: author of link 3 is someone else, and should be analyst",
        f"{hours}: destroyed of boiler.methane at 2025-01-19 18:30:00 UTC is",
    ]
    assert len(found) == len(expected), found
    assert [pattern for pattern in expected if not any(re.match(pattern, each) for each in found)] == []


@without_workbook_and_pdf()
def test_a_correction_cannot_be_cut_out_of_the_chain_or_reworded(box, package):
    edit_table(
        package / CHAIN, lambda rows: rows.with_columns(pl.col("body").str.replace("analyst", "Analyst"))
    )
    sign_again(package, box.data)
    assert faults(package) == "link 3 of the chain (entry) does not match its signature"
    edit_table(package / CHAIN, lambda rows: rows.head(2))
    sign_again(package, box.data)
    assert "the chain, which ends at link 2, is not the one that manifest.json names" in faults(package)


@without_workbook_and_pdf()
def test_a_change_of_key_passes_with_a_caution_unless_the_old_key_is_pinned(tmp_path):
    with closing(works(tmp_path / "box", "2025-01-30")) as plant:
        old = plant.ledger.seal()["key"]
        (plant.folder / "data" / "signing.key").unlink()
        plant.reopen()
        write_package(plant.ledger, DATES, tmp_path / "out")
        new = plant.ledger.seal()["key"]
    verdict = verify_package(tmp_path / "out", old)
    assert verdict.faults == [f"manifest.json is signed by key {new}, and not by the pinned key {old}"]
    assert f"The key changed at link 3, from {old} to {new}" in verdict.cautions[0]


@without_workbook_and_pdf()
def test_a_partial_or_damaged_package_is_refused_by_name(package):
    (package / "README.txt").unlink()
    (path := readings(package, "2025-02")).write_bytes(path.read_bytes()[:900])
    (package / "totals.json").write_text('{"total": 1, "total": 2}')
    shutil.copy(readings(package), readings(package).with_name("twice.parquet"))
    (package / ".DS_Store").touch()
    found = faults(package)
    assert "README.txt is missing" in found
    assert f"{path.name} cannot be read as Parquet" in found
    assert "totals.json is damaged: it gives a key twice" in found
    assert "twice.parquet is not part of the package" in found
    assert "DS_Store" not in found


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (lambda manifest: manifest.pop("clock"), "manifest.json is damaged: clock: Field required"),
        (lambda manifest: manifest.update(format=2), "upgrade gasledger"),
        (
            lambda manifest: manifest["files"].update({"../plant.toml": manifest["files"][CHAIN]}),
            "no name of",
        ),
        (lambda manifest: manifest["files"].update({"/plant.toml": manifest["files"][CHAIN]}), "no name of"),
        (lambda manifest: manifest["files"].pop(CHAIN), "does not match its signature"),
    ],
)
def test_a_manifest_is_not_trusted(package, change, refusal):
    edit_json(package / "manifest.json", change)
    assert refusal in faults(package)


def test_links_pipes_and_oversized_files_are_not_read(box, package, tmp_path):
    os.truncate(package / CHAIN, 10**11)
    assert f"{CHAIN} is larger than" in faults(package)
    (package / CHAIN).unlink()
    os.mkfifo(package / CHAIN)
    assert f"{CHAIN} is not a plain file" in faults(package)
    shutil.rmtree(package / "chain")
    (package / "chain").symlink_to(box.package / "chain")
    assert "chain is a symbolic link" in faults(package)
    (package / "manifest.json").unlink()
    assert faults(package) == "manifest.json is missing: this is no package, or only a part of one"
    with pytest.raises(BadInput, match="is not a folder"):
        verify_package(tmp_path / "nowhere")


def test_a_signed_plant_file_cannot_name_a_folder_nor_a_signed_link_cause_a_traceback(box, package, tmp_path):
    text = (package / "plant.toml").read_text().replace("[plant]", f'[plant]\ndata_dir = "{tmp_path}/theirs"')
    (package / "plant.toml").write_text(text)
    add_link(package, box.data, "plant", {"digest": "", "text": text})
    assert faults(package) == "plant.toml has settings that concern only a box, as no public plant file has"
    assert not (tmp_path / "theirs").exists()
    add_link(package, box.data, "readings", {"lots": None})
    assert "hold what gasledger never writes" in faults(package)


def test_a_report_that_says_the_same_in_other_bytes_is_a_caution(box, tmp_path):
    package = shutil.copytree(box.package.with_name("whole"), tmp_path / "whole")
    PdfWriter(clone_from=box.package.with_name("whole") / "report.pdf").write(package / "report.pdf")
    sign_again(package, box.data)
    verdict = verify_package(package, box.key)
    assert verdict.faults == []
    assert "its charts and its looks are not checked" in verdict.cautions[-1]


@pytest.mark.parametrize(
    ("reported", "agrees"),
    [
        ("ER  1,999.9\n2,144", True),
        ("ER 2,000.0 2,144", True),
        ("ER 2,000.1 2,144", False),
        ("ER 199.99 2,144", False),
        ("ER -1,999.9 2,144", False),
        ("ER 1,999.9 2,145", False),
        ("ER 1,999.9", False),
    ],
)
def test_a_reports_figure_may_differ_only_as_a_tie_in_rounding_can(reported, agrees):
    assert (text_difference(reported, "ER 1,999.9 2,144") is None) == agrees
