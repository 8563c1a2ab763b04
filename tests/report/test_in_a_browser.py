"""Reports in headless Chromium, with the network off."""

import itertools
import math
import shutil
from pathlib import Path

import networkx as nx
import pytest

from mrgraph import Graph
from mrgraph.cli import main

pytestmark = pytest.mark.browser

SAMPLE = Path(__file__).parents[2] / "data" / "python-imports.txt"
MARKUP = ["<script>", "</script><script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "$x"]
AWKWARD = [
    *MARKUP[1:],
    "W" * 400,
    "مرحبا بالعالم ",
    "שלום\u202e",
    "東京都" * 9,
    "ЖЮЩ " * 9,
    "",
    "a b " * 99,
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs `chromium` on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def written(folder, *words):
    words = [*words, "-q", "-o", folder / "result", "--report", folder / "report.html"]
    assert main.run([str(word) for word in words]) == 0
    return folder / "report.html"


@pytest.fixture(scope="module")
def ranks(tmp_path_factory):
    return written(tmp_path_factory.mktemp("report"), "pagerank", SAMPLE)


@pytest.fixture(scope="module")
def strong(tmp_path_factory):
    """Rings of 9, 6, 4 and 3 pages. Two links lead from a to b, and one from b to c."""
    folder, graph = tmp_path_factory.mktemp("map"), nx.DiGraph()
    for name, size in zip("abcd", (9, 6, 4, 3), strict=True):
        nx.add_cycle(graph, [f"{name}{number}" for number in range(size)])
    graph.add_edges_from([("a0", "b0"), ("a1", "b1"), ("b2", "c0")])
    nx.write_edgelist(graph, folder / "links.txt", data=False)
    return written(folder, "scc", folder / "links.txt")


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


def boxes_of(elements):
    """The left, top, right and bottom of each, on the screen."""
    return elements.evaluate_all(
        "all => all.map(e => e.getBoundingClientRect()).map(b => [b.x, b.y, b.right, b.bottom])"
    )


def check_apart(elements, count):
    """There are so many, all within their drawing, and no two overlap."""
    boxes, (frame,) = boxes_of(elements), boxes_of(elements.first.locator(".."))
    assert len(boxes) == count
    for box in boxes:
        assert frame[0] <= box[0] < box[2] <= frame[2] and frame[1] <= box[1] < box[3] <= frame[3]
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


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
        check_apart(page.locator(".page:visible"), drawn)


def test_hundreds_of_named_vertices_do_not_overlap(opened, tmp_path):
    with Graph.read(SAMPLE) as graph:
        graph.draw(n=300).save(tmp_path / "drawing.html")
    page = opened(tmp_path / "drawing.html")
    check_apart(page.locator(".page"), 300)
    assert page.locator(".page:has(text)").count() > 100


@pytest.mark.parametrize("undirected", [False, True])
def test_only_directed_links_have_arrows(opened, tmp_path, undirected):
    with Graph.from_tables([(1, 2, 1.0), (2, 3, 9.0)], undirected=undirected) as graph:
        graph.draw().save(tmp_path / "drawing.html")
    styles = "all => all.map(getComputedStyle).map(s => [parseFloat(s.strokeWidth), s.markerEnd])"
    thin, thick = sorted(opened(tmp_path / "drawing.html").locator(".link").evaluate_all(styles))
    assert thick[0] > 4 * thin[0] and [thin[1] == "none", thick[1] == "none"] == [undirected] * 2


def test_a_group_is_selected_with_the_mouse(opened, strong):
    page = opened(strong)
    panel = page.locator(".panel:visible")
    assert panel.locator("h3").text_content() == "a0 · a1 · a2"
    page.get_by_role("button", name="6 pages").click()
    assert panel.locator(".members li").all_text_contents() == [f"b{n}" for n in range(6)]
    assert panel.locator(".neighbours li > span").all_text_contents() == ["2 links", "1 link"]
    assert page.locator(".wide .group.near .first").all_text_contents() == ["a0", "b0", "c0"]
    panel.get_by_role("button", name="c0").click()
    assert page.get_by_role("button", pressed=True).locator(".first").text_content() == "c0"
    assert page.locator(".wide .tie.near").count() == 1
    page.get_by_role("button", pressed=True).click()
    assert page.get_by_role("button", pressed=True).count() == 0


def test_a_group_is_selected_with_the_keyboard(opened, strong):
    page = opened(strong)
    for keys, selected in (("Tab Tab Enter", "b0"), ("Tab Space", "c0"), ("Tab Tab Enter", "b0")):
        for key in keys.split():  # the last are those of c's strongest neighbour
            page.keyboard.press(key)
        assert page.get_by_role("button", pressed=True).locator(".first").text_content() == selected
        assert page.locator(".panel:visible h3").text_content().startswith(selected)
    page.keyboard.press("Escape")
    assert page.get_by_role("button", pressed=True).count() == 0


@pytest.mark.parametrize("shape", ["linked", "giant"])
def test_groups_and_their_names_do_not_overlap_on_any_screen(opened, tmp_path, shape):
    sizes = [2000, *[2] * 29] if shape == "giant" else range(320, 20, -10)
    groups = [group for group, size in enumerate(sizes) for _ in range(size)]
    names = [f"{AWKWARD[group % len(AWKWARD)]}{page}" for page, group in enumerate(groups)]
    vertices = {"id": range(len(groups)), "name": names, "community": groups}
    edges = (
        [(0, 1)] if shape == "giant" else [(n, n * n % len(groups)) for n in range(300, 5000, 9)]
    )
    with Graph.from_tables(edges, vertices) as graph:
        graph.report(tmp_path / "report.html")
    page = opened(tmp_path / "report.html")
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        check_apart(page.locator(".group:visible"), 25)
        for disc in page.locator(".group.inside:visible").all():
            (left, top, right, bottom), *lines = boxes_of(disc.locator("circle, text"))
            x, y = (left + right) / 2, (top + bottom) / 2
            assert all(math.hypot(b[0] - x, (b[1] + b[3]) / 2 - y) < x - left for b in lines)
    assert page.locator("main :is(script, img)").count() == 0
    assert page.locator(".members li").first.text_content().startswith(MARKUP[1])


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
    assert page.locator(".wide .group .first").text_content() == "<b>é</b>"
    assert set(page.locator(".members li").all_text_contents()) == {"<b>é</b>", *MARKUP[1:]}
    assert page.locator("main :is(script, img, b)").count() == 0
