import shutil

import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

import comparemodels as cm

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser(need):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    need(program, "needs Chromium on the PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def on_a_phone(browser):
    """Open a report at 390 px. A console error or a request for anything else fails the test."""
    context = browser.new_context(viewport={"width": 390, "height": 844}, offline=True)
    errors, requests = [], []

    def visit(folder, unfolded=False):
        address = (folder / "report.html").as_uri()
        page = context.new_page()
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: request.url != address and requests.append(request.url))
        page.goto(address)
        if unfolded:
            page.click("#unfold")
        return page

    yield visit
    context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == []


def test_every_kind_of_report_is_whole_offline_and_fits_a_phone(each_run, on_a_phone):
    page = on_a_phone(each_run, unfolded=True)
    # No row scrolls sideways, which would part a value from its warning.
    boxes = "[...document.querySelectorAll('.table .scroll')]"
    assert page.evaluate(f"{boxes}.filter(e => e.scrollWidth > e.clientWidth + 1).length") == 0
    page.locator("img").first.click()
    assert page.locator("img").first.bounding_box()["width"] > 700
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    assert page.evaluate("[...document.images].every(each => each.naturalWidth && each.alt)")
    assert page.locator("figure").count() == page.locator("figcaption").count()
    assert page.locator("summary:only-child, tbody:not(:has(tr)), p:empty").count() == 0
    for link in page.locator("a[href]").all():
        assert page.locator(link.get_attribute("href")).count() == 1
    # Only the captions' numbers are bold, so no name has become a tag.
    assert page.locator("b").count() == page.locator("figcaption").count()
    assert " nan" not in page.inner_text("main").lower()


def test_every_kind_of_report_fits_a_printed_page(each_run, on_a_phone):
    page = on_a_phone(each_run, unfolded=True)
    page.set_viewport_size({"width": 672, "height": 980})  # A4 within the margins
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 672


@pytest.mark.parametrize(("width", "height"), [(390, 844), (1366, 768)])
def test_the_first_screen_has_the_answer_and_the_main_figure(each_run, on_a_phone, width, height):
    page = on_a_phone(each_run)
    page.set_viewport_size({"width": width, "height": height})
    assert page.locator("img:visible").count() == 1
    for part in (".lead", "#answer img"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= height
    assert page.evaluate("document.documentElement.scrollHeight") < 5 * height
    caveats = page.locator(".caveats li").all_text_contents()
    assert len(caveats) == len(set(caveats))
    assert all(len(label) <= 80 for label in page.locator(".label").all_text_contents())


def test_the_answer_comes_first_and_names_stay_text(run_of, on_a_phone, awkward):
    page = on_a_phone(run_of("compare"))
    place, model = awkward
    order = page.evaluate("[...document.querySelectorAll('section')].map(each => each.id)")
    assert order[:2] == ["answer", "caveats"]
    assert order[-3:] == ["models", "methods", "again"]
    assert place in page.title()
    assert place in page.inner_text("h1")
    assert model in page.inner_text("#table-ranking")
    assert "synthetic" in page.inner_text("header").lower()


def test_two_hundred_locations_add_no_figures_and_their_tables_can_be_filtered(
    run_of, on_a_phone, tmp_path
):
    few = xr.load_dataset(run_of("compare-many") / "results.nc")
    places = [f"place {n}" for n in range(200)]
    cm.report(few.isel(location=[0] * 200).assign_coords(location=places), out=tmp_path)
    page = on_a_phone(tmp_path, unfolded=True)
    assert page.locator("img").count() == on_a_phone(run_of("compare-many")).locator("img").count()
    assert (tmp_path / "report.html").stat().st_size < 2_000_000
    page.locator("#table-scores input").fill("SIRD place 199")
    assert page.locator("#table-scores tbody tr:visible").count() == 1


def test_a_click_sorts_by_number_and_another_reverses(run_of, on_a_phone):
    table = on_a_phone(run_of("compare"), unfolded=True).locator("#table-parameters")

    def values():
        cells = table.locator("td:nth-child(3)").all_inner_texts()
        return [float(cell.replace(",", "").replace("−", "-")) for cell in cells]

    before = values()
    assert before != sorted(before)
    table.get_by_role("button", name="Value").click()
    assert values() == sorted(before)
    table.get_by_role("button", name="Value").click()
    assert values() == sorted(before, reverse=True)
