"""NetworkX's shortest paths. Where several are as short, the one returned may be another."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np

from mrgraph.algorithms.flows.cycles import cycles
from mrgraph.algorithms.neighbors import neighbors
from mrgraph.networkx.dispatch import implements
from mrgraph.networkx.graph_adapters import GraphAdapter, Node
from mrgraph.networkx.searches import (
    LengthsByNode,
    PathsByNode,
    every_route,
    if_no_lengths,
    require,
    route,
    tree,
    unless_lengths,
)

Cutoff = float | None

#: `all_pairs_shortest_path_length` finds at most so many pairs at a time.
_PAIRS = 10_000_000


def _hops(cutoff: Cutoff) -> Cutoff:
    """A cutoff rounded up to whole hops, since NetworkX takes one more hop while it is below it."""
    return None if cutoff is None else float(np.ceil(cutoff))


@implements()
def single_source_shortest_path_length(
    G: GraphAdapter, source: Node, cutoff: Cutoff = None
) -> LengthsByNode:
    require(G, source, "Source {} is not in G")
    return tree(G, [source], None, _hops(cutoff))[0]


@implements()
def single_target_shortest_path_length(
    G: GraphAdapter, target: Node, cutoff: Cutoff = None
) -> LengthsByNode:
    require(G, target, "Target {} is not in G")
    return tree(G, [target], None, _hops(cutoff), along="in")[0]


@implements()
def single_source_shortest_path(
    G: GraphAdapter, source: Node, cutoff: Cutoff = None
) -> PathsByNode:
    require(G, source, "Source {} not in G")
    return tree(G, [source], None, _hops(cutoff), paths=True)[1]


@implements()
def single_target_shortest_path(
    G: GraphAdapter, target: Node, cutoff: Cutoff = None
) -> PathsByNode:
    require(G, target, "Target {} not in G")
    return _paths_to(G, target, None, _hops(cutoff))


def _paths_to(G: GraphAdapter, target: Node, weight: Any, cutoff: Cutoff = None) -> PathsByNode:
    _, backwards = tree(G, [target], weight, cutoff, along="in", paths=True)
    return {node: path[::-1] for node, path in backwards.items()}


@implements()
def all_pairs_shortest_path_length(
    G: GraphAdapter, cutoff: Cutoff = None
) -> Iterator[tuple[Node, LengthsByNode]]:
    hops = math.ceil(len(G) if cutoff is None else min(cutoff, len(G)))
    stride = max(_PAIRS // max(len(G), 1), 1)
    for first in range(0, len(G), stride):
        found: dict[Node, LengthsByNode] = {
            node: {node: 0} for node in G.nodes[first : first + stride]
        }
        if hops > 0:
            with G.run() as run:
                rows = run.collect(neighbors(run.session, run.graph, hops, sources=G.ids(found)))
            order = np.argsort(rows[2], kind="stable")
            sources, targets = (G.nodes_at(ends[order]) for ends in rows[:2])
            for source, target, length in zip(
                sources, targets, rows[2][order].tolist(), strict=True
            ):
                found[source][target] = length
        yield from found.items()


@implements()
def bidirectional_shortest_path(G: GraphAdapter, source: Node, target: Node) -> list[Node]:
    return bidirectional_dijkstra(G, source, target, None)[1]


@implements(if_no_lengths)
def bidirectional_dijkstra(
    G: GraphAdapter, source: Node, target: Node, weight: Any = "weight"
) -> tuple[Any, list[Node]]:
    require(G, source, "Source {} is not in G")
    require(G, target, "Target {} is not in G")
    if found := route(G, [source], target, weight):
        return found
    raise nx.NetworkXNoPath(f"No path between {source} and {target}.")


@implements()
def has_path(G: GraphAdapter, source: Node, target: Node) -> bool:
    try:
        return bool(bidirectional_shortest_path(G, source, target))
    except nx.NetworkXNoPath:
        return False


def _check_sources(G: GraphAdapter, sources: Collection[Node]) -> None:
    if not sources:
        raise ValueError("sources must not be empty")
    for source in sources:
        require(G, source, "Node {} not found in graph")


@implements(if_no_lengths)
def multi_source_dijkstra(
    G: GraphAdapter,
    sources: Collection[Node],
    target: Node = None,
    cutoff: Cutoff = None,
    weight: Any = "weight",
) -> tuple[Any, Any]:
    _check_sources(G, sources)
    if target is None:
        return tree(G, sources, weight, cutoff, paths=True)
    if target in sources:
        return 0, [target]
    found = route(G, sources, target, weight)
    if not found or (cutoff is not None and found[0] > cutoff):
        raise nx.NetworkXNoPath(f"No path to {target}.")
    return found


@implements(if_no_lengths)
def multi_source_dijkstra_path(
    G: GraphAdapter, sources: Collection[Node], cutoff: Cutoff = None, weight: Any = "weight"
) -> PathsByNode:
    return multi_source_dijkstra(G, sources, None, cutoff, weight)[1]


@implements(if_no_lengths)
def multi_source_dijkstra_path_length(
    G: GraphAdapter, sources: Collection[Node], cutoff: Cutoff = None, weight: Any = "weight"
) -> LengthsByNode:
    _check_sources(G, sources)
    return tree(G, sources, weight, cutoff)[0]


@implements(if_no_lengths)
def single_source_dijkstra(
    G: GraphAdapter,
    source: Node,
    target: Node = None,
    cutoff: Cutoff = None,
    weight: Any = "weight",
) -> tuple[Any, Any]:
    return multi_source_dijkstra(G, {source}, target, cutoff, weight)


@implements(if_no_lengths)
def single_source_dijkstra_path(
    G: GraphAdapter, source: Node, cutoff: Cutoff = None, weight: Any = "weight"
) -> PathsByNode:
    return multi_source_dijkstra_path(G, {source}, cutoff, weight)


@implements(if_no_lengths)
def single_source_dijkstra_path_length(
    G: GraphAdapter, source: Node, cutoff: Cutoff = None, weight: Any = "weight"
) -> LengthsByNode:
    return multi_source_dijkstra_path_length(G, {source}, cutoff, weight)


@implements(if_no_lengths)
def dijkstra_path(
    G: GraphAdapter, source: Node, target: Node, weight: Any = "weight"
) -> list[Node]:
    return single_source_dijkstra(G, source, target, None, weight)[1]


@implements(if_no_lengths)
def dijkstra_path_length(
    G: GraphAdapter, source: Node, target: Node, weight: Any = "weight"
) -> Any:
    _check_sources(G, [source])
    if found := route(G, [source], target, weight):
        return found[0]
    raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")


def _check_method(method: str) -> None:
    """Refuse an unknown method. The two known ones find the same lengths without negative
    weights."""
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")


def _if_all_pairs(call: SimpleNamespace) -> str | None:
    if call.source is None and call.target is None:
        return "mrgraph has only all pairs' hops"
    return None


@implements(if_no_lengths, _if_all_pairs)
def shortest_path(
    G: GraphAdapter,
    source: Node = None,
    target: Node = None,
    weight: Any = None,
    method: str = "dijkstra",
) -> PathsByNode | list[Node]:
    _check_method(method)
    if source is None:
        require(G, target, "Source {} not in G")
        return _paths_to(G, target, weight)
    if target is None:
        require(G, source, "Source {} not in G")
        return tree(G, [source], weight, paths=True)[1]
    return bidirectional_dijkstra(G, source, target, weight)[1]


@implements(if_no_lengths, lambda call: None if call.weight is None else _if_all_pairs(call))
def shortest_path_length(
    G: GraphAdapter,
    source: Node = None,
    target: Node = None,
    weight: Any = None,
    method: str = "dijkstra",
) -> Any:
    _check_method(method)
    if source is None and target is None:
        return all_pairs_shortest_path_length(G)
    if source is None or target is None:
        end, along = (target, "in") if source is None else (source, "out")
        require(G, end, "Source {} is not in G")
        return tree(G, [end], weight, along=along)[0]
    if weight is None:
        return bidirectional_dijkstra(G, source, target, None)[0]
    return dijkstra_path_length(G, source, target, weight)


@implements(if_no_lengths)
def all_shortest_paths(
    G: GraphAdapter, source: Node, target: Node, weight: Any = None, method: str = "dijkstra"
) -> Iterator[list[Node]]:
    if weight is not None:
        _check_method(method)
    require(G, source, "Source {} not in G")
    return every_route(G, source, target, weight)


def _if_unbounded(call: SimpleNamespace) -> str | None:
    return "mrgraph lists cycles only up to a length_bound" if call.length_bound is None else None


def _if_parallel_edges(call: SimpleNamespace) -> str | None:
    if call.G.multigraph and not call.G.directed:
        return "NetworkX takes two undirected edges between the same nodes for a cycle"
    return None


@implements(_if_unbounded, _if_parallel_edges)
def simple_cycles(G: GraphAdapter, length_bound: Any = None) -> Iterator[list[Node]]:
    if length_bound < 0:
        raise ValueError("length bound must be non-negative")
    if length_bound and len(G):
        with G.run() as run:
            found = [np.array([page]) for page in run.self_loops()]
            if length_bound >= 2:
                graph = replace(run.graph, undirected=not G.directed)
                found += run.lists(
                    cycles(run.session, graph, int(min(length_bound, len(G) + 1))), "pages"
                )
        yield from G.lists_of_nodes(found)


def _reached(G: GraphAdapter, source: Node, along: str, kind: str) -> LengthsByNode:
    if source not in G:
        raise nx.NetworkXError(f"The node {source} is not in the {kind}.")
    return tree(G, [source], along=along)[0]


@implements()
def descendants(G: GraphAdapter, source: Node) -> set[Node]:
    return _reached(G, source, "out", "digraph" if G.directed else "graph").keys() - {source}


@implements()
def ancestors(G: GraphAdapter, source: Node) -> set[Node]:
    return _reached(G, source, "in", "digraph" if G.directed else "graph").keys() - {source}


@implements()
def descendants_at_distance(G: GraphAdapter, source: Node, distance: int) -> set[Node]:
    return {node for node, hops in _reached(G, source, "out", "graph").items() if hops == distance}


def _if_no_distances(call: SimpleNamespace) -> str | None:
    if call.distance is not None and call.undirected and call.G.directed:
        return "NetworkX keeps either of the distances of two opposite edges"
    return unless_lengths(call.G, call.distance)


@implements(_if_no_distances)
def ego_graph(
    G: GraphAdapter,
    n: Node,
    radius: Cutoff = 1,
    center: bool = True,
    undirected: bool = False,
    distance: Any = None,
) -> Any:
    require(G, n, "Source {} is not in G")
    cutoff = _hops(radius) if distance is None else radius
    near, _ = tree(G, [n], distance, cutoff, along="both" if undirected else "out")
    return G.subgraph(node for node in near if center or node != n)
