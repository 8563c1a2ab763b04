"""A graph counts as undirected for as long as each edge has its twin."""

import datetime as dt

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from mrgraph import Graph, UsageError
from tests.graph.people import EDGES, six_people

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(1)


@pytest.fixture(scope="module")
def friends():
    with six_people(partitions=2) as graph:
        yield graph.undirected()


KEEPING = {
    "function": lambda g: g.subgraph(edges=lambda t: t.weight > 2),
    "expression": lambda g: g.partition_by("2d", 3).subgraph(edges=pc.field("weight") > 2),
    "both ends": lambda g: g.subgraph(lambda v: v.id > 1, lambda t: t.src.age + t.dst.age > 90),
    "one way, but all pass": lambda g: g.subgraph(edges=lambda t: t.src.age > 0),
    "nothing": lambda g: g.subgraph(edges=lambda t: t.weight > 99),
    "mask": lambda g: g.mask(Graph.from_tables([(2, 1), (1, 2), (1, 6)])),
    "union": lambda g: g.union(Graph.from_tables([(1, 6), (6, 1)])),
    "others": lambda g: g.ego(2).group_edges().select(edges=[]).reverse().simple(),
    "map": lambda g: g.map_triplets(lambda t: t.src.age - t.dst.age),
}
ENDING = {
    "function": lambda g: g.subgraph(edges=lambda t: (t.src.id != 5) | (t.dst.id != 6)),
    "mapped": lambda g: g.map_triplets(lambda t: t.src.age).subgraph(edges=pc.field("weight") > 30),
    "a ring": lambda g: g.mask(Graph.from_tables([(2, 1), (1, 4), (4, 2)])),
    "union": lambda g: g.union(Graph.from_tables([(1, 2)])),
}


@pytest.mark.parametrize("name", KEEPING)
def test_an_operator_that_leaves_each_edge_its_twin_keeps_a_graph_undirected(friends, name):
    made = KEEPING[name](friends)
    assert made.degrees.to_dict() == dict(nx.Graph(made.to_networkx()).degree)
    assert not made.is_directed()


@pytest.mark.parametrize("name", ENDING)
def test_an_edge_without_a_twin_makes_a_graph_directed(friends, name):
    made = ENDING[name](friends)
    assert made.degrees.to_dict() == dict(made.to_networkx().degree)


def test_a_directed_graph_stays_so_though_its_edges_are_mutual():
    mutual = Graph.from_tables([(1, 2), (2, 1), (2, 3)]).subgraph(edges=lambda t: t.dst < 3)
    assert mutual.degrees.to_dict() == {1: 2, 2: 2, 3: 0}


def test_a_filtered_graph_is_saved_as_undirected(friends, tmp_path):
    friends.subgraph(edges=lambda t: t.weight > 1).save(tmp_path / "saved")
    oracle = nx.Graph((a, b) for a, b, weight in EDGES if weight > 1)
    found = Graph.read(tmp_path / "saved").betweenness().vertices.to_dict()
    assert found == pytest.approx(nx.betweenness_centrality(oracle, normalized=False))


def test_weights_that_differ_by_direction_are_those_of_a_directed_graph(friends, tmp_path):
    uphill = friends.map_triplets(lambda t: t.dst.age)
    oracle = nx.DiGraph(uphill.to_networkx())
    with pytest.warns(UserWarning, match="differ in 'weight'"):
        found = uphill.betweenness(weight="weight").vertices.to_dict()
    expected = nx.betweenness_centrality(oracle, weight="weight", normalized=False)
    assert found == pytest.approx(expected)
    with pytest.warns(UserWarning, match="written as a directed"):
        uphill.write(tmp_path / "out", "graphml")
    (path,) = (tmp_path / "out").glob("*.graphml")
    written = nx.read_graphml(path, node_type=int)
    assert sorted(written.edges(data="weight")) == sorted(oracle.edges(data="weight"))


def test_networkx_gets_back_the_undirected_graph_that_it_gave():
    given = nx.MultiGraph([("b", "a", {"w": 1}), ("a", "b", {"w": 1}), ("a", "b", {"w": 2})])
    given.add_edges_from([("a", "a"), ("c", "c"), ("c", "c"), ("c", "b", {"w": 3})])
    given.add_node("alone", age=3)
    back = Graph.from_networkx(given, partitions=2).to_networkx(directed=False)
    assert type(back) is nx.MultiGraph
    assert dict(back.nodes(data=True)) == dict(given.nodes(data=True))

    def edges(graph):
        return sorted((*sorted(ends), w) for *ends, w in graph.edges(data="w", default=0))

    assert edges(back) == edges(given)


def test_the_twin_that_a_self_loop_was_given_is_no_edge_of_its_own():
    edges = [(1, 1, 5), (1, 1, 5), (1, 1, 6), (1, 2, 7), (2, 1, 7)]
    graph = Graph.from_tables(edges).undirected().subgraph(edges=lambda t: t.weight > 0)
    found = graph.to_networkx(directed=False)
    assert sorted(found.edges(data="weight")) == [*edges[:4], (1, 2, 7)]
    assert dict(found.degree) == graph.degrees.to_dict()
    assert graph.union(graph).to_networkx(directed=False).number_of_edges() == 10


def test_a_graph_with_one_way_edges_gives_no_undirected_one(people):
    with pytest.raises(UsageError, match="only one way"):
        people.to_networkx(directed=False)


@pytest.mark.parametrize(
    ("one", "other"),
    [(0, None), (0.1, 0.1001), ("a", "b"), ([1, 2], [2, 1]), (dt.date.min, dt.date.max)],
)
def test_attributes_of_any_type_are_compared_with_their_twins(one, other):
    def converted(*values):
        table = pa.table({"src": [1, 2], "dst": [2, 1], "x": values})
        return list(Graph.from_tables(table).to_networkx(directed=False).edges(data="x"))

    assert converted(one, one) == [(1, 2, one)]
    with pytest.warns(UserWarning, match="different attributes"):
        assert converted(one, other) == [(1, 2, one)]


def test_sums_in_another_order_are_the_same():
    graph = Graph.from_tables([(1, 2, 0.1 + 0.2 + 0.3), (2, 1, 0.3 + 0.2 + 0.1)])
    assert graph.to_networkx(directed=False).number_of_edges() == 1


@pytest.mark.parametrize(
    "draw",
    [
        lambda g: g.subgraph(edges=lambda t: RNG.random(len(t)) < 0.5),
        lambda g: g.map_edges(lambda e: np.random.rand(len(e)), "r"),
    ],
)
def test_a_draw_for_each_direction_gets_a_warning_whose_advice_works(friends, draw):
    with pytest.warns(UserWarning, match=r"draws separately.*t\.src <= t\.dst"):
        draw(friends).compute()
    RNG.random()
    once = draw(friends.subgraph(edges=lambda t: t.src <= t.dst)).undirected()
    assert 2 * once.to_networkx(directed=False).number_of_edges() == once.num_edges


def edges_of(graph):
    return sorted((*sorted((a, b)), kept["weight"]) for a, b, kept in graph.edges(data=True))


@pytest.mark.parametrize("strategy", ["1d", "random"])
@pytest.mark.parametrize("format", ["graphml", "gexf"])
def test_an_undirected_graph_is_written_with_each_edge_once(
    mrgraph, file, tmp_path, format, strategy
):
    edges = [(1, 2, 1.5), (2, 1, 2.5), (3, 2, 1.5), (3, 3, 4.5), (3, 3, 4.5), (3, 3, 5.5)]
    wanted = nx.MultiGraph([(a, b, {"weight": weight}) for a, b, weight in edges])
    rows = file("".join(f"{a} {b} {weight}\n" for a, b, weight in edges))
    placed = ("--partitions=2", "--strategy", strategy, "--output-format", format)
    mrgraph("convert", rows, "--undirected", *placed, "-o", tmp_path / "command")
    mrgraph("convert", tmp_path / "command", *placed, "-o", tmp_path / "again")
    with Graph.from_networkx(wanted) as graph:
        graph.write(tmp_path / "python", format)
    for folder in ("command", "again", "python"):
        (path,) = (tmp_path / folder).glob("part-*")
        found = getattr(nx, f"read_{format}")(path, node_type=int)
        assert not found.is_directed() and edges_of(found) == edges_of(wanted)
    with Graph.read(tmp_path / "command") as graph:
        assert edges_of(graph.to_networkx(directed=False)) == edges_of(wanted)


def test_a_matrix_whose_directions_differ_is_written_as_directed(mrgraph, file):
    skew = "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 3\n"
    written = nx.parse_graphml(mrgraph("convert", file(skew), "--output-format=graphml").out)
    assert sorted(written.edges(data="weight")) == [("1", "2", -3), ("2", "1", 3)]


@pytest.mark.parametrize("partitions", [1, 3])
def test_twins_keep_the_same_one_of_their_repeats(partitions):
    edges = {"src": [1, 2, 2], "dst": [2, 1, 3], "amount": [5, 1, 9], "tags": [["x"], ["y"], []]}
    later = Graph.from_tables(edges, partitions=partitions).undirected().simple()
    for graph in (later, Graph.from_tables(edges, undirected=True, simple=True)):
        rows = {(e["src"], e["dst"]): (e["amount"], e["tags"]) for e in graph.edges.to_list()}
        assert rows == {(1, 2): (1, ["y"]), (2, 1): (1, ["y"]), (2, 3): (9, []), (3, 2): (9, [])}
