import igraph
import networkx as nx
import pytest

from mrgraph.algorithms.hits import hits
from tests.graphs import Sample, by_page


def scores(session, graph, tol=1e-10):
    result = hits(session, graph, tol=tol)
    assert result.converged
    return by_page(session, result, "hub"), by_page(session, result, "authority")


def assert_like_networkx(session, sample, where):
    unweighted = nx.MultiDiGraph(link[:2] for link in sample.links)
    unweighted.add_nodes_from(sample.pages)
    expected = nx.hits(unweighted, tol=1e-12, nstart=dict.fromkeys(sample.pages, 1.0))
    for ours, theirs in zip(
        scores(session, sample.load(session, where), 1e-8), expected, strict=True
    ):
        assert ours == pytest.approx(theirs, abs=1e-7)
        assert sum(ours.values()) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("seed", "where"), list(enumerate([("1d", 4), ("2d", 3), ("random", 2), ("canonical", 2)]))
)
def test_scores_match_networkx(session, seed, where):
    assert_like_networkx(session, Sample.random(seed, pages=20, links=400), where)


def test_a_bipartite_graph_converges(session):
    assert_like_networkx(session, Sample.of("a>x a>y b>x b>y b>z c>z"), ("1d", 1))


def test_a_repeated_singular_value_gives_the_limit_from_equal_hubs(session):
    """Both stars have the singular value √2, and every hub's score doubles in each turn."""
    hub, authority = scores(session, Sample.of("a>b a>c x>z y>z").load(session))
    nothing = dict.fromkeys("abcxyz", 0)
    assert hub == pytest.approx(nothing | dict.fromkeys("axy", 1 / 3))
    assert authority == pytest.approx(nothing | {"b": 1 / 4, "c": 1 / 4, "z": 1 / 2})


def test_an_iteration_is_one_step(session):
    graph = Sample.random(1, links=400).load(session, ("1d", 2))
    session.monitor.steps.clear()
    result = hits(session, graph)
    assert result.iterations <= len(session.monitor.steps) < 2 * result.iterations


@pytest.mark.parametrize(
    ("text", "expected"), [("", ""), ("a:\nb:\n", "a\t0.5\t0.5\nb\t0.5\t0.5\n")]
)
def test_without_links_all_scores_are_equal(mrgraph, file, text, expected):
    assert mrgraph("hits", file(text)).out == expected


def test_a_cap_gives_status_3_and_a_bad_tolerance_status_2(mrgraph, file):
    path = file(Sample.random(1).text())
    assert "not converged" in mrgraph("hits", path, "--max-iterations=2", status=3).err
    assert "--tol must be above 0" in mrgraph("hits", path, "--tol=0", status=2).err


@pytest.mark.filterwarnings("ignore:More than 30% of hub or authority scores are zeros")
def test_wiki_vote_matches_igraph(mrgraph, datasets):
    path = datasets / "wiki-Vote.txt"
    lines = path.read_text().splitlines()
    graph = igraph.Graph.TupleList((line.split() for line in lines if line[0] != "#"), True)
    rows = [line.split("\t") for line in mrgraph("hits", path, "--tol=1e-10").out.splitlines()]
    for column, theirs in ((1, graph.authority_score()), (2, graph.hub_score())):
        total = sum(theirs)
        expected = {page: s / total for page, s in zip(graph.vs["name"], theirs, strict=True)}
        assert {row[0]: float(row[column]) for row in rows} == pytest.approx(expected, abs=1e-9)
