"""The page in headless Chromium, on one demo plant. Each test has a browser profile of its own."""

import os
import re
import signal
import subprocess
import time
import zipfile
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright

from gasledger.demo.mill import ZONE
from tests.support.commands import COMMAND
from tests.support.daemons import http_get
from tests.support.environment import free_port
from tests.support.peers import needs, peer

PATIENCE = 90_000  # ms: it only ends a hang

pytestmark = [
    pytest.mark.long,
    needs("chromium"),
    pytest.mark.xdist_group("page"),
    pytest.mark.timeout(900),
]
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def demo():
    """Its address and its token are the ones that it prints."""
    _wait_out_new_year()
    command = [*COMMAND, "demo", "--port", str(port := free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            printed = "".join(iter(lambda: _until_ready(process), None))
            yield SimpleNamespace(
                address=re.search(r"page: +(\S+)", printed)[1],
                token=re.search(r"token: +(\S+)", printed)[1],
                last_year=datetime.now(ZONE).year - 1,
                get=lambda path: http_get(port, f"/api/{path}")[1],
            )
        finally:
            os.killpg(process.pid, signal.SIGINT)


def _wait_out_new_year():
    """These tests need "this year" to mean one year from first to last. It changes at 00:01."""
    now = datetime.now(ZONE)
    change = datetime((now + timedelta(minutes=5)).year, 1, 1, 0, 1, tzinfo=ZONE)
    time.sleep(max(0, (change - now).total_seconds()))


def _until_ready(process):
    line = process.stdout.readline()
    return line if line and not line.startswith("Ctrl-C") else None


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=peer("chromium"), args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def visit(browser, demo):
    """The browser is in another time zone than the plant. Any error or foreign request fails the test."""
    contexts, faults = [], []

    def visit(view, *, refusals=False, **options):
        def note(message):
            if not (refusals and message.text.startswith("Failed to load resource")):
                faults.append(message.text)

        contexts.append(browser.new_context(timezone_id="America/Chicago", **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.on("console", note)
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: demo.address in sent.url or faults.append(sent.url))
        page.goto(f"{demo.address}#/{view}")
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []


def sign_in(page, token):
    page.locator("#holder").click()
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")
    expect(page.locator("#holder")).to_have_text("Demo operator")


def settle(page):
    expect(page.locator("main h1")).to_be_attached()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def number(locator):
    return float(re.search(r"[\d,.]+", locator.inner_text())[0].replace(",", ""))


def test_now_shows_the_gas_the_sources_and_the_year_and_says_when_it_is_stale(visit, demo):
    page = visit("now", refusals=True)
    flare = page.get_by_role("region", name="flare")
    expect(flare).to_contain_text(re.compile(r"Burning.*\d kg CH₄/h.*Efficiency90 %"))
    expect(page.get_by_role("region", name="Sources").get_by_text("Connected")).to_have_count(2)
    expect(page.locator("li", has_text="binds")).to_contain_text("Baseline less project")
    earned = number(page.locator("[data-period=this-year] .large"))
    assert earned == pytest.approx(demo.get("totals?period=this-year")["total"]["ER"], rel=0.01, abs=1)

    page.context.set_offline(True)
    expect(page.get_by_role("alert")).to_contain_text("The box does not answer. What you see is from")
    expect(flare.locator(".stale")).to_contain_text("Efficiency")
    page.context.set_offline(False)
    expect(page.locator("#health")).to_have_text("Collecting")
    expect(page.locator(".stale")).to_have_count(0)


def test_the_totals_are_the_apis_and_a_figure_opens_down_to_its_records(visit, demo):
    (year,) = demo.get(f"totals?period={demo.last_year}")["years"]
    page = visit("period")
    page.get_by_role("link", name=str(demo.last_year), exact=True).click()
    expect(page.locator("[data-term=credits]")).to_contain_text(f"{year['credits']:,}")
    march = page.get_by_role("row", name=f"Mar {demo.last_year}").get_by_role("link")
    expect(march).to_have_text([f"{year['months'][2][term]:,.1f}" for term in ("ER", "BE", "PE", "MD")])

    march.nth(1).press("Enter")
    tree = page.get_by_role("dialog", name="Derivation of BE")
    assert number(tree.locator("summary .amount").first) == pytest.approx(year["months"][2]["BE"], rel=1e-5)
    expect(tree).to_contain_text("AMS-III.H v16, eq. 1")
    page.keyboard.press("Escape")
    expect(march.nth(1)).to_be_focused()

    page.go_back()
    page.locator("[data-term=BE]").click()
    for term in ("BE_ww_treatment", "wastewater", "wastewater.total"):
        branch = tree.locator(f"[data-term='{term}']").first
        if branch.get_attribute("open") is None:
            branch.locator("summary").first.click()
    branch.get_by_role("link", name="See the records of wastewater").click()
    expect(page.get_by_role("region", name="Chart")).to_contain_text("wastewater1 Jan")
    expect(tree).to_have_count(0)


def test_a_days_package_downloads_and_a_period_with_no_figure_says_why(visit, demo):
    page = visit("period?from=1995-01-01&to=1995-12-31", refusals=True)
    expect(page.locator(".notice.error")).to_contain_text("No time of that period has been credited")
    for end in ("From", "To"):
        page.get_by_label(end, exact=True).fill(f"{demo.last_year}-01-01")
    page.get_by_role("button", name="Show").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the package").click()
    assert download.value.suggested_filename == f"gasledger-{demo.last_year}-01-01-{demo.last_year}-01-01.zip"
    assert any(name.endswith(".xlsx") for name in zipfile.ZipFile(download.value.path()).namelist())


def test_a_chart_zooms_from_years_to_readings_on_the_plants_clock(visit, demo):
    page = visit("data?channel=wastewater&last=all")
    chart = page.get_by_role("region", name="Chart")
    expect(chart).to_contain_text("35 h missing")  # the outage's 36 hours, less the last reading's hold
    expect(chart.locator("rect.gap.edge").first).to_be_visible()
    box = chart.locator(".trend").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 50)
    page.mouse.up()
    expect(chart).to_contain_text(re.compile(r"Means over [1-8] h"))

    page.get_by_role("button", name="The year before").click()
    page.locator(f"[data-day='{demo.last_year}-01-05']").press("ArrowRight")
    page.keyboard.press("Enter")
    expect(chart).to_contain_text("Raw readings: 144")  # one every ten minutes
    chart.locator(".trend").press("End")
    expect(chart.locator(".readout")).to_contain_text(f"6 Jan {demo.last_year}, 23:50:00")


def test_a_write_is_refused_without_a_token_and_with_one_changes_the_precision(visit, demo):
    def reached():
        return demo.get("totals?period=this-year")["years"][0]["samples"]["cod_out"]

    before = reached()
    page = visit("enter?form=sample&channel=cod_out", refusals=True)
    value, outcome = page.get_by_label("Value"), page.get_by_role("status")
    value.fill("900")
    value.press("Enter")
    expect(outcome).to_contain_text("A write needs a token")
    assert reached() == before

    sign_in(page, demo.token)
    expect(value).to_have_value("900")
    value.press("Enter")
    expect(outcome).to_contain_text("Stored: cod_out = 900")
    value.fill("0.95 g/L")
    value.press("Enter")
    row = page.locator("[data-sample=cod_out]")
    expect(row).to_contain_text(f"{before['n'] + 2} taken")
    after = reached()
    assert after["mean"] * after["n"] == pytest.approx((before["mean"] or 0) * before["n"] + 900 + 950)
    assert after["precision"] > (before["precision"] or 0)
    expect(row).to_contain_text(f"±{after['precision']:.2%}")


def test_a_mistake_is_explained_beside_its_field_and_markup_stays_text(visit, demo):
    words = '<img src="x" onerror="document.title=1"> <b>bold</b> & </p>'
    day = datetime.now(ZONE).date()
    page = visit("enter?form=note", refusals=True)
    sign_in(page, demo.token)
    end, note = page.get_by_label("To", exact=True), page.get_by_role("textbox", name="Note")
    page.get_by_label("From").fill(f"{day}")
    end.fill("31/02/2025")
    note.fill(words)
    end.press("Enter")
    expect(end).to_have_accessible_description(re.compile("'31/02/2025' is not a time"))
    expect(end).to_be_focused()
    page.get_by_role("link", name="Data", exact=True).click()
    page.go_back()
    expect(end).to_have_value("31/02/2025")
    expect(note).to_have_value(words)

    end.fill(f"{day}")
    end.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("is on record, by Demo operator")
    for view in ("enter?form=note", "data", "todo"):
        page.goto(f"{demo.address}#/{view}")
        expect(page.locator("main")).to_contain_text(words)
        expect(page.locator("main img, main b")).to_have_count(0)


def test_a_reading_is_corrected_from_its_chart_and_then_marked_there(visit, demo):
    start = datetime(demo.last_year, 2, 1, tzinfo=ZONE)
    span = [round(each.timestamp() * 1000) for each in (start, start + timedelta(hours=1))]
    page = visit("data?channel=gas_pressure&from={}&to={}".format(*span))
    sign_in(page, demo.token)
    settle(page)
    page.locator(".trend").press("Home")
    page.get_by_role("link", name=f"Correct the reading of 1 Feb {demo.last_year}, 00:00:00").click()
    page.get_by_role("combobox", name="Correction").select_option("replace")
    page.get_by_label("The right value").fill("44.5")
    page.get_by_label("Reason").fill("Read off the gauge")
    page.get_by_role("button", name="Record the correction").click()
    expect(page.get_by_role("status")).to_contain_text("is on record")
    page.go_back()
    expect(page.locator("circle.replaced")).to_have_count(1)
    expect(page.locator(".entries")).to_contain_text("Replaced by 44.5 mbarg")


def test_a_file_is_previewed_before_anything_is_stored(visit, demo):
    def stored():
        rows = demo.get(f"readings?period={demo.last_year}-04-03&channel=cod_in")
        return [row["value"] for row in rows if row["time"][11:16] in ("09:15", "15:15")]

    day = f"03/04/{demo.last_year}"
    content = f"Date;cod_in;Initials\n{day} 09:15;14100,5;AB\n{day} 15:15;14900;AB\n"
    page = visit("enter?form=file", refusals=True)
    sign_in(page, demo.token)
    chooser = page.locator("input[type=file]")
    chooser.set_input_files({"name": "lab.csv", "mimeType": "text/csv", "buffer": content.encode()})
    page.get_by_role("button", name="Preview").click()
    expect(chooser).to_have_accessible_description(re.compile("date_order="))  # 3 April, or 4 March?
    page.get_by_label("Say how to read it").check()
    page.get_by_label("Date order").select_option("dmy")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("row", name="cod_in")).to_contain_text(f"3 Apr {demo.last_year}, 09:15")
    expect(page.locator(".preview")).to_contain_text("Columns not used: Initials")
    assert stored() == []
    page.get_by_role("button", name="Import 2 readings").click()
    expect(page.get_by_role("status")).to_contain_text("lab.csv: 2 readings stored")
    assert stored() == [14100.5, 14900]


def test_a_finding_has_a_title_in_words(visit):
    page = visit("period?from=1990-01-01")  # early in a year, the demo's gaps are all in the one before
    expect(page.locator("[data-code=gap] h3").first).to_contain_text("Missing readings")


def test_a_calibration_entered_from_to_do_leaves_the_list(visit, demo):
    page = visit("todo")
    sign_in(page, demo.token)
    expect(page.locator("[data-code=calibration-due] h3")).to_contain_text("Calibration due")
    page.locator("[data-code=calibration-due]").get_by_role("link", name="Enter a calibration").click()
    page.get_by_label("Error as found").fill("0.3 %")
    page.get_by_label("Remarks").fill("Against the master meter")
    page.get_by_role("button", name="Record the calibration").click()
    expect(page.get_by_role("region", name="Journal")).to_contain_text("Calibration flare_meter")
    page.go_back()
    expect(page.get_by_role("region", name="Right now")).to_contain_text("Nothing is wrong")


def test_from_another_machine_nothing_shows_until_a_token_is_given(visit, demo):
    page = visit("todo", refusals=True, extra_http_headers={"X-Forwarded-For": "192.0.2.7"})
    expect(page.get_by_role("heading", name="This plant needs a token")).to_be_visible()
    expect(page.locator("body")).not_to_contain_text("Demo mill")
    page.locator("#holder").click()
    page.get_by_label("Token").fill("gl_mistyped")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Token")).to_have_accessible_description(re.compile("not known"))
    page.keyboard.press("Escape")
    sign_in(page, demo.token)
    expect(page.locator("#plant-name")).to_have_text("Demo mill (simulated)")


def test_no_view_scrolls_sideways_on_a_dark_phone(visit, demo):
    page = visit("now", viewport={"width": 360, "height": 720}, color_scheme="dark")
    for view in ("now", "period?from=1990-01-01", "data", "todo", "enter?form=correction"):
        page.goto(f"{demo.address}#/{view}")
        expect(page.locator(f".top nav [href='#/{view.partition('?')[0]}']")).to_have_attribute(
            "aria-current", "page"
        )
        settle(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, view
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    page.get_by_role("button", name="Switch between light and dark").click()
    expect(page.locator("html")).to_have_css("color-scheme", "light")
