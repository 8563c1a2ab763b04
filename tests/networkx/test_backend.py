"""The backend against NetworkX itself, on what NetworkX's own tests leave out: mrgraph's graphs,
several blocks, messy graphs, and declining."""

import copy
import inspect
import pickle
import random
import re
import subprocess
import sys
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest
from networkx.utils.backends import _registered_algorithms as theirs

from mrgraph import Graph
from mrgraph.networkx import backend, info, searches

pytestmark = pytest.mark.networkx

GUIDE = (Path(__file__).parents[2] / "docs" / "networkx.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def three_blocks(monkeypatch):
    monkeypatch.setattr(nx.config, "warnings_to_ignore", {"cache"})
    monkeypatch.setattr(nx.config.backends.mrgraph, "partitions", 3)


def messy(kind, loops=True):
    """Two components and a lone node; some weights missing; no two paths equally long."""
    rng, graph = random.Random(1), kind()
    graph.add_nodes_from([*(f"n{n}" for n in rng.sample(range(24), 24)), "x", "y", "alone"])
    pairs = [rng.sample(range(24), 2) for _ in range(70)]
    graph.add_weighted_edges_from((f"n{a}", f"n{b}", rng.random()) for a, b in pairs + pairs[:5])
    graph.add_edge("x", "y")
    graph.add_edges_from([("n1", "n1"), ("x", "x")] * loops, weight=2.5)
    return graph


def own(graph):
    return Graph.from_networkx(graph, partitions=3)


def plain(result):
    """A form that `approx` can compare."""
    if isinstance(result, nx.Graph | Graph):
        graph = backend.convert_to_nx(result)
        ends = tuple if graph.is_directed() else frozenset
        return {(ends(e[:2]), e[2]): 1 for e in graph.edges(data="weight")} | dict.fromkeys(
            graph, 1
        )
    if isinstance(result, dict):
        return {(key, inner): v for key in result for inner, v in plain(result[key]).items()}
    if isinstance(result, set | str):
        return {frozenset(result) if isinstance(result, set) else result: 1}
    if isinstance(result, Iterator):
        return {key: v for item in result for key, v in plain(keyed(item)).items()}
    return plain(dict(enumerate(result))) if isinstance(result, tuple | list) else {(): result}


def keyed(item):
    return item if isinstance(item, set) else {frozenset(item[:-1]): item[-1]}


FAVOURED = {"n1": 3, "n2": 1, "x": 0, "nobody": 9}
DIRECTED, UNDIRECTED, SIMPLE = messy(nx.DiGraph), messy(nx.Graph), messy(nx.Graph, loops=False)
REPEATED, REPEATED_UNDIRECTED = messy(nx.MultiDiGraph), messy(nx.MultiGraph)
HALVES = [set(list(UNDIRECTED)[::2]), set(list(UNDIRECTED)[1::2])]
CALLS = [
    (REPEATED_UNDIRECTED, "pagerank", {"alpha": 0.5, "tol": 1e-4}),
    (REPEATED, "pagerank", {"personalization": FAVOURED, "dangling": {"n3": 2}, "tol": 1e-3}),
    (UNDIRECTED, "eigenvector_centrality", {"weight": "weight", "tol": 1e-3}),
    (DIRECTED, "katz_centrality", {"weight": "weight", "normalized": False}),
    (
        nx.MultiDiGraph([(0, 1, {"weight": 9}), (0, 1), (0, 2), (2, 1), (1, 1)]),
        "hits",
        {"tol": 1e-11},
    ),
    (REPEATED_UNDIRECTED, "degree_centrality", {}),
    (REPEATED, "in_degree_centrality", {}),
    (DIRECTED, "harmonic_centrality", {"nbunch": ["n1", "y", "nobody"]}),
    (DIRECTED, "closeness_centrality", {"u": "n1", "distance": "weight"}),
    (REPEATED_UNDIRECTED, "betweenness_centrality", {"weight": "weight", "normalized": False}),
    (UNDIRECTED, "connected_components", {}),
    (REPEATED, "strongly_connected_components", {}),
    (DIRECTED, "number_weakly_connected_components", {}),
    (SIMPLE, "k_core", {"k": 3}),
    (REPEATED, "multi_source_dijkstra", {"sources": {"n1", "n2"}, "cutoff": 1.2}),
    (DIRECTED, "shortest_path", {"target": "n1", "weight": "weight"}),
    (UNDIRECTED, "bidirectional_dijkstra", {"source": "n1", "target": "n9"}),
    (DIRECTED, "has_path", {"source": "n1", "target": "x"}),
    (DIRECTED, "all_pairs_shortest_path_length", {"cutoff": 1.5}),
    (DIRECTED, "ego_graph", {"n": "n1", "undirected": True, "center": False}),
    (UNDIRECTED, "clustering", {}),
    (UNDIRECTED, "transitivity", {}),
    (SIMPLE, "jaccard_coefficient", {}),
    (SIMPLE, "adamic_adar_index", {"ebunch": [("n1", "n2"), ("alone", "n1"), ("n3", "n4")]}),
    (REPEATED_UNDIRECTED, "modularity", {"communities": HALVES, "resolution": 2}),
]


@pytest.mark.filterwarnings("error::UserWarning", "ignore:.weight. is missing")
@pytest.mark.parametrize(("graph", "name", "options"), CALLS, ids=[call[1] for call in CALLS])
def test_both_kinds_of_graph_get_networkx_s_answer(graph, name, options):
    function = theirs[name]
    expected = pytest.approx(plain(function(graph, **options)), rel=1e-9, abs=1e-10)
    assert plain(function(graph, **options, backend="mrgraph")) == expected
    assert plain(function(own(graph), **options)) == expected


@pytest.mark.parametrize("graph", [REPEATED, UNDIRECTED])
def test_cycles_and_all_shortest_paths_are_networkx_s(graph, monkeypatch):
    def listed(function, given, *arguments, **options):
        return sorted(map(sorted, function(given, *arguments, **options)))

    monkeypatch.setattr(searches, "_FIRST_ROUTES", 1)
    target = max(
        nx.descendants(graph, "n1"),
        key=lambda it: (len(listed(nx.all_shortest_paths, graph, "n1", it)), it),
    )
    for function, arguments in ((nx.simple_cycles, [4]), (nx.all_shortest_paths, ["n1", target])):
        expected = listed(function, graph, *arguments)
        assert listed(function, graph, *arguments, backend="mrgraph") == expected
        assert listed(function, own(graph), *arguments) == expected and len(expected) > 1


@pytest.mark.filterwarnings("ignore:.weight. is missing")
@pytest.mark.parametrize("max_iter", [2, 30])
def test_the_harmonic_function_stops_where_networkx_s_does(max_iter):
    graph, function = REPEATED_UNDIRECTED.copy(), theirs["harmonic_function"]
    nx.set_node_attributes(graph, {"n1": "a", "n2": "b", "n3": "c", "n4": "a"}, "label")
    assert function(graph, max_iter, backend="mrgraph") == function(graph, max_iter)
    assert function(own(graph), max_iter) == function(backend.convert_to_nx(own(graph)), max_iter)


def test_a_seed_samples_the_sources_that_networkx_does():
    expected = nx.betweenness_centrality(DIRECTED, k=5, seed=3)
    found = nx.betweenness_centrality(DIRECTED, k=5, seed=3, backend="mrgraph")
    assert found == pytest.approx(expected) and list(found) == list(DIRECTED)


def test_hits_that_are_not_normalized_have_networkx_s_lengths():
    graph = nx.DiGraph([(0, 1, {"weight": 9}), (0, 2), (2, 1), (1, 0)])
    expected = {key: abs(v) for key, v in plain(nx.hits(graph, normalized=False)).items()}
    found = nx.hits(graph, normalized=False, backend="mrgraph")
    assert plain(found) == pytest.approx(expected, abs=1e-6)


def test_leiden_which_networkx_lacks_finds_the_cliques():
    cliques = nx.ring_of_cliques(5, 4)
    expected = [set(range(first, first + 4)) for first in range(0, 20, 4)]
    assert nx.community.leiden_communities(cliques, seed=1, backend="mrgraph") == expected
    assert nx.community.louvain_communities(own(cliques)) == expected


def test_any_hashable_is_a_node_and_whole_lengths_stay_whole():
    graph = nx.Graph()
    graph.add_weighted_edges_from([((0, 1), "1", 2), ("1", 1, 0), (1, frozenset(), 3)])
    found = nx.single_source_dijkstra(graph, (0, 1), backend="mrgraph")
    assert repr(found) == repr(nx.single_source_dijkstra(graph, (0, 1)))


def weighing(weight):
    return nx.Graph([(0, 1, {"weight": weight}), (1, 2)])


@pytest.mark.parametrize(
    ("graph", "name", "options", "reason"),
    [
        (weighing(-1), "pagerank", {}, "negative"),
        (weighing(float("nan")), "pagerank", {}, "finite"),
        (weighing(None), "single_source_dijkstra", {"source": 0}, "finite"),
        (weighing(Fraction(1, 3)), "single_source_dijkstra", {"source": 0}, "finite"),
        (weighing(2**60), "single_source_dijkstra", {"source": 0}, "exactly"),
        (weighing(0), "betweenness_centrality", {"weight": "weight"}, "length 0"),
        (SIMPLE, "single_source_dijkstra", {"source": "x", "weight": min}, "function"),
        (SIMPLE, "closeness_centrality", {"distance": "weight"}, "weighted"),
        (SIMPLE, "pagerank", {"novelty": 1}, "novelty"),
        (SIMPLE, "diameter", {}, "has no"),
        (DIRECTED, "clustering", {}, "directed"),
        (DIRECTED, "louvain_communities", {}, "directed"),
        (UNDIRECTED, "jaccard_coefficient", {}, "self-loops"),
        (nx.DiGraph([(0, 1), (1, 0)]), "core_number", {}, "twice"),
    ],
)
def test_what_cannot_be_matched_is_declined(graph, name, options, reason):
    assert reason in backend.can_run(name, (graph,), options)
    with pytest.raises(NotImplementedError):
        theirs[name](graph, **options, backend="mrgraph")


def test_a_mrgraph_graph_meets_networkx_s_exceptions_and_is_declined_likewise():
    graph = Graph.from_tables([(1, 2, -1), (2, 1, 3), (3, 2, 1)])
    assert "negative" in backend.can_run("pagerank", (graph,), {})
    assert "twice" in backend.can_run("core_number", (graph,), {})
    with pytest.raises(nx.NetworkXNotImplemented, match="directed"):
        nx.connected_components(graph)
    for absent in ("1", 7, (1, 2)):
        with pytest.raises(nx.NodeNotFound):
            nx.shortest_path(graph, absent, 2)
    with pytest.raises(nx.NetworkXNoPath):
        nx.shortest_path(graph, 1, 3)
    with pytest.raises(nx.PowerIterationFailedConvergence):
        nx.pagerank(graph, weight=None, max_iter=2)


def test_an_undirected_graph_that_lost_its_symmetry_is_not_taken_for_one():
    graph = Graph.from_tables([(1, 2), (2, 3)]).undirected()
    assert not graph.is_directed()
    assert graph.subgraph(edges=lambda t: t.src.id < t.dst.id).is_directed()
    lopsided = graph.map_triplets(lambda t: t.src.id)
    assert lopsided.is_directed() or backend.can_run("pagerank", (lopsided,), {}) is not True


def test_a_mrgraph_graph_falls_back_to_networkx_if_that_is_allowed(monkeypatch):
    graph = own(nx.path_graph(4))
    with pytest.raises(NotImplementedError):
        nx.diameter(graph)
    monkeypatch.setattr(nx.config, "fallback_to_nx", True)
    assert (nx.diameter(graph), nx.is_tree(graph)) == (3, True)


def test_a_converted_graph_is_loaded_once_and_can_still_be_copied():
    graph = nx.path_graph(5)
    nx.degree_centrality(graph, backend="mrgraph")
    (view,) = graph.__networkx_cache__["backends"]["mrgraph"].values()
    with view.run() as run:
        stored = set(Path(run.session.scratch).iterdir())
    nx.pagerank(graph, tol=0.1, backend="mrgraph")
    assert set(Path(run.session.scratch).iterdir()) == stored
    for twin in (copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
        assert nx.is_connected(twin, backend="mrgraph")
    graph.add_node(9)
    assert not nx.is_connected(graph, backend="mrgraph")


def test_a_priority_leaves_small_graphs_to_networkx():
    assert backend.should_run("betweenness_centrality", (nx.path_graph(9),), {}) is not True
    assert backend.should_run("betweenness_centrality", (nx.complete_graph(200),), {}) is True


def test_the_functions_are_those_announced_and_documented_with_networkx_s_parameters():
    names = set(info.get_info()["functions"])
    assert {name for name in theirs if hasattr(backend, name)} == names
    assert [name for name in names if f"`{name}`" not in GUIDE] == []
    for name in names:
        ours, original = (
            [(p.name, p.default, p.kind) for p in inspect.signature(function).parameters.values()]
            for function in (backend.IMPLEMENTATIONS[name].function, theirs[name].orig_func)
        )
        assert ours == original, name


def test_importing_networkx_imports_next_to_nothing_more():
    script = "import sys, networkx; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    ours = {name for name in modules.split() if name.startswith(("mrgraph", "numpy", "pyarrow"))}
    assert ours == {
        "mrgraph",
        "mrgraph.entry_points",
        "mrgraph.moved",
        "mrgraph.networkx",
        "mrgraph.networkx.info",
    }


def test_the_guide_s_examples_run():
    names = {}
    for example in re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL):
        exec(example, names)
    assert names["cores"] == nx.core_number(names["karate"])


HIDDEN = set()
VIEWS = {
    "subgraph": lambda graph: graph.subgraph(range(9)),
    "reverse": lambda graph: graph.reverse(copy=False),
    "undirected": lambda graph: graph.to_undirected(as_view=True),
    "copy": lambda graph: graph.copy(as_view=True),
    "restricted": lambda graph: nx.restricted_view(graph, [7], []),
    "filtered": lambda graph: nx.subgraph_view(graph, filter_node=lambda n: n not in HIDDEN),
    "of a view": lambda graph: graph.reverse(copy=False).subgraph(range(9)).copy(as_view=True),
}


@pytest.mark.parametrize("kind", VIEWS)
def test_the_answer_for_a_view_follows_changes_behind_it(kind):
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 0)])
    view = VIEWS[kind](graph)
    HIDDEN.clear()
    for change in (
        lambda: None,
        lambda: graph.add_edges_from([(1, 8), (8, 0), (0, 1, {"weight": 5})]),
        lambda: HIDDEN.add(2),
    ):
        change()
        found = nx.single_source_dijkstra_path_length(view, 0, backend="mrgraph")
        assert found == nx.single_source_dijkstra_path_length(view, 0)
