"""The monitoring report, read back as text."""

from contextlib import closing
from datetime import timedelta
from functools import cache
from itertools import pairwise

import pytest
from pypdf import PdfReader

from calc.accounting.yearly_figures import split_by_vintage
from calc.core.errors import Failure
from calc.core.instants import HOUR
from calc.engine.terms import Equation, walk
from gasledger.report.pdf.blocks import Chart, Column, Heading, Table, Text, numbers
from gasledger.report.pdf.page_layout import as_pdf
from gasledger.report.pdf.write import write_monitoring_report
from tests.support.example_plants import EXAMPLES, example_plant
from tests.support.plants import RunningPlant

pytestmark = pytest.mark.long

MILL = """
[plant]
name = "Mill"
timezone = "Asia/Kolkata"
start = 2025-12-22
{plant}

[channels]
water = {{ unit = "m3/h", expected = "20 m3/h" }}
cod_in = {{ unit = "mg/L", kind = "sample", expected = "10000 mg/L" }}
cod_out = {{ unit = "mg/L", kind = "sample", expected = "1000 mg/L" }}
gas = {{ unit = "Nm3/h", expected = "500 Nm3/h" }}
methane = {{ unit = "%", expected = "60 %" {methane} }}
exhaust = {{ unit = "degC" }}

[gas.flare]
use = "enclosed_flare"
flow = "gas"
methane = "methane"
basis = "dry"
exhaust_temperature = "exhaust"
limits = {{ flow = [40, 600], exhaust_temperature = [500, 1200] }}

[methodology]
name = "AMS-III.H"
version = 16
case = "d"

[methodology.baseline]
parameters_from = "history"
measured_for = "365 d"

[[methodology.baseline.wastewater]]
system = "anaerobic_deep_lagoon"
flow = "water"
cod_in = "cod_in"
removal = 0.85

[[methodology.project.wastewater]]
system = "anaerobic_reactor"
recovery = true
flow = "water"
cod_in = "cod_in"
cod_out = "cod_out"
"""
METER = """
[instruments.meter]
channels = ["gas"]
serial = "FT-<1>"
accuracy = "1 %"
interval = "1 yr"
calibrations = [
    { date = 2024-12-25, error = "0.2 %" },
    { date = 2025-12-28, error = "3 %", certificate = "C7" },
]
"""
DECEMBER, BOTH_YEARS = {"last": "2025-12-31"}, {"last": "2026-01-10"}
METHANE = 500 * 0.6 * 101325 * 16.04 / (8314 * 273.15) / 1000  # t/h
BASELINE = 50 * 0.01 * 0.85 * 0.8 * 0.25 * 0.89 * 21  # t CO2e/h


class Report:
    """Reading a page is slow, so only those that are asked for are read."""

    def __init__(self, path):
        self.reader = PdfReader(path)
        self.page = cache(lambda number: " ".join(self.reader.pages[number].extract_text().split()))
        marks = [x for mark in self.reader.outline for x in (mark if isinstance(mark, list) else [mark])]
        self.starts = [(mark.title, self.reader.get_destination_page_number(mark)) for mark in marks]

    @property
    def pages(self):
        return [self.page(number) for number in range(len(self.reader.pages))]

    @property
    def text(self):
        return " ".join(self.pages)

    def section(self, title):
        """From its heading to the next one."""
        (heading, first), (after, last) = next(x for x in pairwise(self.starts) if x[0][0].endswith(title))
        text = " ".join(map(self.page, range(first, last + 1)))
        return text.split(" ".join(heading.split()))[1].split(" ".join(after.split()))[0]


def report_of(plant, dates):
    write_monitoring_report(path := plant.folder / "report.pdf", plant.ledger, dates)
    return Report(path)


def laid_out(tmp_path, *blocks):
    (path := tmp_path / "blocks.pdf").write_bytes(as_pdf(blocks, "title", "", "footer"))
    return Report(path)


@pytest.fixture
def mill(tmp_path):
    """Steady from 22 December. The flare is cold for 5 h, and the gas meter silent for 3 h."""
    plants = []

    def build(plant="", methane="", tables="", until="2026-01-11"):
        plants.append(
            own := RunningPlant(tmp_path, MILL.format(plant=plant, methane=methane) + tables, until)
        )
        own.steady("2025-12-22", until, water=50, **({} if methane else {"methane": 60}))
        own.steady("2025-12-22", "2025-12-23", exhaust=650)
        own.steady("2025-12-23", "2025-12-23 05:00", exhaust=300)
        own.steady("2025-12-23 05:00", until, exhaust=650)
        own.steady("2025-12-22", "2025-12-24", gas=500)
        own.add("gas", {"2025-12-24": None})
        own.steady("2025-12-24 03:00", until, gas=500)
        for name, value in {
            "cod_in": 10_000,
            "cod_out": 1000,
            **({"methane": 60} if methane else {}),
        }.items():
            own.add(name, {f"2025-12-{day} 09:00": value for day in (23, 26, 29)})
        return own

    yield build
    for each in plants:
        each.close()


def enter(plant, kind, first=None, last=None, **fields):
    draft = {"kind": kind, "author": "Analyst", "reason": "the logger failed", "from": first, "to": last}
    return plant.ledger.enter(draft | fields)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_methodology_shows_its_totals_and_cites_each_equation(tmp_path, name):
    with closing(example_plant(tmp_path, name, "2026-01-12", "2025-12-20", timedelta(hours=1))) as plant:
        report, totals, outline = report_of(plant, {}), plant.totals(), plant.ledger.calculation.outline
    for year in totals["years"]:
        figures = " ".join(f"{year[key]:z,.1f}" for key in ("BE", "PE", "LE", "MD", "ER"))
        assert f"{figures} {year['credits']:,}" in report.page(0)
    unbroken = report.text.replace(" ", "")
    for term in walk(*outline.reported.values()):
        if isinstance(term, Equation):
            assert term.citation.replace(" ", "") in unbroken
            assert outline.names[term].replace(" ", "") in unbroken
    assert all(finding["message"].replace(" ", "") in unbroken for finding in totals["findings"])
    assert "[U+" not in report.text


def test_a_sound_period_is_reported_in_the_order_of_the_form(mill):
    report = report_of(plant := mill(), DECEMBER)
    marks = [mark for mark in report.reader.outline if not isinstance(mark, list)]
    assert [mark.title.split("  ")[1] for mark in marks[1:8]] == [
        "Data and parameters fixed ex ante",
        "Data and parameters monitored",
        "Baseline emissions",
        "Project emissions",
        "Leakage",
        "Emission reductions",
        "Comparison with the estimate",
    ]
    starts = [report.reader.get_destination_page_number(mark) + 1 for mark in marks]
    assert " ".join(map(str, starts)) in report.page(0)
    assert "PROVISIONAL" not in report.text
    assert "eta_enclosed 0.9 fraction Flaring tool v1 (EB 28, annex 13) NOT CHECKED" in report.text
    assert "B_o 0.25 t/t AMS-III.H v16, para 20 CFE_ww" in report.text
    assert f"2025-12-22 {240 * 50:,} 100% {237 * 500:,} 98.7% 60.000 100%" in report.text
    assert f"90.0% within-limits 232 {232 * METHANE:.3f}" in report.text
    assert f"0.0% cold 5 {5 * METHANE:.3f}" in report.text
    assert "gas, stream flare 2025-12-24 00:00 2025-12-24 03:00 3.00 not explained" in report.text
    assert (
        f"water m3 exact 12,000 cod_in t/m3 exact 0.01 BE_ww_treatment t exact {240 * BASELINE:.6g}"
        in report.text
    )
    assert f"cold-flare flare {5 * METHANE * 0.9 * 21:.1f}" in report.section("Lost credits")
    assert f"2025 {240 * BASELINE * 20 / 50:.1f} {240 * BASELINE:.1f}" in report.text
    assert "ER is above the estimate in 2025" in report.text
    assert "water m3/h 20 50 +150.0%" in report.text
    assert "To be shown by documents" in report.text
    head = plant.ledger.seal()
    assert f"Public key {head['key']} Head {head['hash']}" in report.text


def test_a_year_with_no_figure_is_never_a_zero_and_marks_every_page(mill):
    report = report_of(mill(), BOTH_YEARS)
    assert all("PROVISIONAL" in page for page in report.pages)
    assert "No figure can be given for 2026" in report.page(0)
    assert "2026 2026-01-01 to 2026-01-10 no figure no figure no figure" in report.section(
        "Vintages and credits"
    )
    assert "cod_in, mg/L 2026 0 no data too few" in report.text


def test_a_plant_with_no_readings_has_a_report_that_says_so(tmp_path):
    with closing(RunningPlant(tmp_path, MILL.format(plant="", methane=""), "2025-12-24")) as plant:
        report = report_of(plant, {})
    assert "NO FIGURE: not ready for issuance" in report.page(0)
    assert all("NO FIGURE" in page for page in report.pages)
    assert "Emission reductions, t CO2e no figure" in report.page(0)
    assert "Credits no figure" in report.page(0)
    assert "2025-12-22 no data 0.0%" in report.text


def test_samples_that_miss_their_precision_show_the_bound_used_in_each_place(mill):
    (plant := mill()).add("cod_in", {"2025-12-30 09:00": 14_000})
    half = 2.353363 * 2000 / 4**0.5  # Student's t at 90 %, for 3 degrees of freedom
    assert (
        report_of(plant, DECEMBER)
        .section("Samples and their precision")
        .count(
            f"2025 4 11,000 ±{half / 11_000:.1%} missed {11_000 - half:,.2f} {11_000 + half:,.1f} "
            "the lower limit in BE; the upper limit in PE"
        )
        == 1
    )


def test_a_sampled_methane_fraction_is_applied_to_its_stream(mill):
    streams = report_of(mill(methane=', kind = "sample"'), DECEMBER).section(
        "Gas streams and their efficiency"
    )
    assert f"2025-12-22 {237 * METHANE:.3f} {232 * METHANE * 0.9:.3f}" in streams
    assert f"0.0% cold 5 {5 * METHANE:.3f}" in streams


def test_only_a_shutdown_that_readings_contradict_is_marked_so(mill):
    plant = mill()
    enter(plant, "shutdown", "2025-12-25 10:01", "2025-12-25 10:14", channel="water")  # between two readings
    assert "CONTRADICTED" not in report_of(plant, DECEMBER).section("Corrections, shutdowns and notes")
    enter(plant, "shutdown", "2025-12-26", "2025-12-26", channel="water")
    assert report_of(plant, DECEMBER).section("Corrections, shutdowns and notes").count("CONTRADICTED") == 1


def test_corrections_notes_and_a_changed_closed_figure_are_shown(mill):
    before = (plant := mill()).year(**DECEMBER)["ER"]
    enter(plant, "closing", "2025-12-22", "2025-12-31")
    note = enter(plant, "note", "2025-12-24", "2025-12-24", channel="gas", reason="<b>cable</b> & fuse")
    enter(plant, "void", "2025-12-27", "2025-12-27", channel="water")
    undone = enter(plant, "replace", channel="cod_out", at="2025-12-26 09:00", value=900)
    enter(plant, "withdrawal", withdraws=undone["id"], reason="wrong bottle")
    report, lost = report_of(plant, DECEMBER), 24 * BASELINE
    assert f"3.00 Entry {note['id']}, note: <b>cable</b> & fuse" in report.section(
        "Gaps and substituted time"
    )
    assert "water voided 2025-12-27 00:00 to 2025-12-28 00:00 Analyst" in report.section(
        "Corrections, shutdowns and notes"
    )
    assert "WITHDRAWN: cod_out replaced by 900 mg/L" in report.section("Corrections, shutdowns and notes")
    assert f"2025 {before:.1f} {before - lost:.1f} {-lost:.1f}" in report.section(
        "With and without corrections"
    )
    assert f"differs from what was closed: BE {-lost:.3f} t, ER {-lost:.3f} t" in report.page(0)
    assert f"Difference {-lost:.3f} none none none {-lost:.3f}" in report.section("Closed figures")


def test_late_calibration_and_substituted_time_are_marked(mill):
    report = report_of(mill(plant='gap_policy = "substitution"', tables=METER), DECEMBER)
    assert "meter FT-<1> gas 1 % 1 yr" in report.section("Instruments and calibrations")
    assert "meter 2025-12-28 3 % C7 2026-12-28 72 h from 2025-12-25: bounds widened by 3 %" in report.section(
        "Instruments and calibrations"
    )
    assert "SUBSTITUTED for flare: 3.00 h" in report.section("Gaps and substituted time")
    assert "98.7% 3.00" in report.section("Gas streams and their efficiency")


def test_a_crediting_year_from_april_is_split_into_calendar_vintages(mill):
    year = (plant := mill(plant='year_starts = "04-01"')).year(**BOTH_YEARS)
    vintages = report_of(plant, BOTH_YEARS).section("Vintages and credits")
    for month, days in zip(
        year["months"], ("2025-12-22 to 2025-12-31", "2026-01-01 to 2026-01-10"), strict=True
    ):
        assert f"{days[:4]} {days} {month['ER']:.1f} {int(month['ER'])} complete" in vintages
    assert f"Total {year['ER']:.1f} {int(year['ER'])}" in vintages


@pytest.mark.parametrize(
    ("shares", "credits", "expected"),
    [
        ((10.6, 5.7), 16, [10, 5]),
        ((10.0, 5.0), 7, [2, 5]),
        ((-4.0, 9.0), 5, [0, 5]),
        ((9.0, -4.0), 5, [5, 0]),
    ],
)
def test_no_vintage_gets_more_than_its_own_months_earned(shares, credits, expected):
    months = [{"month": month, "ER": x} for month, x in zip(("2025-12", "2026-01"), shares, strict=True)]
    split = split_by_vintage({"ER": sum(shares), "credits": credits, "months": months})
    assert [credits for _, credits in split.values()] == expected


def test_thousands_of_samples_and_gaps_are_counted_in_full_and_listed_in_part(mill):
    start = (plant := mill(until="2026-02-20")).at("2026-01-01")
    plant.add("cod_in", {start + number * HOUR // 5: 10_000 for number in range(5000)})
    plant.add("water", {start + number * 2 * HOUR + HOUR // 8: None for number in range(500)})
    report = report_of(plant, {})
    assert "cod_in, mg/L 2026 5,000 10,000" in report.section("Samples and their precision")
    assert "4,403 more samples of cod_in are not listed" in report.section("Samples and their precision")
    assert "water 500 62.50" in report.section("Gaps and substituted time")
    assert "The 100 longest gaps" in report.section(
        "Gaps and substituted time"
    ) and "2025-12-24 03:00 3.00" in report.section("Gaps and substituted time")
    assert len(report.reader.pages) < 25


def test_a_folder_that_is_missing_is_named(mill):
    plant = mill()
    with pytest.raises(Failure, match=r"nowhere/report\.pdf cannot be written: No such file"):
        write_monitoring_report(plant.folder / "nowhere" / "report.pdf", plant.ledger, DECEMBER)


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("<font size=90>a</font> &amp; (x) \\ %s {0}", None),
        ("Nhà máy Tây Ninh, Завод, โรงงาน, कमल", None),
        ("a\n" * 13 + "b", "a" * 11 + "¶a¶a¶b"),
        ("Vie\u0323\u0302t", "Việt"),
        ("中 \x00 \u202e \U0001f525 \ue000 م", "[U+4E2D] [U+0000] [U+202E] [U+1F525] [U+E000] [U+0645]"),
    ],
)
def test_text_stays_text_and_a_lacking_glyph_shows_its_code(tmp_path, written, shown):
    report = laid_out(tmp_path, Heading(written, 0), Text(written), Table([Column("A")], [[written]]))
    assert report.text.replace(" ", "").count((shown or written).replace(" ", "")) == 3


def test_shaped_words_keep_their_characters_and_their_bytes_whatever_came_before(tmp_path):
    def pdf(words):
        return as_pdf([Text(words)], "title", "", "footer")

    first = pdf("शक्ति น้ำ")
    pdf("क्षत्रिय ปั้น")
    assert pdf("शक्ति น้ำ") == first
    assert "शक्ति น้ำ".encode("utf-16-be").hex().encode() in first


def test_a_very_long_word_stays_on_the_page_and_a_figure_is_never_broken(tmp_path):
    columns = [Column("Note"), *numbers("Value", width=0.5), Column("", 6)]
    report = laid_out(tmp_path, Table(columns, [["W" * 2000, "1,234,567,890.1", ""]]))
    lines = [line for page in report.reader.pages for line in page.extract_text().split()]
    assert report.text.count("W") == 2000
    assert max(line.count("W") for line in lines) < 12
    assert "1,234,567,890.1" in lines


def test_a_chart_has_an_axis_that_spans_its_values_and_marks_what_has_no_figure(tmp_path):
    report = laid_out(tmp_path, Chart("ER", ["a", "b", "c"], {"ER": [-120.0, None, 310.0]}))
    assert "ER -200 -100 0 100 200 300 400 a b c ER no figure" in report.text
