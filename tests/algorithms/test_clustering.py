import networkx as nx
import pytest

from mrgraph.algorithms.clustering import clustering
from tests.algorithms.wedges import vary_the_search
from tests.graphs import Sample, by_page, placement, tsv


def density_of_neighbors(graph, page):
    return nx.density(graph.subgraph(nx.all_neighbors(graph, page)))


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_density_of_the_neighbors(session, monkeypatch, seed):
    vary_the_search(monkeypatch, seed)
    sample = Sample.random(seed, pages=80, links=200 + 120 * seed)
    graph = nx.DiGraph(sample.networkx())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    expected = {page: density_of_neighbors(graph, page) for page in graph}
    result = clustering(session, sample.load(session, placement(seed)))
    assert by_page(session, result) == pytest.approx(expected, abs=1e-15)
    assert result.facts["average clustering"] == pytest.approx(sum(expected.values()) / len(graph))


def test_undirected_is_the_usual_coefficient(mrgraph, datasets):
    done = mrgraph("clustering", datasets / "karate.mtx", "--output-format=tsv")
    expected = nx.clustering(nx.karate_club_graph())
    assert tsv(done.out) == pytest.approx({str(n + 1): value for n, value in expected.items()})


@pytest.mark.parametrize("name", ["dir", "undir"])
def test_graphalytics(mrgraph, datasets, name):
    folder = datasets / "graphalytics" / "lcc"
    words = ["--format=adjacency", "--output-format=tsv", "--partitions=2"]
    done = mrgraph("clustering", folder / f"{name}-input", *words)
    expected = tsv((folder / f"{name}-output").read_text().replace(" ", "\t"))
    assert tsv(done.out) == pytest.approx(expected, abs=1e-6)


def test_a_link_one_way_counts_half(mrgraph, file):
    done = mrgraph("clustering", file("a:b,c\nb:c,c,b\nc:a\nz:\n"), "--output-format=tsv")
    assert tsv(done.out) == {"a": 0.5, "b": 1, "c": 0.5, "z": 0}
    assert "average clustering: 0.5\n" in done.err


@pytest.mark.parametrize(("text", "pages"), [("a:a,b\nc:\n", "abc"), ("", "")])
def test_fewer_than_two_neighbors(mrgraph, file, text, pages):
    done = mrgraph("clustering", file(text), "--output-format=tsv")
    assert tsv(done.out) == dict.fromkeys(pages, 0)
