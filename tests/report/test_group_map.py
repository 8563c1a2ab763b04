"""The map of groups: its figures against NetworkX, and what it says of what it leaves out."""

import math
import random
import re

import networkx as nx
import pytest

from mrgraph import Graph
from mrgraph.report.digest import MOST_GROUPS, MOST_MEMBERS
from mrgraph.runtime.planner import Planner
from tests.report.reading import main_of, rows, section, text


def number(words):
    return float(re.sub("[,%]", "", words.split()[0]).replace("none", "nan"))


def panels(page):
    return page.findall(".//div[@class='panel']")


def figures(panel):
    return {tile.findtext("dt"): number(tile.findtext("dd")) for tile in panel.find("dl")}


def members(panel):
    return [item.text for item in panel.findall("ul[@class='members']/li/bdi")]


def summary(page):
    return page.findtext(".//p[@class='summary']")


def planted(kind):
    """32 groups of 2 to 33 pages, each on a ring, with further links mostly inside them."""
    rng, graph = random.Random(1), kind()
    ids = iter(rng.sample(range(-5000, 5000), 600))
    groups = [[next(ids) for _ in range(size)] for size in range(33, 1, -1)]
    for index, group in enumerate(groups):
        nx.add_cycle(graph, group)
        graph.add_edges_from(rng.choices(group, k=2) for _ in group)
        for later in groups[index + 1 :]:
            links = rng.choice([0, 0, 0, 1, 2, 5])
            graph.add_edges_from((rng.choice(group), rng.choice(later)) for _ in range(links))
    return graph, groups


def check_against_networkx(page, graph, groups):
    drawing = page.find(".//figure[@class='wide']")
    shown = groups[:MOST_GROUPS]
    between = {
        (a, b): nx.cut_size(graph, shown[a], shown[b]) for b in range(len(shown)) for a in range(b)
    }
    ties = {(int(it.get("data-from")), int(it.get("data-to"))): it for it in drawing.iter("path")}
    assert {ends: number(tie.findtext("title")) for ends, tie in ties.items()} == {
        ends: links for ends, links in between.items() if links
    }
    widths = {between[ends]: float(tie.get("stroke-width")) for ends, tie in ties.items()}
    assert widths[1] < widths[2] < widths[5] / 1.8
    areas = [float(disc.get("r")) ** 2 for disc in drawing.iter("circle")]
    assert areas == pytest.approx([areas[0] * len(it) / len(shown[0]) for it in shown], rel=0.02)

    for index, (panel, group) in enumerate(zip(panels(page), shown, strict=True)):
        outer = nx.cut_size(graph, group, set(graph) - set(group))
        assert figures(panel) == {
            "pages": len(group),
            "share": round(100 * len(group) / len(graph), 1),
            "inner links": graph.subgraph(group).number_of_edges(),
            "outer links": outer,
            "density": pytest.approx(nx.density(graph.subgraph(group)), rel=0.005),
            "conductance": pytest.approx(nx.conductance(graph, group), rel=0.005),
        }
        neighbours = panel.findall("ul[@class='neighbours']/li")
        listed = {int(it[0].get("data-group")): number(it[1].text) for it in neighbours if it[1:]}
        own = {sum(ends) - index: n for ends, n in between.items() if index in ends and n}
        assert listed == dict(sorted(own.items(), key=lambda it: (-it[1], it[0]))[:5])
        assert sum(number(it[-1].text) for it in neighbours) == outer


@pytest.mark.parametrize(
    ("placement", "broadcasts"), [("--partitions 1", True), ("--partitions 4 --strategy 2d", False)]
)
def test_a_commands_map_agrees_with_networkx(report, file, monkeypatch, placement, broadcasts):
    monkeypatch.setattr(Planner, "broadcasts", lambda *_: broadcasts)
    graph, groups = planted(nx.MultiDiGraph)
    page = report("scc", file("".join(f"{a} {b}\n" for a, b in graph.edges())), *placement.split())
    assert page.find("section").findtext("h2") == "Map of the components"
    check_against_networkx(page, graph, groups)
    for panel, group in zip(panels(page), groups, strict=False):
        best = sorted(group, key=lambda page: (-graph.degree[page], page))
        assert members(panel) == [str(page) for page in best[:MOST_MEMBERS]]
        assert text(panel.find("h3")) == " · ".join(map(str, best[:3]))
        assert panel.findtext("p/bdi") == str(min(group))
    assert summary(page) == (
        "32 components. The largest has 33 pages (5.9%). The map shows the 25 largest, and leaves "
        "out 7 with at most 9 pages each. Not on the map: 35 pages (6.2%)."
    )
    assert rows(section(page, "Largest groups"))[0] == ["33", "5.9%"]


@pytest.mark.parametrize("label", [lambda n: -n, lambda n: f"team {n}"], ids=["integers", "text"])
def test_an_undirected_graphs_map_of_any_labels_agrees_with_networkx(label):
    oracle, groups = planted(nx.MultiGraph)
    vertices = {
        "id": [page for group in groups for page in group],
        "community": [label(index) for index, group in enumerate(groups) for _ in group],
    }
    with Graph.from_tables(list(oracle.edges()), vertices, undirected=True, partitions=3) as graph:
        page = main_of(graph.report().text)
    check_against_networkx(page, oracle, groups)
    assert panels(page)[2].findtext("p/bdi") == str(label(2))


def test_a_self_loop_from_networkx_counts_once():
    with Graph.from_networkx(nx.MultiGraph([(1, 1), (1, 1), (1, 2)])) as graph:
        page = main_of(graph.components().report().text)
    assert figures(panels(page)[0])["inner links"] == 3
    assert page.findtext(".//figure[@class='wide']/figcaption[.='2 pages and 3 links']")


def test_one_group_is_the_whole_graph(report, file):
    page = report("components", file("a b\nb c\n"), "--vertices", file("b\tBee\n", "names"))
    assert summary(page) == "One component, with 3 pages (100%)."
    (panel,) = panels(page)
    assert members(panel) == ["Bee", "a", "c"] and math.isnan(figures(panel)["conductance"])
    assert [it.text for it in page.find(".//g").iter("text")] == ["Bee", "a · c", "3 pages"]


def test_tiny_groups_beside_a_giant_are_enlarged_and_the_map_says_so(report, file):
    links = [(0, page) for page in range(1, 5000)] + [(-n, -n - 1) for n in range(1, 2000, 2)]
    page = report("components", file("".join(f"{a} {b}\n" for a, b in links)))
    assert "leaves out 976 with at most 2 pages each. Not on the map: 1,952 pages" in summary(page)
    caption = text(page.find(".//figcaption"))
    assert "the smallest are enlarged" in caption and "No links join these components" in caption


def test_pages_without_a_label_are_not_on_the_map():
    vertices = {"id": [1, 2, 3, 4], "community": ["x", "x", None, "y"]}
    with Graph.from_tables([(1, 2), (2, 3)], vertices) as graph:
        page = main_of(graph.report().text)
        assert "Map of" not in graph.subgraph(lambda v: v.id == 3).report().text
    assert summary(page).endswith("Not on the map: 1 page (25.0%).")
    assert figures(panels(page)[0])["outer links"] == 1


def test_a_graph_without_links_has_a_map_and_an_empty_one_has_none():
    with Graph.from_tables([(1, 2), (3, 4)]) as graph:
        apart = graph.subgraph(edges=lambda t: t.src > 9).components()
        page = main_of(apart.report().text)
        assert not panels(main_of(apart.subgraph(lambda v: v.id > 9).report().text))
    assert [members(panel) for panel in panels(page)] == [["1"], ["2"], ["3"], ["4"]]


def test_the_size_is_bounded_whatever_the_groups(report, file, tmp_path):
    sizes = []
    for pages, width in ((600, 170), (2400, 500)):
        ids = [f"p{number:0{width}}" for number in range(pages)]
        report("components", file("".join(f"{id}:{ids[i - i % 20]}\n" for i, id in enumerate(ids))))
        sizes.append((tmp_path / "report.html").stat().st_size)
    assert sizes[1] < sizes[0] * 1.05 < 800_000


def test_lists_are_no_labels():
    with Graph.from_tables([(1, 2)], {"id": [1, 2], "community": [[1], [1, 2]]}) as graph:
        page = main_of(graph.report().text)
    assert not panels(page) and rows(page)[1][2] == "1, 2"
