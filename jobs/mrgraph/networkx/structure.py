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
from mrgraph.networkx.graph_adapters import Node, View
from mrgraph.networkx.offers import MANY_PASSES, offered
from mrgraph.networkx.runs import TO_THE_END

Algorithm = Callable[..., PageValues]


def _groups(G: View, algorithm: Algorithm) -> Iterator[set[Node]]:
    """The components that the algorithm finds, in the order of their first nodes."""
    if not len(G):
        return iter(())
    with G.run() as run:
        return iter(G.groups(*run.collect(algorithm(run.session, run.graph, TO_THE_END))))


def _count(G: View, algorithm: Algorithm) -> int:
    if not len(G):
        return 0
    with G.run() as run:
        return int(algorithm(run.session, run.graph, TO_THE_END).facts["components"])


def _is_one(G: View, algorithm: Algorithm) -> bool:
    if not len(G):
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return _count(G, algorithm) == 1


@offered()
def connected_components(G: View) -> Iterator[set[Node]]:
    return _groups(G, components)


@offered()
def number_connected_components(G: View) -> int:
    return _count(G, components)


@offered()
def is_connected(G: View) -> bool:
    return _is_one(G, components)


@offered()
def node_connected_component(G: View, n: Node) -> set[Node]:
    if n not in G:
        raise KeyError(n)
    return set(searches.tree(G, [n])[0])


@offered()
def weakly_connected_components(G: View) -> Iterator[set[Node]]:
    return _groups(G, components)


@offered()
def number_weakly_connected_components(G: View) -> int:
    return _count(G, components)


@offered()
def is_weakly_connected(G: View) -> bool:
    return _is_one(G, components)


@offered()
def strongly_connected_components(G: View) -> Iterator[set[Node]]:
    return _groups(G, scc)


@offered()
def number_strongly_connected_components(G: View) -> int:
    return _count(G, scc)


@offered()
def is_strongly_connected(G: View) -> bool:
    return _is_one(G, scc)


def _if_mutual_edges(call: SimpleNamespace) -> str | None:
    if call.G.directed and not call.G.self_loops and call.G.has_mutual_edges():
        return "NetworkX counts two nodes that point at each other twice"
    return None


@offered(_if_mutual_edges, pays_from=MANY_PASSES)
def core_number(G: View) -> dict[Node, int]:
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


@offered(lambda call: _if_mutual_edges(call) if call.core_number is None else None)
def k_core(G: View, k: int | None = None, core_number: Mapping[Node, int] | None = None) -> Any:
    cores = _core_number(G) if core_number is None else core_number
    least = max(cores.values()) if k is None else k
    return G.subgraph(node for node, core in cores.items() if core >= least)
