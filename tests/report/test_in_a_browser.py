"""Reports in headless Chromium, with the network off."""

import itertools
import shutil
from pathlib import Path

import pytest

from mrgraph.cli import main

pytestmark = pytest.mark.browser

SAMPLE = Path(__file__).parents[2] / "data" / "python-imports.txt"
MARKUP = ["<script>", "</script><script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "$x"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs `chromium` on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    words = ["pagerank", SAMPLE, "-q", "-o", folder / "ranks", "--report", folder / "report.html"]
    assert main.run([str(word) for word in words]) == 0
    return folder / "report.html"


@pytest.fixture
def opened(browser):
    """Opens a report, which must ask for nothing else, and raise no error or dialog."""
    context, trouble = browser.new_context(offline=True), []

    def show(path):
        page = context.new_page()
        for event in ("console", "pageerror"):
            page.on(event, lambda complaint: trouble.append(str(complaint)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == path.as_uri() or trouble.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield show
    context.close()
    assert trouble == []


def column(page, number):
    return page.locator(f".searchable tr:not([hidden]) td:nth-child({number})").all_text_contents()


def test_the_table_is_searched_and_sorted(opened, ranks):
    page = opened(ranks)
    modules = column(page, 2)
    assert (len(modules), modules[0]) == (305, "sys")
    page.get_by_role("button", name="out-links").click()
    descending = [int(text) for text in column(page, 5)]
    assert descending == sorted(descending, reverse=True) and descending[0] > 9
    page.get_by_role("button", name="out-links").click()
    assert [int(text) for text in column(page, 5)] == descending[::-1]

    page.get_by_role("searchbox").fill("WEAK")
    assert sorted(column(page, 2)) == ["_weakref", "_weakrefset", "weakref"]
    assert page.locator("output").text_content() == "3 of 305"
    assert page.locator(".searchable tbody tr:visible").count() == 3


def test_pointing_at_a_page_shows_its_links(opened, ranks):
    page = opened(ranks)
    page.locator(".wide .page", has=page.get_by_text("struct", exact=True)).locator(
        "circle"
    ).hover()
    assert page.locator(".wide .page.near text").all_text_contents() == ["_struct", "struct"]
    assert page.locator(".link.near").count() == 1


def test_pages_do_not_overlap_and_the_report_fits_any_screen(opened, ranks):
    page = opened(ranks)
    for width, drawn in ((1280, 40), (390, 20)):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        boxes = page.locator(".page:visible").evaluate_all(
            "all => all.map(g => g.getBBox()).map(b => [b.x, b.y, b.x + b.width, b.y + b.height])"
        )
        assert len(boxes) == drawn
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_markup_in_ids_names_and_warnings_stays_text(opened, mrgraph, file, tmp_path):
    links = file("".join(f"{id}\t:{MARKUP[0]}\n" for id in MARKUP), "<img src=x>.txt")
    names = file(f"{MARKUP[0]}\t<b>é</b>\n".encode("cp1252"), "<script>")
    path = tmp_path / "report.html"
    mrgraph("components", links, "--format", "lines", "--vertices", names, "--report", path)
    page = opened(path)
    assert page.title() == page.locator("h1").text_content() == "components of <img src=x>.txt"
    assert "<script>: not UTF-8" in page.locator(".warnings").text_content()
    assert column(page, 3)[0] == "<b>é</b>"
    assert len(column(page, 2)) == 4 and set(column(page, 2)) == set(MARKUP)
    assert "<b>é</b>" in page.locator(".wide .page text").all_text_contents()
    assert page.locator("main :is(script, img, b)").count() == 0
