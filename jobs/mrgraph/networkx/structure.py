"""NetworkX's components and cores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import networkx as nx

from mrgraph.algorithms.components import components
from mrgraph.algorithms.kcore import kcore
from mrgraph.algorithms.scc import scc
from mrgraph.blocks.results import PageValues
from mrgraph.networkx import searches
from mrgraph.networkx.dispatch import MANY_PASSES, implements
from mrgraph.networkx.graph_adapters import GraphAdapter, Node
from mrgraph.networkx.runs import TO_THE_END

Labeling = Callable[..., PageValues]


def _groups(G: GraphAdapter, algorithm: Labeling) -> Iterator[set[Node]]:
    """The components that the algorithm finds, in the order of their first nodes."""
    if not len(G):
        return iter(())
    with G.run() as run:
        return iter(G.groups(*run.collect(algorithm(run.session, run.graph, TO_THE_END))))


def _count(G: GraphAdapter, algorithm: Labeling) -> int:
    if not len(G):
        return 0
    with G.run() as run:
        return int(algorithm(run.session, run.graph, TO_THE_END).facts["components"])


def _is_one(G: GraphAdapter, algorithm: Labeling) -> bool:
    if not len(G):
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return _count(G, algorithm) == 1


@implements()
def connected_components(G: GraphAdapter) -> Iterator[set[Node]]:
    return _groups(G, components)


@implements()
def number_connected_components(G: GraphAdapter) -> int:
    return _count(G, components)


@implements()
def is_connected(G: GraphAdapter) -> bool:
    return _is_one(G, components)


@implements()
def node_connected_component(G: GraphAdapter, n: Node) -> set[Node]:
    if n not in G:
        raise KeyError(n)
    return set(searches.tree(G, [n])[0])


@implements()
def weakly_connected_components(G: GraphAdapter) -> Iterator[set[Node]]:
    return _groups(G, components)


@implements()
def number_weakly_connected_components(G: GraphAdapter) -> int:
    return _count(G, components)


@implements()
def is_weakly_connected(G: GraphAdapter) -> bool:
    return _is_one(G, components)


@implements()
def strongly_connected_components(G: GraphAdapter) -> Iterator[set[Node]]:
    return _groups(G, scc)


@implements()
def number_strongly_connected_components(G: GraphAdapter) -> int:
    return _count(G, scc)


@implements()
def is_strongly_connected(G: GraphAdapter) -> bool:
    return _is_one(G, scc)


def _if_mutual_edges(call: SimpleNamespace) -> str | None:
    if call.G.directed and not call.G.self_loops and call.G.has_mutual_edges():
        return "NetworkX counts two nodes that point at each other twice"
    return None


@implements(_if_mutual_edges, pays_from=MANY_PASSES)
def core_number(G: GraphAdapter) -> dict[Node, int]:
    if G.self_loops:
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops which is not permitted; Consider using "
            "G.remove_edges_from(nx.selfloop_edges(G)), or a mrgraph graph's simple()."
        )
    if not len(G):
        return {}
    with G.run() as run:
        return G.by_node(*run.collect(kcore(run.session, run.graph, TO_THE_END)))


_core_number = core_number  # `k_core` has a parameter of that name


@implements(lambda call: _if_mutual_edges(call) if call.core_number is None else None)
def k_core(
    G: GraphAdapter, k: int | None = None, core_number: Mapping[Node, int] | None = None
) -> Any:
    cores = _core_number(G) if core_number is None else core_number
    least = max(cores.values()) if k is None else k
    return G.subgraph(node for node, core in cores.items() if core >= least)
