"""Each algorithm's method gives what its command gives, and its result joins back."""

import csv
import io
import warnings

import networkx as nx
import numpy as np
import pytest

from mrgraph import Graph, VertexProgram
from mrgraph.catalog import ALGORITHMS
from tests import declared
from tests.graph.people import EDGES, by_name

#: A command line, and the same as a method.
CALLS = [
    (
        "pagerank --iterations 2 --weighted --personalize 5 --damping 0.5",
        lambda g: g.pagerank(iterations=2, weight="weight", personalize=5, damping=0.5),
    ),
    ("hits --iterations 2", lambda g: g.hits(iterations=2)),
    ("harmonic", lambda g: g.harmonic()),
    ("closeness", lambda g: g.closeness()),
    ("betweenness --weighted", lambda g: g.betweenness(weight="weight")),
    ("eigenvector --iterations 2", lambda g: g.eigenvector(iterations=2)),
    ("katz --iterations 2", lambda g: g.katz(iterations=2)),
    ("components", lambda g: g.components()),
    ("scc", lambda g: g.scc(into="strong")),
    ("kcore", lambda g: g.kcore()),
    ("degrees --direction in --normalize", lambda g: g.degree_centrality("in")),
    ("bfs --source 3 --source 4 --paths", lambda g: g.bfs([3, 4], paths=True)),
    ("sssp --source 5 --target 1", lambda g: g.shortest_path(5, 1, weight="weight")),
    ("landmarks --landmark 1 --landmark 6", lambda g: g.landmarks([1, 6])),
    (
        "neighbors --hops 2 --exact --direction in",
        lambda g: g.neighbors(2, exact=True, direction="in"),
    ),
    ("triangles", lambda g: g.triangles()),
    ("clustering", lambda g: g.clustering()),
    ("common-friends --recommend 1", lambda g: g.common_friends(recommend=1)),
    ("communities --method cdlp --iterations 2", lambda g: g.communities("cdlp", iterations=2)),
    ("stats", lambda g: g.stats()),
    ("partition", lambda g: g.partition()),
    ("bfs --source 3 --iterations 4", lambda g: g.bfs(3, iterations=4)),
    ("sssp --source 5 --textbook", lambda g: g.sssp(5, textbook=True)),
    ("pagerank --iterations 0 --textbook", lambda g: g.pagerank(iterations=0, textbook=True)),
    ("common-friends --textbook", lambda g: g.common_friends(textbook=True)),
]


def with_defaults(line):
    algorithm = ALGORITHMS[line.split()[0]]
    return line, lambda g: getattr(g, algorithm.method)(**declared.needed(algorithm, 3))


# The methods of these two give other columns than their commands, and have their own tests.
CALLS += map(with_defaults, declared.lines_beside(dict(CALLS), 3, without=["find", "svdpp"]))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("algorithms") / "graph"
    with Graph.from_tables([*EDGES, (1, 2, 1), (7, 8, 1)], partitions=2) as graph:
        graph.save(folder)
    return folder


def cell(value):
    if isinstance(value, list) or "," in str(value):
        items = value.lstrip("'").split(",") if isinstance(value, str) else value
        return np.float32(items).tolist() if len(items) > 1 else float(items[0])
    try:
        return float(value)
    except (TypeError, ValueError):
        return {"true": 1.0, "false": 0.0}.get(value, value or None)


@pytest.mark.parametrize(("line", "method"), CALLS, ids=[line.split()[0] for line, _ in CALLS])
def test_a_method_gives_what_its_command_gives(saved, mrgraph, line, method):
    command, *options = line.split()
    _, *expected = csv.reader(
        io.StringIO(mrgraph(command, saved, *options, "--output-format=csv").out)
    )
    with Graph.read(saved) as graph:
        result = method(graph)
        found = (result.vertices if isinstance(result, Graph) else result).to_list()
    assert expected
    assert [list(map(cell, row.values())) for row in found] == [
        list(map(cell, r)) for r in expected
    ]


def test_weights_and_starting_ranks_come_from_the_attributes_named(people):
    graph = people.map_triplets(lambda t: t.dst.age / t.weight, "pull")
    found = graph.pagerank(weight="pull", start="age", damping=1, dangling="drop", iterations=1)
    oracle = graph.to_networkx()
    pull = nx.to_numpy_array(oracle, weight="pull")
    ages = np.array([age for _, age in oracle.nodes(data="age")])
    expected = ages @ (pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-300))
    assert list(found.vertices.to_dict("rank").values()) == pytest.approx(expected)


def test_an_attribute_called_value_is_no_starting_rank(people):
    ranked = people.map_vertices(lambda v: v.name).pagerank(iterations=0, into="start")
    assert set(by_name(ranked, "start").values()) == {1 / 6}


@pytest.mark.parametrize("weight", ["weight", None])
def test_louvain_reports_the_modularity_of_its_communities(weight):
    oracle = nx.MultiGraph([(a, b, {"weight": weight}) for a, b, weight in EDGES])
    with Graph.from_tables(EDGES) as graph:
        found = graph.communities("louvain", weight=weight)
        groups = found.vertices.to_pandas().groupby("community").id.agg(set)
    expected = nx.community.modularity(oracle, groups, weight=weight)
    assert found.facts["modularity"] == pytest.approx(expected)


def test_several_rows_for_a_vertex_join_back_as_lists(people):
    joined = people.outer_join_vertices(people.landmarks([1, 6]), merge="list", default=[])
    assert by_name(joined, "landmark") == {
        "Alice": [1],
        "Bob": [1],
        "Charlie": [1, 6],
        "David": [1],
        "Ed": [1, 6],
        "Fran": [6],
    }
    assert by_name(joined, "hops")["Ed"] == [2, 1]


def test_a_vertex_program_reads_attributes_and_adds_its_own(people):
    class FollowersAges(VertexProgram):
        def initial(self, pages):
            return pages["age"]

        def offer(self, pages):
            return pages.value

        def apply(self, pages, ages):
            return ages

        def totals(self, pages):
            return {"sum": pages.value.sum()}

    found = people.run(FollowersAges(), into="ages", iterations=1)
    expected = {"Alice": 69, "Bob": 120, "Charlie": 55, "David": 27, "Ed": 0, "Fran": 120}
    assert (by_name(found, "ages"), found.facts["sum"]) == (expected, sum(expected.values()))


def test_seeds_may_be_an_attribute_or_a_table():
    marks = {"id": [1, 2, 3, 4], "fraud": [True, None, False, True], "risk": [3, 0, None, 1]}
    graph = Graph.from_tables([(1, 2), (2, 3), (3, 1), (3, 4)], marks)
    outside = Graph.from_tables([(1, 4), (4, 9)]).vertices
    for seeds, shares in [("fraud", {1: 1, 4: 1}), ("risk", {1: 3, 4: 1}), (outside, {1: 1, 4: 1})]:
        with warnings.catch_warnings(action="ignore"):
            ranked = graph.pagerank(personalize_from=seeds, skip_unknown=True, tol=1e-9)
        expected = nx.pagerank(graph.to_networkx(), personalization=shares, tol=1e-12, max_iter=999)
        assert ranked.vertices.to_dict("rank") == pytest.approx(expected)
        assert ranked.facts["unknown seeds"] == (seeds is outside)
