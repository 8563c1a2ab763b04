"""What a report says, for every command and at any size."""

import re
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrgraph import Graph
from mrgraph.report import charts, costs, elements
from mrgraph.report.histograms import MOST_BINS, Bins, Extent, Histogram
from mrgraph.runtime.monitor import StepCost
from tests import declared
from tests.report.reading import main_of, rows, section, text

WEB = "A:B,C,D\nB:A,D\nC:A\nD:B,C\n"
#: Each algorithm's options, and the first row of its first table on `WEB`.
ALGORITHMS = {
    "pagerank": ("--iterations 1 --damping 1", ["A", "0.375000", "2", "3"]),
    "hits": ("--iterations 1", None),
    "harmonic": ("", ["A", "2.5", "2", "3"]),
    "closeness": ("", ["A", "0.75", "2", "3"]),
    "betweenness": ("", None),
    "eigenvector": ("--iterations 1", None),
    "katz": ("--iterations 1", None),
    "find": ("--pattern (a)-[]->(b);(b)-[]->(a)", None),
    "components": ("", ["A", "A", "2", "3"]),
    "scc": ("", ["A", "A", "2", "3"]),
    "kcore": ("", ["A", "2", "2", "3"]),
    "degrees": ("", ["A", "5", "2", "3"]),
    "stats": ("", ["pages", "4"]),
    "bfs": ("--source C", ["C", "0", "2", "1"]),
    "sssp": ("--source C --target D", ["C", "0"]),
    "landmarks": ("--landmark C", ["C", "C", "0"]),
    "neighbors": ("--hops 2", ["A", "B", "1"]),
    "triangles": ("", ["A", "2", "2", "3"]),
    "clustering": ("", ["D", "0.666667", "2", "2"]),
    "common-friends": ("--list", ["A", "D", "2", "B, C"]),
    "communities": ("", None),
    "partition": ("--partitions 2", None),
}
# `svdpp` needs ratings and `trace` times, so their reports are tested with them.
for _line in declared.lines_beside(ALGORITHMS, "C", without=["svdpp", "trace"]):
    _name, _, _flags = _line.partition(" ")
    ALGORITHMS[_name] = _flags, None


def figures(page):
    return {tile.findtext("dt"): tile.findtext("dd") for tile in page.find("dl")}


def bars(element):
    tooltips = (bar.findtext("title").rpartition(": ") for bar in element.iter("rect"))
    return {span: int(count.split()[0].replace(",", "")) for span, _, count in tooltips}


@pytest.mark.parametrize("command", ALGORITHMS)
def test_every_algorithm_has_a_report(report, file, command):
    options, first = ALGORITHMS[command]
    page = report(command, file(WEB), *options.split())
    assert (figures(page)["pages"], figures(page)["links"]) == ("4", "8")
    assert bars(section(page, "Distribution of out-degree")) == {"1": 1, "2": 2, "3": 1}
    assert first is None or rows(page)[0] == first
    assert section(page, "Links among the top pages").findall(".//circle")
    assert rows(section(page, "Steps"))[0][0] == "parse"


def test_a_users_program_with_vectors_and_infinities_has_a_report(report, file):
    program = """
import numpy as np
from mrgraph import VertexProgram

class Odd(VertexProgram):
    def initial(self, pages):
        score = np.where(pages.out_degree == 2, np.nan, np.inf)
        return {"score": score, "pair": np.c_[pages.in_degree, pages.out_degree]}

    def send(self, links):
        return links.source.value["score"]

    def apply(self, pages, _):
        return pages.value
"""
    page = report("run", file(program, "odd_values.py"), file(WEB), "--iterations", 1)
    assert rows(page)[0] == ["A", "∞", "2, 3", "2", "3"]
    assert bars(section(page, "Distribution of score")) == {"∞": 2, "NaN": 2}


@pytest.mark.parametrize("command", ["pagerank", "components", "common-friends", "stats"])
def test_an_empty_graph_has_a_report(report, file, command):
    page = report(command, file(""))
    assert page.findtext("p") == "The graph has no pages."
    assert "the input has no pages" in text(section(page, "Warnings"))


def test_a_run_that_stops_at_the_cap_says_so(report, file):
    page = report("pagerank", file(WEB), "--max-iterations", 2, status=3)
    assert section(page, "Warnings").findtext(".//li").startswith("not converged")
    assert len(section(page, "Convergence").findall(".//circle")) == 2


def test_the_table_and_drawing_agree_with_networkx_across_blocks(report):
    path = Path(__file__).parents[2] / "data" / "python-imports.txt"
    graph = nx.DiGraph()
    for line in path.read_text().splitlines():
        page, _, links = line.partition(":")
        graph.add_node(page.strip())
        graph.add_edges_from((page.strip(), link) for link in links.split(",") if link)
    page = report("degrees", path, "--direction", "in", "--partitions", 3, "--strategy", "2d")

    order = sorted(graph, key=lambda name: (-graph.in_degree(name), name))
    ends = (graph.in_degree, graph.in_degree, graph.out_degree)
    assert rows(page) == [[name, *(str(end(name)) for end in ends)] for name in order]
    arrows = page.findall(".//figure[@class='wide']//path")
    drawn = [(order[int(a.get("data-from"))], order[int(a.get("data-to"))]) for a in arrows]
    assert sorted(drawn) == sorted(graph.subgraph(order[:40]).edges)
    radii = [float(disc.get("r")) for disc in page.findall(".//figure[@class='wide']//circle")]
    assert radii == sorted(radii, reverse=True) and radii[0] > 2 * radii[-1]
    doublings = Counter(degree.bit_length() for _, degree in graph.in_degree)
    shown = bars(section(page, "Distribution of in-degree"))
    assert list(shown.values()) == [count for _, count in sorted(doublings.items())]


def test_a_stored_community_colours_any_result(report, mrgraph, file, tmp_path):
    groups = file("id,community\nA,x\nB,y\nC,x\nD,y\n")
    mrgraph("load", file(WEB), "--vertices", groups, "-o", tmp_path / "graph")
    drawing = report("degrees", tmp_path / "graph").find(".//figure")
    colours = {g.findtext("text"): g.find("circle").get("class") for g in drawing.iter("g")}
    assert colours["A"] == colours["C"] != colours["B"] == colours["D"]


def test_the_drawing_has_arrows_only_where_links_go_one_way(report, file):
    def heads(page):
        return [link.get("class") for link in page.findall(".//figure[@class='wide']//path")]

    path = file("a b\nb c\nc c\n")
    assert heads(report("degrees", path)) == ["link arrow"] * 3
    assert heads(report("degrees", path, "--undirected")) == ["link"] * 3
    with Graph.read(path, undirected=True) as graph:
        assert heads(main_of(graph.ego("a").report().text)) == ["link"]
        uneven = graph.ego("a").map_edges(lambda t: 1.0 + (t.src == "a"), "weight")
        assert ["arrow" in head for head in heads(main_of(uneven.report().text))] == [True, True]


def test_the_size_is_bounded_whatever_the_graphs(report, file, tmp_path):
    sizes = []
    for pages, width in ((600, 170), (1800, 500)):
        ids = [str(number).zfill(width) for number in range(pages)]
        ring = "".join(f"{id}:{ids[i - 1]}\n" for i, id in enumerate(ids))
        assert len(rows(report("degrees", file(ring)))) == 500
        sizes.append((tmp_path / "report.html").stat().st_size)
    assert sizes[1] < sizes[0] * 1.05 < 400_000


def test_a_long_run_is_drawn_with_few_marks_and_keeps_its_spike():
    history = [1 / n for n in range(1, 10_001)]
    history[7776] = 50.0
    tooltips = [point.findtext("title") for point in charts.curve(history, "change").iter("circle")]
    assert len(tooltips) <= charts.MOST_POINTS and "iteration 7,777: 50" in tooltips
    cards = costs.sections([StepCost(f"iteration {n}", 1.0, 1000) for n in range(10_000)])
    assert [len(card.findall(".//rect")) for card in cards] == [100, 100, 0]
    assert "Reducers received 10.0 MB" in cards[1].findtext("p")


@settings(max_examples=80)
@given(st.lists(st.floats() | st.integers(-5, 10**7).map(float), min_size=1, max_size=12))
def test_a_histogram_counts_any_numbers_once(numbers):
    values = np.array(numbers)
    bins = Bins.fitting(Extent.of(values[:3]) + Extent.of(values[3:]))
    chart = charts.histogram(Histogram(bins, bins.count(values).tolist()), "value", "page")
    counts = [int(bar.findtext("title").split()[-2]) for bar in chart.iter("rect")]
    assert sum(counts) == len(numbers) and len(bins.edges) <= MOST_BINS + 2
    assert not re.search('="[^"]*(?:nan|inf)', elements.serialize(chart))
