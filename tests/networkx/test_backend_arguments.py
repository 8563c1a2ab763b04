"""Every argument of the backend's functions has the effect that it has in NetworkX."""

import inspect
import random

import networkx as nx
import pytest
from networkx.utils.backends import _registered_algorithms as theirs

from mrgraph.networkx.backend import IMPLEMENTATIONS
from tests.networkx.test_backend import plain

pytestmark = [pytest.mark.networkx, pytest.mark.filterwarnings("error::UserWarning")]

EDGES = [(0, 1, 1, 9), (1, 2, 2, 7), (2, 0, 4, 1), (2, 3, 8, 2), (3, 4, 16, 3), (0, 3, 1, 200)]
EDGES += [(4, 5, 1, 1), (5, 6, 2, 2), (6, 4, 4, 4), (6, 7, 1, 1)]
LOPSIDED = {node: node + 1 for node in range(8)}

#: What a function gets, if it has such an argument.
USUAL = {
    **{"source": 0, "sources": {0}, "target": 4, "n": 0, "distance": None, "seed": 1},
    **{"communities": [{0, 1, 2, 3}, {4, 5, 6, 7}], "tol": 0.02},
}
#: Another value for each argument, by its name or by "function.name".
OTHER = {
    **{"source": 1, "sources": {1}, "target": 5, "n": 2, "u": 3, "nodes": [0], "nbunch": [0]},
    **{"weight": "cost", "distance": "cost", "cutoff": 1, "radius": 2, "k": 1, "method": "none"},
    **{"alpha": 0.05, "beta": LOPSIDED, "tol": 0.004, "max_iter": 1, "nstart": LOPSIDED},
    **{"personalization": LOPSIDED, "dangling": {0: 1}, "normalized": False, "endpoints": True},
    **{"wf_improved": False, "center": False, "undirected": True, "count_zeros": False},
    **{"ebunch": [(0, 2)], "core_number": LOPSIDED, "communities": [{0, 1}, {*range(2, 8)}]},
    **{"resolution": 9, "threshold": 1, "max_level": 0, "seed": 2},
    **{"descendants_at_distance.distance": 2, "betweenness_centrality.k": 3},
    **{"node_connected_component.n": 99, "has_path.source": 7, "has_path.target": 99},
    **{"hits.max_iter": 0, "ancestors.source": 5, "descendants.source": 5},
    **{"length_bound": 3, "label_name": "team"},
}
#: Changes to the usual call that an argument needs to show its effect.
BESIDE = {
    "descendants_at_distance": {"distance": 1},
    "harmonic_centrality": {"sources": None},
    "all_shortest_paths.method": {"weight": "weight"},
    "simple_cycles": {"length_bound": 2},
    "betweenness_centrality.seed": {"k": 3},
}
#: These give another of several right answers than NetworkX does, so only a change is looked for.
SEEDED = ("louvain", "leiden", "asyn_lpa", "fast_label")
UNDIRECTED = (*SEEDED, "modularity", "jaccard", "adamic", "triangles", "transitivity")
UNDIRECTED += ("clustering", "average_clustering", "node_connected", "k_core", "harmonic_function")

ARGUMENTS = {
    name: list(inspect.signature(IMPLEMENTATIONS[name].function).parameters)[1:]
    for name in IMPLEMENTATIONS
}


def test_every_argument_has_a_row():
    assert {a for arguments in ARGUMENTS.values() for a in arguments} <= set(OTHER)


def graph_for(name):
    graph = nx.Graph() if name.startswith(UNDIRECTED) else nx.DiGraph()
    graph.add_edges_from((a, b, {"weight": w, "cost": cost}) for a, b, w, cost in EDGES)
    graph.add_nodes_from([(0, {"label": "a", "team": 1}), (4, {"label": "b"})])
    return graph


def outcome(name, graph, options, backend):
    if "seed" in options:
        options = options | {"seed": random.Random(options["seed"])}
    try:
        result = theirs[name](graph, **options, backend=backend)
        return repr(list(result)) if name.startswith(SEEDED) else plain(result)
    except (nx.NetworkXException, KeyError, ValueError) as error:
        return {type(error): 1}


@pytest.mark.parametrize("name", [name for name in ARGUMENTS if ARGUMENTS[name]])
def test_each_argument_has_its_effect_or_is_declined(name, monkeypatch):
    monkeypatch.setattr(nx.config, "warnings_to_ignore", {"cache"})
    graph = (
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5))
        if name.startswith(SEEDED)
        else graph_for(name)
    )
    if name.startswith(SEEDED):
        nx.set_edge_attributes(
            graph, {edge: 9 if edge[1] - edge[0] == 1 else 1 for edge in graph.edges}, "cost"
        )
    for argument in ARGUMENTS[name]:
        if (name, argument) == ("hits", "nstart"):
            continue
        usual = {a: USUAL[a] for a in ARGUMENTS[name] if a in USUAL}
        usual |= BESIDE.get(name, {}) | BESIDE.get(f"{name}.{argument}", {})
        changed = usual | {argument: OTHER.get(f"{name}.{argument}", OTHER[argument])}
        if IMPLEMENTATIONS[name].objection((graph,), changed):
            continue
        found = outcome(name, graph, changed, "mrgraph")
        if name.startswith(SEEDED) or name == "hits":
            assert found != outcome(name, graph, usual, "mrgraph"), argument
        else:
            expected = outcome(name, graph, changed, "networkx")
            assert expected != outcome(name, graph, usual, "networkx"), argument
            assert found == pytest.approx(expected), argument


def test_hits_says_that_it_has_no_use_for_nstart():
    with pytest.warns(UserWarning, match="nstart has no effect"):
        nx.hits(graph_for("hits"), nstart=LOPSIDED, tol=0.1, backend="mrgraph")
