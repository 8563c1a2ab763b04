"""What a notebook shows, and the example notebook in a real kernel."""

import math
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import igraph
import nbformat
import networkx as nx
import pytest
from nbclient import NotebookClient

from mrgraph import Graph, UsageError

ROOT = Path(__file__).parents[2]
MARKUP = '"><img src=x onerror=alert(1)></td></style>'


class Parsed(HTMLParser):
    """The tags and the texts of some HTML, and of any page in a frame."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if inner := dict(attributes).get("srcdoc"):
            self.tags += Parsed(inner).tags
            self.texts += Parsed(inner).texts

    def handle_data(self, data):
        self.texts.append(data)


def test_users_text_stays_text_wherever_it_is_shown():
    vertices = {"id": [MARKUP, "b"], MARKUP: [1, 2], "team": [MARKUP, "red"]}
    with Graph.from_tables([(MARKUP, "b")], vertices) as graph:
        shown = [graph, graph.edges, graph.vertices.top(2), graph.report(by=MARKUP, title=MARKUP)]
        for item in [*shown, graph.draw(MARKUP, color="team")]:
            parsed = Parsed(item._repr_html_())
            assert "img" not in parsed.tags and any(MARKUP in text for text in parsed.texts)
    assert graph._repr_html_() is None


def test_a_graph_lists_what_is_pending_without_running_it(people, steps):
    ranked = people.pagerank(iterations=1).subgraph(edges=lambda t: t.weight > 2)
    steps()
    assert "(name: string, age: int64, rank) and at most 8 edges" in repr(ranked)
    assert steps() == []


def test_a_drawing_has_the_top_vertices_and_the_edges_among_them(people, tmp_path):
    people.draw("age", n=3).save(tmp_path / "drawing.html")
    parsed = Parsed((tmp_path / "drawing.html").read_text())
    tooltips = [text for text in parsed.texts if ": age " in text]
    assert tooltips == ["Charlie: age 65", "Ed: age 55", "Fran: age 50"]
    assert parsed.tags.count("path") == 3
    assert "no vertices" in people.subgraph(lambda v: v.age > 99).draw()._repr_html_()
    with pytest.raises(UsageError, match="'name' holds none"):
        people.draw("name")


def drawn(graph, **options):
    """A drawing's figure, and its lines by the ids at their ends."""
    figure = ElementTree.fromstring(graph.draw(**options)._repr_html_()).find(".//figure")
    ids = [disc.findtext("title").partition(":")[0] for disc in figure.iter("g")]
    paths = list(figure.iter("path"))
    lines = {(ids[int(it.get("data-from"))], ids[int(it.get("data-to"))]): it for it in paths}
    assert len(lines) == len(paths)
    return figure, lines


def test_a_drawing_shows_weights_and_adds_up_repeats():
    edges = [("a", "b", 1.0), ("b", "c", 4.0), ("b", "c", 6.0), ("c", "a", -5.0)]
    with Graph.from_tables([*edges, ("d", "a", math.inf), ("d", "b", None)]) as graph:
        figure, lines = drawn(graph)
    width = {"".join(ends): float(line.get("stroke-width")) for ends, line in lines.items()}
    assert width["db"] == width["ab"] < width["ca"] < width["bc"] == width["da"]
    assert [ends for ends, line in lines.items() if "negative" in line.get("class")] == [("c", "a")]
    assert {it.text for it in figure.find("svg").findall("text")} == {"1", "10", "-5", "∞"}


def test_text_called_weight_is_no_weight():
    with Graph.from_tables([(1, 2)]) as graph:
        named = graph.map_edges(lambda e: ["heavy"] * len(e), "weight")
        assert drawn(named)[1]["1", "2"].get("stroke-width") is None


def test_hundreds_of_undirected_vertices_have_a_plain_line_for_each_edge():
    oracle = nx.gnm_random_graph(300, 700, seed=1)
    nx.set_edge_attributes(oracle, {ends: sum(ends) / 4 for ends in oracle.edges}, "weight")
    with Graph.from_networkx(oracle) as graph:
        figure, lines = drawn(graph, n=500)
        with pytest.raises(UsageError, match="from 1 to 500"):
            graph.draw(n=501)
    assert len(figure.findall(".//circle")) == 300 and len(lines) == 700
    for (a, b), line in lines.items():
        assert line.findtext("title") == f"weight {oracle[int(a)][int(b)]['weight']:g}"
        assert line.get("class") == "link"


def test_a_crowded_drawing_keeps_each_vertexs_heaviest_edge_and_says_what_it_leaves_out():
    edges = [(a, b, float(a * b)) for b in range(1, 61) for a in range(1, b)]
    with Graph.from_tables(edges) as graph:
        figure, lines = drawn(graph, n=60)
    assert len(lines) == 1000 and all((str(a), "60") in lines for a in range(1, 60))
    assert "Only 1,000 of the 1,770 edges" in figure.findtext("figcaption")


def test_the_example_notebook(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", 4)
    eager = "import mrgraph.graph.progress_bar as bars; bars.QUIET_SECONDS = 0"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(eager))
    NotebookClient(notebook, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    cells = {c.source.split("\n")[-1]: c.outputs for c in notebook.cells if c.cell_type == "code"}
    assert [o.text for outputs in cells.values() for o in outputs if "text" in o] == []

    def shown(start, index=-1):
        (outputs,) = [outputs for line, outputs in cells.items() if line.startswith(start)]
        return Parsed(outputs[index].data["text/html"])

    lines = (ROOT / "data/python-imports.txt").read_text().splitlines()
    pairs = [line.split(":") for line in lines if not line.startswith("#")]
    links = [(page.strip(), link) for page, rest in pairs for link in rest.split(",") if link]
    oracle = igraph.Graph.TupleList(links, directed=True)
    best = max(zip(oracle.pagerank(), oracle.vs["name"], strict=True))[1]
    assert best in shown("ranked.vertices.top").texts
    assert "rank" in Parsed(cells["ranked"][-1].data["text/html"]).texts
    assert "progress" in Parsed(cells["ranked"][0].data["text/html"]).tags
    assert "argparse" in shown("modules.ego").texts and "svg" in shown("modules.ego").tags
    assert {"iframe", "svg", "table"} <= set(shown("core.report").tags)
